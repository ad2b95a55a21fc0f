"""Reading the recognised tables: the zone, the times and the best series for each column."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from marketsim._api.arrays import Flags
from marketsim._api.errors import InputError
from marketsim._data.file import COLUMNS
from marketsim._data.tables.numbers import are_missing, find_decimal_mark
from marketsim._data.tables.quantities import Unit, price_unit
from marketsim._data.tables.table import Table, matching
from .conversion import Conversion, Extract
from .headings import Headings
from .recognition import Match, Recognised
from .request import Request
from .timing import Timing, read_timing
from .zones import matches_in_zone, rows_in_zone


@dataclass(eq=False)
class Reading:
    """All that came from one table."""

    file: str
    layout: str
    zone: str
    timing: Timing | None = None
    extracts: list[Extract] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_sources(sources: Iterable[Recognised], request: Request) -> list[Reading]:
    """Refuse an option that no table needed. Whoever gave it believes that it took effect."""
    unused = [(key, name) for key, names in request.columns.items() for name in names]
    units, signs = set(request.units), set(request.signs)
    readings, seen = [], []
    for source in sources:
        headings = Headings(source.header, request.columns)
        unused = [(key, name) for key, name in unused if not headings.named(name)]
        units -= {match.series.column for match in source.matches if match.is_mapped}
        signs -= {m.series.column for m in source.matches if m.is_mapped or m.series.sign is None}
        seen.append(f"{source.header.grid.name} has {source.header.listed}.")
        readings.append(_read(source, request))
    for key, name in unused:
        raise InputError(f"--column {key}={name}: no file has such a column. {' '.join(seen[:5])}")
    for option, columns in (("--unit", units), ("--sign", signs)):
        for column in sorted(columns):
            raise InputError(
                f"{option} {column} applies to no file: a known export has its own unit and sign. "
                f"Remove it, or name the column that it is for with --column {column}=HEADING."
            )
    return readings


def _read(source: Recognised, request: Request) -> Reading:
    """Return the zone's series. Of those for one column, the first with any value is taken."""
    matches, zone = matches_in_zone(source, request.zones)
    extras = [each.place for each in (source.zone_column, source.currency_column) if each]
    values = [place for match in matches for place in match.places]
    table = source.header.table([*source.clock.when.places, *extras, *values])
    decimal, notes = find_decimal_mark(table, dict.fromkeys(values), request.dialect)
    if source.zone_column:
        table, zone = rows_in_zone(table, source.zone_column.place, request.zones)
    reading = Reading(source.header.grid.name, source.layout.name, zone, notes=notes)

    if request.zones and not zone:
        notes.append(f"{reading.file} does not name its zone. It is taken as {request.zones[0]}.")

    chosen: dict[tuple[str, str] | None, list[tuple[Match, Flags]]] = {}
    for column in COLUMNS:
        if choice := _first_with_values(table, column, matches, request, reading):
            chosen.setdefault(choice[0].series.rows, []).append(choice)
    if not chosen:
        raise _nothing(table, matches)
    for group in chosen.values():
        rows = np.flatnonzero(_own_rows(table, group[0][0]))
        part, has_value = table.take(rows), np.any([flags for _, flags in group], axis=0)[rows]
        reading.timing = timing = read_timing(part, source, has_value, request)
        reading.notes += timing.notes
        for match, _ in group:
            conversion = Conversion(part, source, match, timing, decimal, request)
            reading.extracts += conversion.extracts()
            reading.notes += conversion.notes
    return reading


def _own_rows(table: Table, match: Match) -> Flags:
    if match.rows and match.series.rows:
        return matching(table.cells[match.rows.place], match.series.rows[1])
    return np.ones(len(table), dtype=bool)


def _first_with_values(
    table: Table, column: str, matches: list[Match], request: Request, reading: Reading
) -> tuple[Match, Flags] | None:
    def preference(match: Match) -> bool:
        currency = (price_unit(match.found.unit) or Unit()).currency
        return currency not in ("", request.currency or "EUR")

    candidates = [match for match in matches if match.series.column == column]
    candidates.sort(key=preference)
    for match in candidates:
        has_value = _own_rows(table, match) & ~are_missing(table.cells[match.found.place])
        if has_value.any():
            return match, has_value
    if empty := [match.found.text for match in candidates if not match.rows]:
        reading.notes.append(f"{reading.file} gives no {column}: '{empty[0]}' has no values.")
    return None


def _nothing(table: Table, matches: list[Match]) -> InputError:
    match = matches[0]
    if match.rows and not any(_own_rows(table, each).any() for each in matches):
        return table.error(
            0,
            f"{match.rows.text} {table.cell(match.rows.place, 0)} is no series that marketsim "
            f"knows. If it is one, say which, as in --column da_volume={match.found.text} --unit "
            "da_volume=MW.",
        )
    return table.header.error(
        f"'{match.found.text}' has no values. Download a period or an area that has some."
    )
