"""`import_data`: from exports and other tables to one data file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats
from marketsim._api.errors import InputError
from marketsim._base.calendar import zone_with
from marketsim._base.files import read_bytes, user_path
from marketsim._base.limits import MOST_TABLE_BYTES
from marketsim._data.file import COLUMNS
from marketsim._data.tables.dialect import stated_dialect
from marketsim._data.tables.frames import frame_grid
from marketsim._data.tables.table import file_grids
from .extract import in_one_currency
from .joining import filled, join, periods_for
from .reading import Reading, read_source
from .recognition import recognise
from .record import gaps_table, join_notes, sources_table
from .request import Request
from .result import ImportResult
from .unused import Unused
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
    listed: list[Any] = [sources] if _is_one(sources) else list(sources)  # type: ignore[arg-type]
    readings = list(_readings(listed, request))
    named = _common_zone(readings, request)
    local = ZoneInfo(
        local_time_of(named) or request.dialect.timezone or _own_zone(listed, readings)
    )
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
        data[column] = _tidy(
            filled(values, request.fills[column]) if column in request.fills else values
        )
    first, last = np.flatnonzero(data[list(found)].notna().any(axis=1))[[0, -1]]
    return ImportResult(
        data=data[first : last + 1].reset_index(drop=True),
        zone=named or None,
        currency=money or None,
        step_minutes=periods.step // 60,
        sources=sources_table(readings, extracts, periods),
        gaps=gaps_table(found, times, request.fills),
        notes=list(dict.fromkeys(notes)),
        _inputs=tuple(user_path(each) for each in listed if isinstance(each, str | PathLike)),
    )


def _is_one(source: object) -> bool:
    one = isinstance(source, str | bytes | PathLike | Mapping | pd.DataFrame | pd.Series)
    return one or not isinstance(source, Iterable)


def _readings(sources: Sequence[object], request: Request) -> Iterator[Reading]:
    if not sources:
        raise InputError("there is nothing to import. Give at least one file.")
    unused = Unused(request)
    for number, source in enumerate(sources, 1):
        if isinstance(source, pd.DataFrame | pd.Series):
            name = type(source).__name__ + f" {number}" * (len(sources) > 1)
            grids = [frame_grid(source, name)]
        elif isinstance(source, str | PathLike):
            path: Path = user_path(source)
            name, grids = str(path), file_grids(read_bytes(path, MOST_TABLE_BYTES), path)
        else:
            raise InputError(
                f"a {type(source).__name__} cannot be imported. Give a path, a DataFrame or a "
                "Series, or a list of them."
            )
        for table in recognise(grids, name, request):
            unused.see(table)
            yield read_source(table, request)
    unused.refuse()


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
