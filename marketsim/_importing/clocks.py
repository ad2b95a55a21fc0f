"""Which of a table's columns say when its rows are, and by whose clock."""

import re
from typing import NamedTuple

from marketsim._data.tables.stamps import TimeColumns
from .headings import CLOCKS, Found, Headings
from .layout import Layout
from .request import Request
from .units import in_words

_SAYS_UTC = re.compile(r"(?i)\bUTC\b(?!\s*[-+−–])")


class Clock(NamedTuple):
    when: TimeColumns
    timezone: str
    """Of the times without an offset, if the file or its publisher says."""
    marks_ends: bool = False
    """Whether the times are the ends of the periods."""


def publishers_clock(layout: Layout, time: Found, headings: Headings) -> Clock:
    date, end = headings.nearest(layout.date, time.place), headings.first(layout.end)
    when = TimeColumns(time.place, date and date.place, end and end.place)
    return Clock(when, CLOCKS.get(time.clock.upper(), layout.timezone))


def is_overruled(clock: Clock, headings: Headings, request: Request) -> bool:
    """Whether the user names other columns for the times than a publisher's."""
    chosen = (headings.mapped(key, request) for key in TimeColumns._fields)
    return any(found and found.place != own for found, own in zip(chosen, clock.when, strict=True))


def users_clock(usual: Layout, headings: Headings, request: Request) -> Clock | None:
    """Return the columns that the user names, or else those with the usual headings."""
    time, date, end = (headings.mapped(key, request) for key in TimeColumns._fields)
    date = date or headings.first(usual.date)
    if time is None:
        time = headings.first(usual.time)
        if end and (time is None or not time.text or (date and time.place == date.place)):
            time = end
    if time is None:
        return None
    marks_ends = bool(end and end.place == time.place)
    others = (date, end or headings.first(usual.end))
    places = (None if not each or each.place == time.place else each.place for each in others)
    # A date beside times that have their own is not read, and says nothing of them.
    telling = [time, date] if date and not re.search("(?i)date|stamp", time.text) else [time]
    texts = (in_words(headings.in_full(each.place)) for each in telling)
    timezone = "UTC" if any(map(_SAYS_UTC.search, texts)) else ""
    return Clock(TimeColumns(time.place, *places), timezone, marks_ends)
