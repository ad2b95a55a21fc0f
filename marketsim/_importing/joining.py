"""Laying the extracts on one grid of periods in UTC, and filling its gaps."""

from collections.abc import Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from marketsim._api.arrays import Flags, Floats, Integers, runs
from marketsim._api.errors import InputError
from marketsim._base.calendar import SECONDS_A_DAY, format_instant, utc_offsets
from marketsim._base.limits import MOST_DAYS
from marketsim._data.file import ENERGIES
from marketsim._data.settings import STEPS
from .extract import Extract


class Periods(NamedTuple):
    """From the first period that any extract touches to the last."""

    first: int
    step: int
    length: int
    zone: ZoneInfo

    @property
    def starts(self) -> Integers:
        return self.first + self.step * np.arange(self.length)


def periods_for(extracts: Sequence[Extract], zone: ZoneInfo, step_minutes: int | None) -> Periods:
    """Return periods of the given step, or else of the finest that the rows fit."""
    early = min(extracts, key=lambda each: each.starts[0])
    late = max(extracts, key=lambda each: each.starts[-1])
    if late.starts[-1] - early.starts[0] > MOST_DAYS * SECONDS_A_DAY:
        raise InputError(
            f"{early.where(0)} and {late.where(-1)} are more than {MOST_DAYS:,} days apart, the "
            "limit for a data file. Correct the year of one of them."
        )
    # Periods begin on the local hour, which in India is not that of UTC.
    offset = int(utc_offsets(early.starts[:1], zone)[0])

    def misfits(extract: Extract, step: int) -> Flags:
        shorter, longer = np.minimum(extract.seconds, step), np.maximum(extract.seconds, step)
        wrong: Flags = (longer % shorter != 0) | ((extract.starts + offset) % shorter != 0)
        return wrong

    finest = min(int(each.seconds.min()) for each in extracts)
    steps = sorted(
        (60 * each for each in STEPS), key=lambda each: (each < finest, abs(each - finest))
    )
    steps = [60 * step_minutes] if step_minutes else steps
    step = next(
        (s for s in steps if not any(misfits(each, s).any() for each in extracts)), steps[0]
    )
    for extract in extracts:
        for row in np.flatnonzero(misfits(extract, step)).tolist():
            raise InputError(
                f"{extract.where(row)}: its {extract.seconds[row] // 60} minutes from "
                f"{format_instant(extract.starts[row], zone)} do not fit periods of {step // 60} "
                "minutes. Correct the time, or choose another --step."
            )
    first = (int(early.starts[0]) + offset) // step * step - offset
    end = max(int((each.starts + each.seconds).max()) for each in extracts)
    return Periods(first, step, -((first - end) // step), zone)


def join(extracts: Sequence[Extract], periods: Periods, prefer: str | None) -> tuple[Floats, int]:
    """Return one column, NaN where a period is not wholly covered, and the disagreements settled.

    Each row is cut into pieces of the longest length that fits every row and the step.
    """
    is_energy = extracts[0].column in ENERGIES
    starts, seconds, values, lines = (
        np.concatenate([getattr(each, name) for each in extracts])
        for name in ("starts", "seconds", "values", "lines")
    )
    sizes = [len(each.values) for each in extracts]
    owner = np.repeat(np.arange(len(extracts)), sizes)
    stand_in = np.repeat([each.is_stand_in for each in extracts], sizes)

    piece = int(np.gcd.reduce(np.append(seconds, periods.step)))
    counts = seconds // piece
    row = np.repeat(np.arange(len(counts)), counts)
    slot = (
        (starts[row] - periods.first) // piece
        + np.arange(len(row))
        - (counts.cumsum() - counts)[row]
    )
    way = -1 if prefer == "last" else 1
    order = np.lexsort((way * lines[row], way * owner[row], stand_in[row], slot))
    row, slot = row[order], slot[order]
    pieces = (values / counts if is_energy else values)[row]

    wins = np.diff(slot, prepend=-1) > 0
    winner = np.flatnonzero(wins)[wins.cumsum() - 1]
    differs = ~np.isclose(pieces, pieces[winner], rtol=1e-6, atol=1e-5)
    differs &= stand_in[row] == stand_in[row[winner]]
    for at in np.flatnonzero(differs) if prefer is None else ():
        ours, theirs = (
            (
                extracts[owner[each]].where(each - sum(sizes[: owner[each]])),
                values[each],
                seconds[each],
            )
            for each in (row[at], row[winner[at]])
        )
        time = format_instant(periods.first + slot[at] * piece, periods.zone)
        raise _disagreement(extracts[0].column, time, ours, theirs)

    dense = np.full((periods.length, periods.step // piece), np.nan)
    dense.flat[slot[wins]] = pieces[wins]
    settled = len(np.unique(slot[differs] * piece // periods.step))
    return dense.sum(axis=1) if is_energy else dense.mean(axis=1), settled


def _disagreement(
    column: str, time: str, ours: tuple[str, float, int], theirs: tuple[str, float, int]
) -> InputError:
    one, other = (
        f"{value:.10g}" + f" for {seconds // 60} minutes" * bool(ours[2] != theirs[2])
        for _, value, seconds in (ours, theirs)
    )
    return InputError(
        f"{ours[0]}: {column} at {time} is {one}, but {theirs[0]} has {other}. Give --prefer first "
        "or --prefer last to take the file or row that comes first or last. If the rows are for "
        "different zones, give --column zone=HEADING and --zone."
    )


def gaps_in(values: Floats) -> Integers:
    """Return the start and stop of each gap between the first value and the last."""
    found = runs(np.isnan(values))
    return found[(found[:, 0] > 0) & (found[:, 1] < len(values))]


def filled(values: Floats, method: str) -> Floats:
    """Fill those gaps. Nothing is made up before the first value or after the last.

    >>> gapped = np.array([np.nan, 1, np.nan, np.nan, 4])
    >>> [filled(gapped, method)[1:].tolist() for method in ("previous", "linear", "zero")]
    [[1.0, 1.0, 1.0, 4.0], [1.0, 2.0, 3.0, 4.0], [1.0, 0.0, 0.0, 4.0]]
    """
    known, values = np.flatnonzero(~np.isnan(values)), values.copy()
    holes = known[0] + np.flatnonzero(np.isnan(values[known[0] : known[-1]]))
    if method == "linear":
        values[holes] = np.interp(holes, known, values[known])
    else:
        values[holes] = (
            values[known[np.searchsorted(known, holes) - 1]] if method == "previous" else 0
        )
    return values
