"""Telling by its headings which export a table is, and which series it offers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from marketsim._api.errors import InputError
from marketsim._data.file import COLUMNS
from marketsim._data.tables.grids import Grid
from marketsim._data.tables.table import Header, best_headers
from .clocks import Clock, is_overruled, publishers_clock, users_clock
from .headings import Found, Headings
from .layout import Layout, Series
from .request import Request
from .sources import LAYOUTS

OTHER_TABLE = Layout(
    "a table",
    time="Interval Start|time|datetime|timestamp|start|start time|time {clock}|datetime {clock}|"
    "timestamp {clock}|hour|date|",
    date="date",
    end="Interval End|end|end time",
    zone_column="zone|bidding zone|location|area|price area",
    currency_column="currency",
    day_first=None,
    series=(),
)


@dataclass(frozen=True)
class Offer:
    """A series that a table has, for one zone unless its rows name theirs."""

    series: Series
    found: Found
    minus: Found | None = None
    direction: Found | None = None
    surplus_price: Found | None = None
    rows: Found | None = None
    is_mapped: bool = False
    """Whether the user's unit and sign apply to it."""

    @property
    def places(self) -> list[int]:
        parts = (self.found, self.minus, self.direction, self.surplus_price, self.rows)
        return [part.place for part in parts if part]


@dataclass(frozen=True)
class Recognised:
    header: Header
    layout: Layout
    clock: Clock
    offers: list[Offer]
    zone_column: Found | None
    currency_column: Found | None


def recognise(grids: Sequence[Grid], name: str, request: Request) -> list[Recognised]:
    """Return the table in a file, or in each sheet that holds one."""

    def score(header: Header) -> int:
        found = _recognise(header, request)
        return len(found.offers) + 1000 * (found.layout is not OTHER_TABLE) if found else 0

    if headers := best_headers(grids, score):
        return [found for header in headers if (found := _recognise(header, request))]
    likely = best_headers(grids, lambda row: len({n for n in row.names if re.match(r"\D", n)}))
    if not likely:
        raise InputError(f"{name} has no header. Give a table whose first row names its columns.")
    headings = Headings(likely[0])
    if _with_mapping(_by_our_names(headings, request, []), headings, request):
        raise InputError(
            f"{name} has no column for the time, among {likely[0].listed}. Say which it is, as in "
            "--column time=HEADING."
        )
    raise InputError(
        f"{name} is no export that marketsim knows, or holds none of its series. Its columns are "
        f"{likely[0].listed}. Say which is which, as in --column time=HEADING --column "
        f"da_price=HEADING. The columns to choose from are {', '.join(COLUMNS)}."
    )


def _recognise(header: Header, request: Request) -> Recognised | None:
    headings = Headings(header)
    timed = [(layout, time) for layout in LAYOUTS if (time := _time_of(layout, headings))]
    offered = [(layout, time, list(_offers(layout, headings))) for layout, time in timed]
    # One with a series of its own comes first, and then one with a heading that tells it apart.
    offered.sort(key=lambda each: (not each[2], not each[0].needs))
    known = next((each for each in offered if each[2] or headings.first(each[0].telling)), None)
    layout, time, own = known or (OTHER_TABLE, None, [])
    if not (
        offers := _with_mapping(own + _by_our_names(headings, request, own), headings, request)
    ):
        return None
    clock = time and publishers_clock(layout, time, headings)
    if not clock or is_overruled(clock, headings, request):
        if not (clock := users_clock(OTHER_TABLE, headings, request)):
            return None
        layout = replace(layout, period_minutes=0)
    zones = headings.first(layout.zone_column)
    if not (layout.zone or any(offer.found.zone for offer in offers)):
        zones = zones or headings.first(OTHER_TABLE.zone_column)
    zones = headings.mapped("zone", request) or zones
    return Recognised(header, layout, clock, offers, zones, headings.first(layout.currency_column))


def _time_of(layout: Layout, headings: Headings) -> Found | None:
    time = headings.first(layout.time)
    return (
        time if time and all(headings.first(n) for n in (layout.date, layout.needs) if n) else None
    )


def _offers(layout: Layout, headings: Headings) -> Iterator[Offer]:
    times = {
        found.place for each in (layout.time, layout.date) if each for found in headings.all(each)
    }
    for series in layout.series:
        if not (beside := headings.nearby(series.beside) if series.beside else Found(0, "")):
            continue
        for found in headings.all(series.heading):
            zone = found.zone or beside.zone
            found = found._replace(unit=found.unit or beside.unit or series.unit, zone=zone)
            templates = {
                "minus": series.minus,
                "direction": series.direction,
                "surplus_price": series.surplus_price,
                "rows": series.rows[0] if series.rows else "",
            }
            parts = {
                key: next(
                    (each for each in headings.all(template) if each.zone in ("", zone)), None
                )
                for key, template in templates.items()
                if template
            }
            if all(parts.values()) and found.place not in times:
                minus, direction, surplus_price, rows = map(parts.get, templates)
                yield Offer(series, found, minus, direction, surplus_price, rows)


def _by_our_names(headings: Headings, request: Request, others: Sequence[Offer]) -> list[Offer]:
    taken = {place for offer in others for place in offer.places}
    taken |= {found.place for column in COLUMNS if (found := headings.mapped(column, request))}
    return [
        Offer(Series(column, column), found, is_mapped=column not in request.columns)
        for column in COLUMNS
        if (found := headings.named(column)) and found.place not in taken
    ]


def _with_mapping(own: list[Offer], headings: Headings, request: Request) -> list[Offer]:
    """Put the user's choice of a column in place of the usual one. What is known of it stays."""
    for column in COLUMNS:
        if found := headings.mapped(column, request):
            rivals = [offer for offer in own if offer.series.column == column]
            same = [
                offer for offer in rivals if offer.found.place == found.place and not offer.minus
            ]
            zone = next((offer.found.zone for offer in own if offer.found.place == found.place), "")
            # Publishers differ on whether a positive imbalance is a deficit.
            other = Series(column, found.text, sign=None if column == "imbalance" else 1)
            chosen = same or [Offer(other, found._replace(zone=zone))]
            own = [offer for offer in own if offer not in rivals] + [
                replace(offer, series=replace(offer.series, stand_in=""), is_mapped=True)
                for offer in chosen
            ]
    return own
