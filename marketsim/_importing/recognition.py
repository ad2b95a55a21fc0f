"""Telling by its headings which export a table is, and where its times and series are."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from marketsim._api.errors import InputError
from marketsim._data.file import COLUMNS
from marketsim._data.tables.grids import Grid
from marketsim._data.tables.quantities import in_words
from marketsim._data.tables.stamps import TimeColumns
from marketsim._data.tables.table import Header, best_headers
from .headings import CLOCKS, Found, Headings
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
_SAYS_UTC = re.compile(r"(?i)\bUTC\b(?!\s*[-+−–])")


class Clock(NamedTuple):
    when: TimeColumns
    timezone: str
    """Of the times without an offset, if the file or its publisher says."""
    marks_ends: bool = False
    """Whether the times are the ends of the periods."""


@dataclass(frozen=True)
class Match:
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
    matches: list[Match]
    zone_column: Found | None
    currency_column: Found | None


def recognise(grids: Sequence[Grid], name: str, request: Request) -> list[Recognised]:
    """Return the table in a file, or in each sheet that holds one."""

    def score(header: Header) -> int:
        found = _recognise(header, request)
        return len(found.matches) + 1000 * (found.layout is not OTHER_TABLE) if found else 0

    if headers := best_headers(grids, score):
        return [found for header in headers if (found := _recognise(header, request))]
    likely = best_headers(grids, lambda row: len({n for n in row.names if re.match(r"\D", n)}))
    if not likely:
        raise InputError(f"{name} has no header. Give a table whose first row names its columns.")
    if _with_mapping([], Headings(likely[0], request.columns)):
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
    headings = Headings(header, request.columns)
    timed = [(layout, time) for layout in LAYOUTS if (time := _time_of(layout, headings))]
    matched = [(layout, time, list(_matches(layout, headings))) for layout, time in timed]
    # One with a series of its own comes first, and then one with a heading that tells it apart.
    matched.sort(key=lambda each: (not each[2], not each[0].needs))
    known = next((each for each in matched if each[2] or headings.first(each[0].marker)), None)
    layout, time, own = known or (OTHER_TABLE, None, [])
    if not (matches := _with_mapping(own, headings)):
        return None
    if not (clock := time and _publishers_clock(layout, time, headings)):
        if not (clock := _users_clock(headings)):
            return None
        layout = replace(layout, period_minutes=0)
    zones = headings.first(layout.zone_column)
    if not (layout.zone or any(match.found.zone for match in matches)):
        zones = zones or headings.first(OTHER_TABLE.zone_column)
    zones = headings.mapped("zone") or zones
    return Recognised(header, layout, clock, matches, zones, headings.first(layout.currency_column))


def _time_of(layout: Layout, headings: Headings) -> Found | None:
    time, needed = headings.first(layout.time), filter(None, (layout.date, layout.needs))
    return time if time and all(map(headings.first, needed)) else None


def _publishers_clock(layout: Layout, time: Found, headings: Headings) -> Clock | None:
    """Return the export's own columns for the times, unless the user names others."""
    date, end = headings.nearest(layout.date, time.place), headings.first(layout.end)
    when = TimeColumns(time.place, date and date.place, end and end.place)
    chosen = map(headings.mapped, TimeColumns._fields)
    if any(found and found.place != own for found, own in zip(chosen, when, strict=True)):
        return None
    return Clock(when, CLOCKS.get(time.clock.upper(), layout.timezone))


def _users_clock(headings: Headings) -> Clock | None:
    """Return the columns that the user names, or else those with the usual headings."""
    time, date, end = map(headings.mapped, TimeColumns._fields)
    date = date or headings.first(OTHER_TABLE.date)
    if time is None:
        time = headings.first(OTHER_TABLE.time)
        if end and (time is None or not time.text or (date and time.place == date.place)):
            time = end
    if time is None:
        return None
    marks_ends = bool(end and end.place == time.place)
    others = (date, end or headings.first(OTHER_TABLE.end))
    places = (None if not each or each.place == time.place else each.place for each in others)
    # A date beside times that have their own is not read, and says nothing of them.
    relevant = [time, date] if date and not re.search("(?i)date|stamp", time.text) else [time]
    texts = (in_words(headings.in_full(each.place)) for each in relevant)
    timezone = "UTC" if any(map(_SAYS_UTC.search, texts)) else ""
    return Clock(TimeColumns(time.place, *places), timezone, marks_ends)


def _matches(layout: Layout, headings: Headings) -> Iterator[Match]:
    times = {found.place for each in (layout.time, layout.date) for found in headings.all(each)}
    for series in layout.series:
        if not (beside := headings.nearby(series.beside) if series.beside else Found(0, "")):
            continue
        rows_heading = series.rows[0] if series.rows else ""
        needed = (series.minus, series.direction, series.surplus_price, rows_heading)
        for found in headings.all(series.heading):
            zone = found.zone or beside.zone
            found = found._replace(unit=found.unit or beside.unit or series.unit, zone=zone)
            parts = {template: headings.in_zone(template, zone) for template in needed if template}
            if all(parts.values()) and found.place not in times:
                minus, direction, surplus_price, rows = map(parts.get, needed)
                yield Match(series, found, minus, direction, surplus_price, rows)


def _with_mapping(own: list[Match], headings: Headings) -> list[Match]:
    """Add the columns that have our names, and put the user's choices in place of the usual ones.

    What is known of a chosen column stays.
    """
    mapped = {column: found for column in COLUMNS if (found := headings.mapped(column))}
    taken = {place for match in own for place in match.places}
    taken |= {found.place for found in mapped.values()}
    own = own + [
        Match(Series(column, column), found, is_mapped=column not in headings.mapping)
        for column in COLUMNS
        if (found := headings.named(column)) and found.place not in taken
    ]
    for column, found in mapped.items():
        there = [match for match in own if match.found.place == found.place]
        same = [match for match in there if match.series.column == column and not match.minus]
        # Publishers differ on whether a positive imbalance is a deficit.
        unknown = Series(column, found.text, sign=None if column == "imbalance" else 1)
        chosen = same or [Match(unknown, found._replace(zone=there[0].found.zone if there else ""))]
        own = [match for match in own if match.series.column != column] + [
            replace(match, series=replace(match.series, proxy=""), is_mapped=True)
            for match in chosen
        ]
    return own
