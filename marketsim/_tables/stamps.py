"""A column of times as they are written: the wall clock, and the UTC offset if there is one."""

import re
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from .._arrays import Floats, Integers
from .._calendar import SECONDS_A_DAY, utc_offsets
from .dialect import Dialect
from .grids import Cells
from .spellings import ABBREVIATIONS, ORDERS, parse_clock, parse_date, parse_whole
from .table import Table, distinct, matching

# A long column has few different dates and few times of day, so each is parsed once.
_DATE_AND_CLOCK = r"^(?P<date>\D*\d.{4,}?)(?:[Tt ,/_]+(?P<clock>\d\d?[:.]\d\d.*))?$"
_USUAL_DATE, _USUAL_CLOCK = re.compile(r"\d[-./\d]{8}\d"), re.compile(r"[T /]\d\d:\d\d")
_CLOCK_ALONE = r"^\d\d?[:.]\d\d(?::\d\d)?(?:$|[ A-Z+-])"
_HOURS = r"^(\d\d?)(?:[:.](\d\d))?[^\d:.]*[-–][^\d:.]*(\d\d?)(?:[:.](\d\d))?$"
"""Such as 00 - 01, in which a legacy code page may have turned the spaces into anything."""


class TimeColumns(NamedTuple):
    """Where a table says when each row is."""

    time: int
    """The start, or the start and the end with a dash between."""
    date: int | None = None
    """If `time` is only the time of day."""
    end: int | None = None

    @property
    def places(self) -> list[int]:
        return [place for place in self if place is not None]

    def settled(self, table: Table) -> "TimeColumns":
        """Leave the date's column out if the times have dates of their own."""
        cells = table.cells[self.time]
        if self.date is not None and matching(cells[:100], f"{_CLOCK_ALONE}|{_HOURS}").any():
            return self
        return self._replace(date=None)


class Stamps(NamedTuple):
    """In seconds, with NaN where a cell does not say."""

    wall: Floats
    offset: Floats

    def take(self, rows: Integers) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows])


class Written(NamedTuple):
    starts: Stamps
    ends: Stamps | None
    order: str
    """How dates such as 01/07/24 were read, if it mattered."""


def read_stamps(
    table: Table, columns: TimeColumns, dialect: Dialect, habit: bool | None = None
) -> Written:
    """Parse every row's time. `habit` says if the day comes first, unless the dates do."""
    cells = table.cells[columns.time]
    ends = None if columns.end is None else table.cells[columns.end]
    if columns.date is not None:
        dates = pc.replace_substring_regex(table.cells[columns.date], "[T ]00:00:00[.0]*$", "")
        cells = pc.replace_substring_regex(cells, _HOURS, r"\1:\2 - \3:\4")
        cells = pc.replace_substring_regex(cells, ":( |$)", r":00\1")
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), " – ", " - ")
    if ends is None and pc.any(pc.match_substring(cells, " - ")).as_py():
        parts = pc.split_pattern(pc.binary_join_element_wise(cells, "", " - "), " - ")
        cells, ends = pc.list_element(parts, 0), pc.list_element(parts, 1)
    if columns.date is not None:
        cells = pc.binary_join_element_wise(dates, cells, " ")
        ends = None if ends is None else pc.binary_join_element_wise(dates, ends, " ")

    starts = _Column(cells)
    order, mattered = _choose_order(table, starts, dialect, habit)
    return Written(
        _without_false_winter(table, starts, starts.read(order), dialect),
        None if ends is None else _Column(ends).read(order),
        order if mattered else "",
    )


class _Column:
    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        (self.dates, self.date_of), (self.clocks, self.clock_of) = _cut(cells) or _split(cells)

    def days(self, order: str) -> Floats:
        """Return what each different date is."""
        return np.array([parse_date(text, order) for text in self.dates], dtype=np.float64)

    def read(self, order: str) -> Stamps:
        clocks = np.array([parse_clock(text) for text in self.clocks], dtype=np.float64)
        seconds, offset = clocks.reshape(-1, 2)[self.clock_of].T
        wall = self.days(order)[self.date_of] * SECONDS_A_DAY + seconds
        texts, which = distinct(self.cells.filter(left := np.isnan(wall)))
        others = np.array([parse_whole(text) for text in texts], dtype=np.float64)
        wall[left], offset[left] = others.reshape(-1, 2)[which].T
        return Stamps(wall, offset)


def _split(cells: Cells) -> list[tuple[list[str], Integers]]:
    """Return the different dates, and the different times of day."""
    parts = pc.extract_regex(cells, _DATE_AND_CLOCK)
    return [distinct(pc.struct_field(parts, part).fill_null("")) for part in ("date", "clock")]


def _cut(cells: Cells) -> list[tuple[list[str], Integers]] | None:
    """The same, but sooner, for the usual column whose dates all have ten characters."""
    dates, clocks = (distinct(pc.utf8_slice_codeunits(cells, *at)) for at in ((0, 10), (10,)))
    if all(map(_USUAL_DATE.fullmatch, dates[0])) and all(map(_USUAL_CLOCK.match, clocks[0])):
        return [dates, ([text[1:] for text in clocks[0]], clocks[1])]
    return None


def _choose_order(
    table: Table, column: _Column, dialect: Dialect, habit: bool | None
) -> tuple[str, bool]:
    """Return the order of day, month and year that the column bears out, and if it had a choice."""
    if all(text[:4].isdecimal() for text in column.dates):
        return "ymd", False
    days = {order: column.days(order) for order in ORDERS}
    if np.array_equal(days["dmy"], days["mdy"], equal_nan=True) and np.array_equal(
        days["dmy"], days["ymd"], equal_nan=True
    ):
        return "dmy", False
    if dialect.day_first is not None:
        return "dmy" if dialect.day_first else "mdy", True
    counts = np.bincount(column.date_of)

    def fit(order: str) -> tuple[int, bool, float]:
        """Rate a reading by the cells that it understands, and how close its days are."""
        known = np.unique(days[order][~np.isnan(days[order])])
        span = np.ptp(known) + 1 if known.size else np.inf
        return int(counts[~np.isnan(days[order])].sum()), span == known.size, span

    dmy, mdy, ymd = map(fit, ORDERS)
    # Read in another order, 24-07-01 and 24-07-02 would be a year apart.
    if ymd[0] >= max(dmy[0], mdy[0]) and all(10 * ymd[2] < each[2] for each in (dmy, mdy)):
        return "ymd", True
    differing = ~np.isclose(days["dmy"], days["mdy"], rtol=0, equal_nan=True)
    if dmy[:2] != mdy[:2] or not differing.any():
        return "dmy" if dmy[:2] >= mdy[:2] else "mdy", True
    if habit is not None:
        return "dmy" if habit else "mdy", True
    row = int(differing[column.date_of].argmax())
    raise table.error(
        row,
        f"'{column.cells[row].as_py():.70}' could have the day or the month first. "
        + dialect.ask.day_first,
    )


def _without_false_winter(
    table: Table, column: _Column, stamps: Stamps, dialect: Dialect
) -> Stamps:
    """Some write CET all year and mean the local time, and others mean UTC+1."""
    for name, (hours, zone) in ABBREVIATIONS.items():
        named = np.array([name in text.upper() for text in column.clocks], dtype=bool)
        rows = np.flatnonzero(named[column.clock_of] & ~np.isnan(stamps.wall))
        instants = stamps.wall[rows].astype(np.int64) - 3600 * hours
        # The last minute before the clocks go forward may be called by the hour that follows.
        wrong = rows[utc_offsets(instants - 3600, ZoneInfo(zone)) != 3600 * hours]
        wrong = np.intersect1d(wrong, rows[utc_offsets(instants, ZoneInfo(zone)) != 3600 * hours])
        if wrong.size and dialect.timezone is None:
            raise table.error(
                wrong[0],
                f"'{column.cells[int(wrong[0])].as_py():.70}' says {name} in a season that does "
                f"not use it, so it may be {zone} or Etc/GMT-{hours}. To settle it, "
                f"{dialect.ask.timezone}.",
            )
        if wrong.size:
            stamps.offset[rows] = np.nan
    return stamps
