"""Reading one recognised table: its zone, its times and the best series for each column."""

from dataclasses import dataclass, field

import numpy as np

from marketsim._api.arrays import Flags
from marketsim._api.errors import InputError
from marketsim._data.file import COLUMNS
from marketsim._data.tables.numbers import are_missing, find_decimal_mark
from marketsim._data.tables.table import Table, matching
from .conversion import Conversion
from .extract import Extract
from .recognition import Offer, Recognised
from .request import Request
from .timing import Timing, read_timing
from .units import Unit, price_unit
from .zones import offers_in_zone, rows_in_zone


@dataclass(eq=False)
class Reading:
    """All that came from one table."""

    file: str
    layout: str
    zone: str
    timing: Timing | None = None
    extracts: list[Extract] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_source(source: Recognised, request: Request) -> Reading:
    """Return the zone's series. Of those for one column, the first with any value is taken."""
    offers, zone = offers_in_zone(source, request.zones)
    extras = [each.place for each in (source.zone_column, source.currency_column) if each]
    values = [place for offer in offers for place in offer.places]
    table = source.header.table([*source.clock.when.places, *extras, *values])
    decimal, notes = find_decimal_mark(table, dict.fromkeys(values), request.dialect)
    if source.zone_column:
        table, zone = rows_in_zone(table, source.zone_column.place, request.zones)
    reading = Reading(source.header.grid.name, source.layout.name, zone, notes=notes)

    if request.zones and not zone:
        notes.append(f"{reading.file} does not name its zone. It is taken as {request.zones[0]}.")

    chosen: dict[tuple[str, str] | None, list[tuple[Offer, Flags]]] = {}
    for column in COLUMNS:
        if choice := _first_with_values(table, column, offers, request, reading):
            chosen.setdefault(choice[0].series.rows, []).append(choice)
    if not chosen:
        raise _nothing(table, offers)
    for group in chosen.values():
        rows = np.flatnonzero(_own_rows(table, group[0][0]))
        part, has_value = table.take(rows), np.any([flags for _, flags in group], axis=0)[rows]
        reading.timing = timing = read_timing(part, source, has_value, request)
        reading.notes += timing.notes
        for offer, _ in group:
            conversion = Conversion(part, source, offer, timing, decimal, request)
            reading.extracts += conversion.extracts()
            reading.notes += conversion.notes
    return reading


def _own_rows(table: Table, offer: Offer) -> Flags:
    if offer.rows and offer.series.rows:
        return matching(table.cells[offer.rows.place], offer.series.rows[1])
    return np.ones(len(table), dtype=bool)


def _first_with_values(
    table: Table, column: str, offers: list[Offer], request: Request, reading: Reading
) -> tuple[Offer, Flags] | None:
    def preference(offer: Offer) -> bool:
        currency = (price_unit(offer.found.unit) or Unit()).currency
        return currency not in ("", request.currency or "EUR")

    rivals = sorted((offer for offer in offers if offer.series.column == column), key=preference)
    for offer in rivals:
        has_value = _own_rows(table, offer) & ~are_missing(table.cells[offer.found.place])
        if has_value.any():
            return offer, has_value
    if empty := [offer.found.text for offer in rivals if not offer.rows]:
        reading.notes.append(f"{reading.file} gives no {column}: '{empty[0]}' has no values.")
    return None


def _nothing(table: Table, offers: list[Offer]) -> InputError:
    offer = offers[0]
    if offer.rows and not any(_own_rows(table, each).any() for each in offers):
        return table.error(
            0,
            f"{offer.rows.text} {table.cell(offer.rows.place, 0)} is no series that marketsim "
            f"knows. If it is one, say which, as in --column da_volume={offer.found.text} --unit "
            "da_volume=MW.",
        )
    return table.header.error(
        f"'{offer.found.text}' has no values. Download a period or an area that has some."
    )
