"""Placing written times in UTC, through the hours that the clocks skip and repeat."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from marketsim._api.arrays import Flags, Integers, runs
from marketsim._base.calendar import SECONDS_A_DAY, utc_offsets
from .dates import Stamps


@dataclass(frozen=True)
class Times:
    """The rows of a table that have a time, earliest first."""

    rows: Integers
    instants: Integers
    local: Integers
    """The rows that had no UTC offset, and were read in the given zone."""
    skipped: Integers
    """The rows at times that the clocks skip. They are not among `rows`."""
    assumed: Integers
    """Rows in a repeated hour whose order places them, though the file is not oldest first."""
    unplaced: Integers
    """Rows in a repeated hour that nothing places. The first of each time is taken as summer."""


def place_times(stamps: Stamps, zone: ZoneInfo, *, winter_first: bool = False) -> Times:
    """Return the instants. `winter_first` turns the guess for the rows that nothing places."""
    rows = np.flatnonzero(~np.isnan(stamps.wall))
    newest_first = len(rows) > 1 and stamps.wall[rows[0]] > stamps.wall[rows[-1]]
    rows = rows[::-1] if newest_first else rows
    wall, local = stamps.wall[rows].astype(np.int64), np.isnan(stamps.offset[rows])

    instants = wall - np.nan_to_num(stamps.offset[rows]).astype(np.int64)
    later, exists = instants.copy(), np.ones(len(rows), dtype=bool)
    instants[local], later[local], exists[local] = readings(wall[local], zone)

    second, assumed, unplaced = np.zeros((3, len(rows)), dtype=bool)
    for start, stop in runs(later > instants).tolist():
        hour, length = slice(start, stop), int(later[start] - instants[start])
        if (placed := _second_time_round(wall, hour, length)) is None:
            unplaced[hour] = True
        else:
            second[hour], is_sure = placed
            assumed[hour] = newest_first or not is_sure
    second[unplaced] = _seen_before(wall[unplaced]) != winter_first
    instants = np.where(second, later, instants)

    order = np.flatnonzero(exists)[np.argsort(instants[exists], kind="stable")]
    flagged = (np.sort(rows[flags]) for flags in (local, ~exists, assumed, unplaced))
    return Times(rows[order], instants[order], *flagged)


def readings(wall: Integers, zone: ZoneInfo) -> tuple[Integers, Integers, Flags]:
    """Return the first and the last instant at which the clock shows each time, if it does."""
    before = wall - utc_offsets(wall - SECONDS_A_DAY, zone)
    after = wall - utc_offsets(wall + SECONDS_A_DAY, zone)
    as_before, as_after = (each + utc_offsets(each, zone) == wall for each in (before, after))
    first, last = np.where(as_before, before, after), np.where(as_after, after, before)
    return first, last, as_before | as_after


def _second_time_round(wall: Integers, hour: slice, length: int) -> tuple[Flags, bool] | None:
    """Tell which of some adjacent rows in a repeated hour are in winter time, and if that is sure.

    Return None if their order does not show it.
    """
    inside, before, after = wall[hour], wall[: hour.start][-1:], wall[hour.stop :][:1]
    leads, follows = inside.min() - before, after - inside.max()
    if np.ptp(inside) >= length or not all(0 < gap < SECONDS_A_DAY for gap in [*leads, *follows]):
        return None
    if len(falls := np.flatnonzero(np.diff(inside) <= 0)) == 1:
        return np.arange(len(inside)) > falls[0], True
    if (np.unique(inside, return_counts=True)[1] == 2).all():  # sorted by a spreadsheet
        return _seen_before(inside), False
    # A file may begin or end halfway through the night.
    if not len(falls) and len(before) + len(after) == 1 and max([*leads, *follows]) <= length:
        return np.full(len(inside), bool(len(after))), True
    return None


def _seen_before(wall: Integers) -> Flags:
    seen = np.ones(len(wall), dtype=bool)
    seen[np.unique(wall, return_index=True)[1]] = False
    return seen
