"""Reading numbers as people and spreadsheets write them, without guessing."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from .._arrays import Floats
from .._scenario.fields import LARGEST
from .table import Table

_MISSING = {"", "-", "na", "n/a", "n/e", "nan", "null", "none"}
_ENOUGH_VOTES = 100
_TIDY = str.maketrans("−–\u00a0\u202f\u2009’", "--   '", "€$£")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _parse(cell: str, decimal: str) -> float | None:
    text = cell.translate(_TIDY).strip()
    if text.casefold() in _MISSING or text.startswith("#"):  # #N/A, #VALUE! and their kin
        return math.nan
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = f"-{text[1:-1].strip()}"
    elif text.endswith("-") and text[-2].isdigit():
        text = f"-{text[:-1]}"
    if not _GRAMMARS[decimal].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


def find_decimal_mark(table: Table, names: Iterable[str]) -> tuple[str, list[str]]:
    """Return the mark under which most cells are numbers, and notes on what it had to settle."""
    votes: Counter[str] = Counter()
    doubts = []
    for name in names:
        cells = table.column(name)
        own, row = _evidence(cells)
        votes += own
        if row is not None and not own:
            doubts.append((name, row, cells[row]))
    mark = "," if votes[","] > votes["."] else "."
    notes = []
    for name, row, cell in doubts:
        remedy = 'set data.decimal = "." or "," in the scenario.'
        if votes["."] == votes[","] and ("," in cell or table.delimiter != ","):
            raise table.error(
                row, f"'{cell}' could have a decimal mark or a thousands separator: {remedy}"
            )
        if mark not in cell:
            notes.append(
                f"{table.path.name}: {name} '{cell}' is read as {_parse(cell, mark):g}, going by "
                f"the other columns. To confirm that, {remedy}"
            )
    return mark, notes


def _evidence(cells: Sequence[str]) -> tuple[Counter[str], int | None]:
    """Count the cells that fit only one mark, and find the first that fits both, like 1,234."""
    votes: Counter[str] = Counter()
    doubtful = None
    for row, cell in enumerate(cells):
        if "." in cell or "," in cell:
            fits = [mark for mark in ".," if _parse(cell, mark) is not None]
            if len(fits) == 1:
                votes.update(fits)
            elif fits and doubtful is None:
                doubtful = row
            if votes.total() == _ENOUGH_VOTES:
                break
    return votes, doubtful


def read_numbers(table: Table, name: str, rows: Sequence[int], decimal: str) -> Floats:
    """Return the given rows of a column, with NaN where a value is missing."""
    numbers = []
    for row, cell in zip(rows, table.column(name, rows=rows), strict=True):
        number = _parse(cell, decimal)
        if number is None:
            raise table.error(row, f"{name} is '{cell:.40}'. Write a number, like 12{decimal}5.")
        if abs(number) > LARGEST:
            raise table.error(row, f"{name} is '{cell:.40}'. Keep it within ±{LARGEST:g}.")
        numbers.append(number)
    return np.array(numbers, dtype=np.float64)
