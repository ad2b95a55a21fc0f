"""A column's dates and times of day, and which of day, month and year comes first."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from marketsim._api.arrays import Floats, Integers
from marketsim._base.calendar import SECONDS_A_DAY
from .dialect import Dialect
from .grids import Cells
from .spellings import ORDERS, parse_clock, parse_date, parse_whole
from .table import Table, distinct

# A long column has few different dates and few times of day, so each is parsed once.
_DATE_AND_CLOCK = r"^(?P<date>\D*\d.{4,}?)(?:[Tt ,/_]+(?P<clock>\d\d?[:.]\d\d.*))?$"
_USUAL_DATE, _USUAL_CLOCK = re.compile(r"\d[-./\d]{8}\d"), re.compile(r"[T /]\d\d:\d\d")
_TYPED = r"^(\d{4})-(\d\d)-(\d\d)"


class Stamps(NamedTuple):
    """In seconds, with NaN where a cell does not say."""

    wall: Floats
    offset: Floats

    def take(self, rows: Integers) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows])


class TimeCells:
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


def choose_order(
    table: Table, column: TimeCells, dialect: Dialect, usually_day_first: bool | None
) -> tuple[str, bool]:
    """Return the order of day, month and year that the column bears out, and if it had a choice."""
    if all(text[:4].isdecimal() for text in column.dates):
        return "ymd", False
    days = {order: column.days(order) for order in ORDERS}
    if all(np.array_equal(days["dmy"], days[other], equal_nan=True) for other in ("mdy", "ymd")):
        return "dmy", False
    stated = None if dialect.day_first is None else "dmy" if dialect.day_first else "mdy"
    if stated and not dialect.is_borrowed:
        return stated, True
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
    if stated and dmy[0] == mdy[0]:
        return stated, True
    differing = ~np.isclose(days["dmy"], days["mdy"], rtol=0, equal_nan=True)
    if dmy[:2] != mdy[:2] or not differing.any():
        return "dmy" if dmy[:2] >= mdy[:2] else "mdy", True
    if usually_day_first is not None:
        return "dmy" if usually_day_first else "mdy", True
    row = int(differing[column.date_of].argmax())
    raise table.error(
        row,
        f"'{column.cells[row].as_py():.70}' could have the day or the month first. "
        + dialect.ask.day_first,
    )


def is_half_converted(column: TimeCells) -> bool:
    """Whether a spreadsheet made dates of 01/07 to 12/07 in the wrong order, and text of the rest.

    One that expects the month first does so, and one that expects the day first does the reverse.
    """
    typed = np.array([bool(re.match(_TYPED, text)) for text in column.dates], dtype=bool)
    if typed.all() or not typed.any():
        return False
    dmy, mdy = column.days("dmy"), column.days("mdy")
    turned = [parse_date(re.sub(_TYPED, r"\1-\3-\2", text), "ymd") for text in column.dates]
    as_written = np.fmin(dmy, mdy)
    is_text = ~typed & ~np.isnan(as_written)
    if not is_text.any() or not np.isnan((dmy + mdy)[is_text]).all():
        return False
    days = [each[typed | is_text] for each in (np.where(typed, turned, as_written), as_written)]
    return bool(np.ptp(days[0]) <= np.ptp(days[1]) and (days[0] != days[1]).any())


def turned_back(cells: Cells) -> Cells:
    return pc.replace_substring_regex(cells, _TYPED, r"\1-\3-\2")
