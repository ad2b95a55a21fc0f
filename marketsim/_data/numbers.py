"""Reading numbers as people and spreadsheets write them, without guessing."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from .._arrays import Floats
from .._scenario.fields import LARGEST
from .table import Table

_MISSING = {"", "-", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"}
_TIDY = str.maketrans("−–\u00a0\u202f\u2009’", "--   '", "€$£")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _parse(cell: str, decimal: str) -> float | None:
    text = cell.translate(_TIDY).strip()
    if text.casefold() in _MISSING:
        return math.nan
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = f"-{text[1:-1].strip()}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if not _GRAMMARS[decimal].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


def find_decimal_mark(table: Table, columns: Iterable[Sequence[str]]) -> str:
    """Return the mark under which the most cells are numbers. 1,234 alone could be either."""
    votes = dict.fromkeys(".,", 0)
    doubtful: tuple[int, str] | None = None
    for cells in columns:
        for row, cell in enumerate(cells):
            if "." not in cell and "," not in cell:
                continue
            fits = [mark for mark in votes if _parse(cell, mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits and ("," in cell or table.delimiter != ","):
                doubtful = doubtful or (row, cell)
            if max(votes.values()) >= 100:
                break
    if doubtful and votes["."] == votes[","]:
        raise table.error(
            doubtful[0],
            f"'{doubtful[1]}' could have a decimal mark or a thousands separator. "
            'Set data.decimal = "." or "," in the scenario.',
        )
    return "," if votes[","] > votes["."] else "."


def read_numbers(table: Table, name: str, rows: Iterable[int], decimal: str) -> Floats:
    """Return the given rows of a column, with NaN where a value is missing."""
    cells, numbers = table.column(name), []
    for row in rows:
        number = _parse(cells[row], decimal)
        if number is None:
            raise table.error(
                row, f"{name} is '{cells[row]:.40}'. Write a number, like 12{decimal}5."
            )
        if abs(number) > LARGEST:
            raise table.error(row, f"{name} is '{cells[row]:.40}'. Keep it within ±{LARGEST:g}.")
        numbers.append(number)
    return np.array(numbers, dtype=np.float64)
