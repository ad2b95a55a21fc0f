"""Reading numbers as people and spreadsheets write them, without guessing."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._api.arrays import Flags, Floats, Integers
from marketsim._base.limits import LARGEST
from .dialect import Dialect
from .grids import Cells
from .table import Table, distinct, matching

_MISSING = {"", "-", "na", "n/a", "n/e", "nan", "null", "none"}
_ENOUGH_VOTES = 100
_TOO_LARGE = f"Keep it within ±{LARGEST:g}."
_UNIT = re.compile(r"(?<=[\d)]) ?(?:(?![KGT]WH)[A-Z]{3}(?:/MWh)?|/MWh|MWh)$")
"""Units that need no conversion, as in 56.56 EUR."""
_TIDY = str.maketrans("−–\u00a0\u202f\u2009’", "--   '", "€$£")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _is_missing(text: str) -> bool:
    return text.casefold() in _MISSING or text.startswith("#")  # #N/A, #VALUE! and their kin


def _parse(cell: str, decimal: str) -> float | None:
    text = _UNIT.sub("", cell.translate(_TIDY)).strip()
    if _is_missing(text):
        return math.nan
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = f"-{text[1:-1].strip()}"
    elif text.endswith("-") and text[-2].isdigit():
        text = f"-{text[:-1]}"
    if not _GRAMMARS[decimal].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


def find_decimal_mark(
    table: Table, places: Iterable[int], dialect: Dialect
) -> tuple[str, list[str]]:
    """Return the mark under which most cells are numbers, and notes on what it had to settle."""
    if dialect.decimal and not dialect.is_borrowed:
        return dialect.decimal, []
    votes: Counter[str] = Counter()
    doubts = []
    for place in places:
        own, row = _evidence(table.cells[place])
        votes += own
        if row is not None and not own:
            doubts.append((table.header.names[place], row, table.cell(place, row)))
    if dialect.decimal and votes["."] == votes[","]:
        return dialect.decimal, []
    mark, grid = "," if votes[","] > votes["."] else ".", table.header.grid
    notes = []
    for name, row, cell in doubts:
        if votes["."] == votes[","] and ("," in cell or grid.delimiter != ","):
            problem = "could have a decimal mark or a thousands separator"
            raise table.error(row, f"'{cell}' {problem}: {dialect.ask.decimal}.")
        if mark not in cell and mark != dialect.decimal:
            notes.append(
                f"{grid.title}: {name} '{cell}' is read as {_parse(cell, mark):g}, going by the "
                f"other columns. To confirm that, {dialect.ask.decimal}."
            )
    return mark, notes


def _evidence(cells: Cells) -> tuple[Counter[str], int | None]:
    """Count the cells that fit only one mark, and find the first that fits both, like 1,234."""
    votes: Counter[str] = Counter()
    doubtful, parse = None, cache(_parse)
    for row in np.flatnonzero(matching(cells, "[.,]")).tolist():
        cell = cells[row].as_py()
        fits = [mark for mark in ".," if parse(cell, mark) is not None]
        if len(fits) == 1:
            votes.update(fits)
        elif fits and doubtful is None:
            doubtful = row
        if votes.total() == _ENOUGH_VOTES:
            break
    return votes, doubtful


def are_missing(cells: Cells) -> Flags:
    """Return which cells say that there is no value. Zero is a value."""
    missing = ~matching(cells, r"^-?\d")
    texts, which = distinct(cells.filter(missing))
    missing[missing] = np.array([_is_missing(text.translate(_TIDY)) for text in texts])[which]
    return missing


def parse_numbers(cells: Cells, decimal: str) -> Floats:
    """Return the numbers, with NaN where one is missing and infinity where a cell is faulty."""
    numbers = np.empty(len(cells))
    plain = matching(cells, rf"^-?\d{{1,12}}(?:[{decimal}]\d+)?$")
    numbers[plain] = pc.replace_substring(cells.filter(plain), ",", ".").cast(pa.float64())

    texts, which = distinct(cells.filter(~plain))
    values = (_parse(text, decimal) for text in texts)
    others = [math.inf if value is None or abs(value) > LARGEST else value for value in values]
    numbers[~plain] = np.array(others, dtype=np.float64)[which]
    return numbers


def read_numbers(table: Table, place: int, rows: Integers, decimal: str) -> Floats:
    """Return the given rows of a column, with NaN where a value is missing."""
    numbers = parse_numbers(table.cells[place].take(rows), decimal)
    for row in rows[np.isinf(numbers)]:
        text = table.cells[place][int(row)].as_py()
        is_number = _parse(text, decimal) is not None
        remedy = _TOO_LARGE if is_number else f"Write a number, like 12{decimal}5."
        raise table.error(row, f"{table.header.names[place]} is '{text:.40}'. {remedy}")
    return numbers
