"""`import_data`: from exports and other tables to one data file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats
from marketsim._api.errors import InputError
from marketsim._base.calendar import local_time, zone_with
from marketsim._base.files import read_bytes, user_path
from marketsim._base.limits import MOST_TABLE_BYTES
from marketsim._data.file import COLUMNS, ENERGIES
from marketsim._data.tables.dialect import stated_dialect
from marketsim._data.tables.frames import frame_grid
from marketsim._data.tables.table import file_grids
from .conversion import Extract, in_one_currency
from .joining import Periods, filled, gaps_table, join, join_notes, periods_for
from .reading import Reading, read_sources
from .recognition import Recognised, recognise
from .request import Request
from .result import ImportResult
from .zones import local_time_of, zone_key

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | pd.Series[Any]"


def import_data(
    sources: "Source | Iterable[Source]",
    *,
    zone: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    units: Mapping[str, str] | None = None,
    signs: Mapping[str, int] | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    step_minutes: int | None = None,
    fill: str | Mapping[str, str] | None = None,
    currency: str | None = None,
    rates: Mapping[str, float] | None = None,
    prefer: Literal["first", "last"] | None = None,
    repeated_hour: Literal["summer", "winter", "drop"] | None = None,
) -> ImportResult:
    """Join exports, other tables and DataFrames into a data file's table. Nothing is written.

    Known exports need only `zone`. For any other table, `columns` says which heading holds each
    of our columns, `units` and `signs` how it counts, and `timezone` where its clock is.

    >>> hours = pd.date_range("2024-07-01", periods=2, freq="h", tz="UTC")
    >>> table = pd.DataFrame({"Surplus (MW)": [40, -8]}, index=hours)
    >>> result = import_data(
    ...     table, columns={"imbalance": "Surplus"}, signs={"imbalance": -1}, step_minutes=30
    ... )
    >>> result.data["imbalance"].tolist()
    [-20.0, -20.0, 4.0, 4.0]
    """
    request = Request(
        zones=tuple(filter(None, map(str.strip, (zone or "").split(",")))),
        columns={
            key: tuple(map(str, names if isinstance(names, list | tuple) else [names]))
            for key, names in (columns or {}).items()
        },
        units=units or {},
        signs=signs or {},
        dialect=stated_dialect(timezone, day_first, decimal),
        step_minutes=step_minutes,
        fills=dict.fromkeys(COLUMNS, fill) if isinstance(fill, str) else fill or {},
        currency=currency and currency.upper(),
        rates={code.upper(): rate for code, rate in (rates or {}).items()},
        prefer=prefer,
        repeated_hour=repeated_hour,
    )
    given: list[Any] = [sources] if _is_one(sources) else list(sources)  # type: ignore[arg-type]
    readings = read_sources(_tables(given, request), request)
    named = _common_zone(readings, request)
    local = ZoneInfo(local_time_of(named) or request.dialect.timezone or _own_zone(given, readings))
    extracts = [extract for reading in readings for extract in reading.extracts]
    if not extracts:
        raise InputError(f"{readings[0].file}: no row has both a time and a value. Check the file.")
    extracts, money = in_one_currency(extracts, request)
    periods = periods_for(extracts, local, step_minutes)

    found: dict[str, Floats] = {}
    notes = [note for reading in readings for note in reading.notes]
    for column in COLUMNS:
        if own := [extract for extract in extracts if extract.column == column]:
            found[column], settled = join(own, periods, prefer)
            notes += join_notes(own, found[column], settled, periods.step, money, prefer)
    found = {column: values for column, values in found.items() if not np.isnan(values).all()}
    if not found:
        raise InputError(
            f"{extracts[0].file}: the rows cover no whole period of {periods.step // 60} minutes. "
            "Choose a shorter --step, or download more."
        )

    times = pd.to_datetime(periods.starts, unit="s", utc=True).as_unit("us").tz_convert(local.key)
    data = pd.DataFrame({"time": times})
    for column, values in found.items():
        if column in request.fills:
            values = filled(values, request.fills[column])
        data[column] = _tidy(values)
    first, last = np.flatnonzero(data[list(found)].notna().any(axis=1))[[0, -1]]
    return ImportResult(
        data=data[first : last + 1].reset_index(drop=True),
        zone=named or None,
        currency=money or None,
        step_minutes=periods.step // 60,
        sources=_sources_table(readings, extracts, periods),
        gaps=gaps_table(found, times, request.fills),
        notes=list(dict.fromkeys(notes)),
        _inputs=tuple(user_path(each) for each in given if isinstance(each, str | PathLike)),
    )


def _is_one(source: object) -> bool:
    one = isinstance(source, str | bytes | PathLike | Mapping | pd.DataFrame | pd.Series)
    return one or not isinstance(source, Iterable)


def _tables(sources: Sequence[object], request: Request) -> Iterator[Recognised]:
    if not sources:
        raise InputError("there is nothing to import. Give at least one file.")
    for number, source in enumerate(sources, 1):
        if isinstance(source, pd.DataFrame | pd.Series):
            name = type(source).__name__ + f" {number}" * (len(sources) > 1)
            grids = [frame_grid(source, name)]
        elif isinstance(source, str | PathLike):
            path = user_path(source)
            name, grids = str(path), file_grids(read_bytes(path, MOST_TABLE_BYTES), path)
        else:
            raise InputError(
                f"a {type(source).__name__} cannot be imported. Give a path, a DataFrame or a "
                "Series, or a list of them."
            )
        yield from recognise(grids, name, request)


def _common_zone(readings: Sequence[Reading], request: Request) -> str:
    named = [reading for reading in readings if reading.zone]
    for other in named if not request.zones else ():
        if zone_key(other.zone) != zone_key(named[0].zone):
            raise InputError(
                f"{other.file} is for the zone {other.zone}, but {named[0].file} for "
                f"{named[0].zone}. Leave one out or, if they are the same market, give --zone "
                f"{named[0].zone},{other.zone}."
            )
    return request.zones[0] if request.zones else named[0].zone if named else ""


def _own_zone(sources: Sequence[object], readings: Sequence[Reading]) -> str:
    """Return the first time zone that a DataFrame names, or else one with a table's offsets."""
    for source in sources:
        if isinstance(source, pd.DataFrame | pd.Series):
            for dtype in [source.index.dtype, *pd.DataFrame(source).dtypes]:
                zone = getattr(dtype, "tz", None)
                if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
                    return str(name)
    for timing in filter(None, (reading.timing for reading in readings)):
        if timing.offsets.any() and not np.isnan(timing.offsets).any():
            return zone_with(timing.starts, timing.offsets.astype(np.int64))
    return "UTC"


def _tidy(values: Floats) -> Floats:
    """Take off what floating-point arithmetic added, as in 0.30000000000000004 or −0.0."""
    rounded = values.round(8)
    return np.where(np.abs(values - rounded) < 1e-11, rounded, values) + 0.0


def _sources_table(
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
