"""Splitting a delimited text file into named columns of text, whatever its dialect."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50
"""Titles and notes may take up this many lines above the header."""


def column_key(name: str) -> str:
    """Return a header's name without its case and spacing: "DA Price" is da_price."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@dataclass(frozen=True)
class Table:
    """The rows below a file's header."""

    path: Path
    delimiter: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    """The line of the file on which each row ends."""

    def column(
        self,
        name: str,
        remedy: str = "Add it, or rename a column.",
        rows: Iterable[int] | None = None,
    ) -> list[str]:
        """Return the cells of the column called `name`, in all the rows or in some."""
        places = [place for place, key in enumerate(self.header) if key == column_key(name)]
        if not places:
            # No nearest name is offered: for da_price that would be rt_price.
            found = ", ".join(filter(None, self.header))
            raise InputError(f"{self.path}: no column '{name}' among {found:.300}. {remedy}")
        if len(places) > 1:
            raise InputError(f"{self.path}: several columns are called '{name}'. Keep only one.")
        chosen = self.rows if rows is None else map(self.rows.__getitem__, rows)
        return [row[places[0]].strip() if places[0] < len(row) else "" for row in chosen]

    def error(self, row: int, problem: str) -> InputError:
        """Return the error for a fault in one row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")


def split_table(text: str, path: Path) -> Table:
    """Find the header, and keep the rows below it that hold something."""
    delimiter, header_line, header = _find_header(text, path)
    rows, lines = [], []
    for line, row in _rows(text, delimiter, path):
        filled = "".join(row).strip()
        if line <= header_line or not filled or filled.startswith("#") or row == header:
            continue
        rows.append(row)
        lines.append(line)
    if not rows:
        raise InputError(f"{path}: nothing below the header. Add a row for each period.")
    table = Table(path, delimiter, [column_key(name) for name in header], rows, lines)
    # Empty cells may pad every row. In one row alone they betray a split number, like 1,250.5.
    width = max(len(header), statistics.mode(map(len, rows)))
    for number, row in enumerate(rows):
        if len(row) > width or "".join(row[len(header) :]).strip():
            raise table.error(
                number,
                f"{len(row)} cells, but the header has {len(header)}. Remove the extra cells, or "
                f"put quotes around any that contain {delimiter!r}.",
            )
    return table


def _rows(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote above it."
        ) from None


def _find_header(text: str, path: Path) -> tuple[str, int, list[str]]:
    """Return the delimiter, line and cells of the row that has the most of our column names."""
    top = "".join(itertools.islice(io.StringIO(text), _HEADER_WITHIN))
    known = {"time", "da_price", "da_volume", "imbalance"}
    best, header = 0, None
    for delimiter in _DELIMITERS:
        for line, row in _rows(top, delimiter, path):
            if (score := len(known.intersection(map(column_key, row)))) > best:
                best, header = score, (delimiter, line, row)
    if header is None:
        raise InputError(
            f"{path}: found no header. Start the file with a row that names the columns, like "
            "time,da_price,da_volume,imbalance."
        )
    return header
