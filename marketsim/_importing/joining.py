"""Laying the extracts on one grid of periods in UTC, and filling its gaps."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from marketsim._api.arrays import Flags, Floats, Integers, runs
from marketsim._api.errors import InputError
from marketsim._base.calendar import SECONDS_A_DAY, format_instant, utc_offsets
from marketsim._base.limits import MOST_DAYS
from marketsim._data.file import ENERGIES
from .conversion import Extract

_UNASKED_STEPS = (60, 30, 15)
"""Shorter ones are given only on request."""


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
    steps = [60 * each for each in ([step_minutes] if step_minutes else _UNASKED_STEPS)]
    steps.sort(key=lambda each: (each < finest, abs(each - finest)))
    fitting = (step for step in steps if not any(misfits(each, step).any() for each in extracts))
    step = next(fitting, steps[0])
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
    column = extracts[0].column
    starts, seconds, values, lines = (
        np.concatenate([getattr(each, name) for each in extracts])
        for name in ("starts", "seconds", "values", "lines")
    )
    sizes = [len(each.values) for each in extracts]
    owner = np.repeat(np.arange(len(extracts)), sizes)
    proxy = np.repeat([each.is_proxy for each in extracts], sizes)

    piece = int(np.gcd.reduce(np.append(seconds, periods.step)))
    counts = seconds // piece
    row = np.repeat(np.arange(len(counts)), counts)
    within_row = np.arange(len(row)) - (counts.cumsum() - counts)[row]
    slot = (starts[row] - periods.first) // piece + within_row
    way = -1 if prefer == "last" else 1
    order = np.lexsort((way * lines[row], way * owner[row], proxy[row], slot))
    row, slot = row[order], slot[order]
    pieces = (values / counts if column in ENERGIES else values)[row]

    wins = np.diff(slot, prepend=-1) > 0
    winner = np.flatnonzero(wins)[wins.cumsum() - 1]
    differs = ~np.isclose(pieces, pieces[winner], rtol=1e-6, atol=1e-5)
    differs &= proxy[row] == proxy[row[winner]]
    for at in np.flatnonzero(differs) if prefer is None else ():
        pair = row[[at, winner[at]]]
        ours, theirs = (extracts[owner[k]].where(k - sum(sizes[: owner[k]])) for k in pair)
        length = " for {} minutes" if np.ptp(seconds[pair]) else ""
        one, other = (f"{values[k]:.10g}{length.format(seconds[k] // 60)}" for k in pair)
        time = format_instant(periods.first + slot[at] * piece, periods.zone)
        raise InputError(
            f"{ours}: {column} at {time} is {one}, but {theirs} has {other}. Give --prefer first "
            "or --prefer last to take the file or row that comes first or last. If the rows are "
            "for different zones, give --column zone=HEADING and --zone."
        )

    dense = np.full((periods.length, periods.step // piece), np.nan)
    dense.flat[slot[wins]] = pieces[wins]
    joined = dense.sum(axis=1) if column in ENERGIES else dense.mean(axis=1)
    return joined, len(np.unique(slot[differs] * piece // periods.step))


def join_notes(
    extracts: Sequence[Extract],
    values: Floats,
    settled: int,
    step: int,
    currency: str,
    prefer: str | None,
) -> Iterator[str]:
    """Yield what to know about one joined column."""
    column = extracts[0].column
    if np.isnan(values).all():
        yield f"{column} is left out: its rows cover no whole period of {step // 60} minutes."
    if settled:
        yield f"The inputs disagree on {column} in {settled:,} periods. The {prefer} is taken."
    if len({extract.is_proxy for extract in extracts}) > 1:
        files = ", ".join(dict.fromkeys(each.file for each in extracts if each.is_proxy))
        yield f"{column} is taken from {files} only where no other file has it."
    for extract in extracts if currency and column not in ENERGIES else ():
        if not extract.currency:
            yield f"{extract.file} does not state its currency. It is taken as {currency}."
    if column == "imbalance" and (longest := max(each.seconds.max() for each in extracts)) > step:
        yield (
            "An imbalance that is split evenly looks steadier than it was, and a slope per MWh "
            f"depends on the step. To calibrate, consider --step {longest // 60}."
        )
    if column == "da_volume" and (negative := np.count_nonzero(values < 0)):
        yield (
            f"da_volume is negative in {negative:,} periods, which a scenario refuses. If the file "
            "counts consumption as negative, give --sign da_volume=-1."
        )


def gaps_table(
    columns: Mapping[str, Floats], times: pd.DatetimeIndex, fills: Mapping[str, str]
) -> pd.DataFrame:
    """Return a row for each gap between a column's first value and its last."""
    parts = []
    for column, values in columns.items():
        found = runs(np.isnan(values))
        first, stop = found[(found[:, 0] > 0) & (found[:, 1] < len(values))].T
        gaps = {"first": times[first], "last": times[stop - 1], "periods": stop - first}
        parts.append(pd.DataFrame({"column": column, **gaps, "fill": fills.get(column, "")}))
    return pd.concat(parts, ignore_index=True)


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
        previous = known[np.searchsorted(known, holes) - 1]
        values[holes] = values[previous] if method == "previous" else 0
    return values
