"""A file or a DataFrame as rows of text, before anyone knows which row is the header."""

import csv
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, partial
from html import unescape
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._arrays import Integers
from .._errors import InputError
from .._limits import MOST_ROWS, MOST_TABLE_BYTES
from .._text import decode, too_large

Cells: TypeAlias = pa.Array
"""A column of text, trimmed, with no nulls."""
Row = tuple[int, list[str]]
"""The line on which a row ends, and its cells."""

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50
"""Titles and notes may take up this many rows above the header."""
_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class Grid:
    """One sheet, or one way to split a text."""

    name: str
    rows: Callable[[], Iterator[Row]]
    noun: str = "row"
    delimiter: str = ""

    @property
    def title(self) -> str:
        """The name without its folder, which a stored note must not depend on."""
        return Path(self.name).name

    @cached_property
    def top(self) -> list[Row]:
        """The rows that may hold the header."""
        rows: list[Row] = []
        with suppress(InputError):  # a wrong delimiter may leave a quote open; `body` reports it
            rows += itertools.islice(self.rows(), _HEADER_WITHIN)
        return [row for row in rows if _filled(row[1])]

    def body(self, header: Row, places: Sequence[int]) -> tuple[Integers, list[Cells]]:
        """Return the lines of the rows below a header, and their cells in some columns."""
        below = itertools.dropwhile(lambda row: row[0] <= header[0], self.rows())
        names, lines, widths = header[1], [], []
        columns: list[list[Cells]] = [[pa.array([], pa.string())] for _ in places]
        while batch := list(itertools.islice(below, _BATCH)):
            batch = [row for row in batch if row[1] != names and _filled(row[1])]
            lines += [line for line, _ in batch]
            if len(lines) > MOST_ROWS:
                raise too_long(self.name)
            for line, row in batch:
                widths.append(len(row))
                if len(row) < len(names):
                    row += [""] * (len(names) - len(row))
                elif len(row) > len(names) and "".join(row[len(names) :]).strip():
                    raise self._too_wide(line, len(row), len(names))
            for chunks, place in zip(columns, places, strict=True):
                chunks.append(pa.array([row[place] for _, row in batch], pa.string()))
        # Empty cells may pad every row. In one row alone they betray a split number, like 1,250.5.
        usual = max(len(names), int(np.bincount(widths or [0]).argmax()))
        for wide in np.flatnonzero(np.array(widths) > usual) if self.delimiter else ():
            raise self._too_wide(lines[wide], widths[wide], len(names))
        trimmed = [pc.utf8_trim_whitespace(pa.concat_arrays(chunks)) for chunks in columns]
        return np.array(lines, dtype=np.int64), trimmed

    def _too_wide(self, line: int, width: int, names: int) -> InputError:
        quoting = f", or put quotes around any that contain {self.delimiter!r}"
        return InputError(
            f"{self.name}, {self.noun} {line}: {width} cells, but the header has {names}. Remove "
            f"the extra cells{quoting if self.delimiter else ''}."
        )


def too_long(name: str) -> InputError:
    return InputError(
        f"{name} has more than {MOST_ROWS:,} rows, the limit for a table. Keep only the zone "
        "and the years that you need."
    )


def _filled(row: list[str]) -> bool:
    """Whether a row is neither empty nor a comment."""
    return ((row and row[0].strip()) or "".join(row).strip())[:1] not in "#"


def text_grids(content: bytes, path: Path) -> list[Grid]:
    """Return the ways to split a text into cells. Some exports named .xls are web pages."""
    text = decode(content, path).text
    if re.match(r"\s*<", text) and re.search("(?i)<table", text):
        return [Grid(str(path), partial(_page_rows, text))]
    if text.count("\n") > MOST_ROWS + _HEADER_WITHIN:
        raise too_long(str(path))
    lines = text.split("\n")
    return [
        Grid(str(path), partial(_delimited_rows, lines, each, path), "line", each)
        for each in _DELIMITERS
    ]


def _delimited_rows(lines: list[str], delimiter: str, path: Path) -> Iterator[Row]:
    # An unclosed quote swallows the rest of the file, and with it the empty line added here.
    reader = csv.reader(itertools.chain(lines, [""]), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for row in reader:
            if row and reader.line_num > len(lines):
                raise csv.Error("the file ends inside a cell")
            last = reader.line_num
            yield last, row
    except csv.Error as error:
        raise InputError(f"{path}, line {last + 1}: {error}. Close the quote there.") from None


def _page_rows(text: str) -> Iterator[Row]:
    rows = re.finditer(r"(?is)<tr\b.*?(?=<tr\b|</table|\Z)", text)
    for number, row in enumerate(rows, 1):
        cells = []
        for cell in re.split(r"(?i)<t[dh]\b", row[0])[1:]:
            attributes, _, inner = cell.partition(">")
            cells.append(unescape(re.sub("<[^<>]*>", "", inner)).strip())
            if span := re.search(r"(?i)colspan\W*(\d{1,3})", attributes):
                cells += [""] * (int(span[1]) - 1)
        yield number, cells


def workbook_grids(content: bytes, path: Path) -> list[Grid]:
    """Return the sheets of an Excel or OpenDocument workbook."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.infolist()) > MOST_TABLE_BYTES:
                    raise too_large(path, MOST_TABLE_BYTES)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is not a text file, nor a workbook that can be read. Unpack it if it is an "
            "archive, or save it again as xlsx or CSV, without a password."
        ) from None
    return [
        Grid(
            f"{path}, sheet '{sheet.name}'" if len(sheets) > 1 else str(path),
            partial(_sheet_rows, sheet.iter_rows),
        )
        for sheet in sheets
        if sheet.start is not None
    ]


def _sheet_rows(rows: Callable[[], Iterable[Sequence[object]]]) -> Iterator[Row]:
    return enumerate(([as_text(value) for value in row] for row in rows()), 1)


def as_text(value: object) -> str:
    """Write a typed value so that it reads back the same, whatever the file's other cells."""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." else text  # 1.234 could be a thousand
    if isinstance(value, datetime):  # a spreadsheet's 09:00 may be 08:59:59.999
        return (value + timedelta(seconds=0.5)).replace(microsecond=0).isoformat()
    return str(value)
