"""The record of an import: what came from where, how it was converted, and what is missing."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats
from marketsim._base.calendar import local_time
from marketsim._data.file import ENERGIES
from .extract import Extract
from .joining import Periods, gaps_in
from .reading import Reading


def sources_table(
    readings: Sequence[Reading], extracts: Sequence[Extract], periods: Periods
) -> pd.DataFrame:
    """Return a row for each series that was taken. The extracts are in the readings' order."""
    owners = (reading for reading in readings for _ in reading.extracts)
    table = pd.DataFrame(
        {
            "file": reading.file,
            "layout": reading.layout,
            "zone": reading.zone,
            "times": reading.timing and reading.timing.how,
            "column": extract.column,
            "heading": extract.heading,
            "rows": len(extract.values),
            "first": local_time(int(extract.starts[0]), periods.zone),
            "last": local_time(int(extract.starts[-1]), periods.zone),
            "currency": extract.currency,
            "conversions": "; ".join([*extract.conversions, *_resampling(extract, periods.step)]),
        }
        for reading, extract in zip(owners, extracts, strict=True)
    )
    for end in ("first", "last"):
        table[end] = pd.to_datetime(table[end], utc=True).dt.tz_convert(periods.zone.key)
    return table


def _resampling(extract: Extract, step: int) -> Iterator[str]:
    verbs = ("split evenly", "summed") if extract.column in ENERGIES else ("repeated", "averaged")
    for seconds, count in zip(*np.unique(extract.seconds, return_counts=True), strict=True):
        if seconds != step:
            yield f"{count:,} rows of {seconds // 60} minutes {verbs[int(seconds < step)]}"


def gaps_table(
    columns: Mapping[str, Floats], times: pd.DatetimeIndex, fills: Mapping[str, str]
) -> pd.DataFrame:
    """Return a row for each gap between a column's first value and its last."""
    parts = []
    for column, values in columns.items():
        first, stop = gaps_in(values).T
        gaps = {"first": times[first], "last": times[stop - 1], "periods": stop - first}
        parts.append(pd.DataFrame({"column": column, **gaps, "fill": fills.get(column, "")}))
    return pd.concat(parts, ignore_index=True)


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
    if len({extract.is_stand_in for extract in extracts}) > 1:
        files = ", ".join(dict.fromkeys(each.file for each in extracts if each.is_stand_in))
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
