"""A column of times as they are written: the wall clock, and the UTC offset if there is one."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from marketsim._api.arrays import Integers
from marketsim._api.errors import InputError
from marketsim._base.calendar import SECONDS_A_DAY, utc_offsets
from .dates import Stamps, TimeCells, choose_order, is_half_converted, turned_back
from .dialect import Dialect
from .spellings import ABBREVIATIONS, parse_clock
from .table import Table, matching

_CLOCK_ALONE = r"^\d\d?(?:$|[:.]\d\d(?::\d\d)?(?:$|[ A-Z+-]))"
_DASH_BEFORE_CLOCK = r"^([^:]{6,}) - (\d\d?:\d\d)"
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

    def text(self, table: Table, row: int) -> str:
        date = "" if self.date is None else table.cell(self.date, row)
        return f"{date} {table.cell(self.time, row)}".strip()

    def not_a_time(self, table: Table, row: int) -> InputError:
        remedy = "Write the period's start like 2024-07-01T09:00:00+02:00."
        return table.error(row, f"'{self.text(table, row)}' is not a time. {remedy}")

    def skipped(self, table: Table, row: int, zone: ZoneInfo, dialect: Dialect) -> InputError:
        remedy = f"Remove the row or, if the times are in another zone, {dialect.ask.timezone}."
        return table.error(row, f"the clocks skip '{self.text(table, row)}' in {zone}. {remedy}")


class Written(NamedTuple):
    starts: Stamps
    ends: Stamps | None
    order: str
    """How dates such as 01/07/24 were read, if it mattered."""
    notes: list[str]
    late: Integers
    """The rows whose time is 24:00, at which no period starts."""


def read_stamps(
    table: Table, columns: TimeColumns, dialect: Dialect, usually_day_first: bool | None = None
) -> Written:
    """Parse every row's time. `usually_day_first` applies where the dates leave it open."""
    cells = table.cells[columns.time]
    ends = None if columns.end is None else table.cells[columns.end]
    if columns.date is not None:
        dates = pc.replace_substring_regex(table.cells[columns.date], "[T ]00:00:00[.0]*$", "")
        cells = pc.replace_substring_regex(cells, _HOURS, r"\1:\2 - \3:\4")
        cells = pc.replace_substring_regex(cells, r":( |$)|^(\d\d?)$", r"\2:00\1")
        ends = None if ends is None else pc.replace_substring_regex(ends, r"^\d\d?$", r"\0:00")
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), " – ", " - ")
    if matching(cells[:100], _DASH_BEFORE_CLOCK).any():
        cells = pc.replace_substring_regex(cells, _DASH_BEFORE_CLOCK, r"\1 \2")
    if ends is None and pc.any(pc.match_substring(cells, " - ")).as_py():
        parts = pc.split_pattern(pc.binary_join_element_wise(cells, "", " - "), " - ")
        cells, ends = pc.list_element(parts, 0), pc.list_element(parts, 1)
    if columns.date is not None:
        cells = pc.binary_join_element_wise(dates, cells, " ")
        ends = None if ends is None else pc.binary_join_element_wise(dates, ends, " ")

    starts, notes = TimeCells(cells), []
    if is_half_converted(starts):
        starts, ends = TimeCells(turned_back(cells)), None if ends is None else turned_back(ends)
        notes.append(
            f"{table.header.grid.title}: a spreadsheet has exchanged the day and the month where "
            "both are 12 or less, and left the other dates as text. They are turned back."
        )
    late = [parse_clock(text)[0] == SECONDS_A_DAY for text in starts.clocks]
    order, mattered = choose_order(table, starts, dialect, usually_day_first)
    return Written(
        _read_starts(table, starts, order, dialect),
        None if ends is None else TimeCells(ends).read(order),
        order if mattered else "",
        notes,
        np.flatnonzero(np.array(late, dtype=bool)[starts.clock_of]),
    )


def _read_starts(table: Table, column: TimeCells, order: str, dialect: Dialect) -> Stamps:
    """Some write CET all year and mean the local time, and others mean UTC+1."""
    stamps = column.read(order)
    for name, (hours, zone) in ABBREVIATIONS.items():
        named = np.array([name in text.upper() for text in column.clocks], dtype=bool)
        rows = np.flatnonzero(named[column.clock_of] & ~np.isnan(stamps.wall))
        instants = stamps.wall[rows].astype(np.int64) - 3600 * hours
        # The last minute before the clocks go forward may be called by the hour that follows.
        wrong = rows[utc_offsets(instants - 3600, ZoneInfo(zone)) != 3600 * hours]
        wrong = np.intersect1d(wrong, rows[utc_offsets(instants, ZoneInfo(zone)) != 3600 * hours])
        if wrong.size and not _settles(dialect, zone, instants):
            raise table.error(
                wrong[0],
                f"'{column.cells[int(wrong[0])].as_py():.70}' says {name} in a season that does "
                f"not use it, so it may be {zone} or Etc/GMT-{hours}. To settle it, "
                f"{dialect.ask.timezone}.",
            )
        if wrong.size:
            stamps.offset[rows] = np.nan
    return stamps


def _settles(dialect: Dialect, zone: str, instants: Integers) -> bool:
    """Another table's zone settles an abbreviation only if it is one of its two readings."""
    if dialect.timezone is None or not dialect.is_borrowed:
        return dialect.timezone is not None
    stated, local = (utc_offsets(instants, ZoneInfo(name)) for name in (dialect.timezone, zone))
    fixed = [3600 * hours for hours, name in ABBREVIATIONS.values() if name == zone]
    return bool(((stated == local) | np.isin(stated, fixed)).all())
