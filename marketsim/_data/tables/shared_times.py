"""Placing written times in UTC where many rows share each, so that a repeat proves nothing."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from marketsim._api.arrays import Flags, Integers
from marketsim._base.calendar import SECONDS_A_DAY
from .dates import Stamps
from .times import readings


class SharedTimes(NamedTuple):
    """For each row, in the file's order."""

    instants: Integers
    skipped: Flags
    """The clocks skip its time, which is read as if they had not."""
    assumed: Flags
    """In a repeated hour that a coarse file names in passing. It is taken as summer time."""
    mixed: Flags
    """In a repeated hour whose two rounds cannot be told apart."""


def place_shared_times(stamps: Stamps, kinds: Flags, zone: ZoneInfo) -> SharedTimes:
    """Every row has a time. Rows are of two kinds, and a file may list one after the other."""
    wall, local = stamps.wall.astype(np.int64), np.isnan(stamps.offset)
    first = wall - np.nan_to_num(stamps.offset).astype(np.int64)
    last, exists = first.copy(), np.ones(len(wall), dtype=bool)
    walls, which = np.unique(wall[local], return_inverse=True)
    first[local], last[local], exists[local] = (each[which] for each in readings(walls, zone))

    repeated, second = exists & (last > first), ~exists
    assumed, mixed = np.zeros((2, len(wall)), dtype=bool)
    days = wall // SECONDS_A_DAY
    for day in np.unique(days[repeated]):
        hour, near = repeated & (days == day), np.flatnonzero(abs(days - day) <= 1)
        parts = [[near], [near[kinds[near]], near[~kinds[near]]]]
        for lists in parts:
            found = [_second_round(rows, wall, hour, kinds) for rows in lists]
            if all(rows is not None for rows in found):
                second[np.concatenate([rows for rows in found if rows is not None])] = True
                break
        else:
            # A file with a time every hour or more often lists both rounds, and others only one.
            around = np.unique(wall[near])
            start, end = np.searchsorted(around, [wall[hour].min(), wall[hour].max()])
            is_fine = start > 0 and (np.diff(around[start - 1 : end + 2]) <= 3600).all()
            (mixed if is_fine else assumed)[hour] = True
    return SharedTimes(np.where(second, last, first), ~exists, assumed, mixed)


def _second_round(rows: Integers, wall: Integers, hour: Flags, kinds: Flags) -> Integers | None:
    """Return those of some rows that are in winter time, if their order shows it."""
    if not hour[rows].any():
        return rows[:0]
    rows = rows[::-1] if wall[rows[0]] > wall[rows[-1]] else rows
    inside = rows[hour[rows]]
    if (np.diff(np.where(hour[rows], wall[inside[0]], wall[rows])) < 0).any():
        return None
    if len(falls := np.flatnonzero(np.diff(wall[inside]) < 0)) == 1:
        return inside[falls[0] + 1 :]
    # An hourly file has one time twice. It may list both kinds, and then start again.
    earlier = rows[wall[rows] < wall[inside].min()]
    if len(earlier) and not np.ptp(wall[inside]):
        usual = np.count_nonzero(np.diff(kinds[earlier[wall[earlier] == wall[earlier[-1]]]]))
        if usual == 1 and len(turns := np.flatnonzero(np.diff(kinds[inside]))) == 3:
            return inside[turns[1] + 1 :]
    return None
