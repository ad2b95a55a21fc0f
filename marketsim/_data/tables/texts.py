"""Delimited text and web pages as grids."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from html import unescape
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from marketsim._api.arrays import Integers
from marketsim._api.errors import InputError
from marketsim._base.files import decode
from marketsim._base.limits import MOST_ROWS
from .grids import HEADER_WITHIN, Cells, Grid, Row, is_filled, too_long

_DELIMITERS = ",;\t|"


def text_grids(content: bytes, path: Path) -> list[Grid]:
    """Return the ways to split a text into cells. Some exports named .xls are web pages."""
    text = decode(content, path).text
    if re.match(r"\s*<", text) and re.search("(?i)<table", text):
        return [Grid(str(path), partial(_page_rows, text))]
    if text.count("\n") > MOST_ROWS + HEADER_WITHIN:
        raise too_long(str(path))
    lines = text.removesuffix("\n").split("\n")
    rows = {each: partial(_delimited_rows, lines, each, path) for each in _DELIMITERS}
    return [_Delimited(str(path), rows[each], "line", each, lines=lines) for each in _DELIMITERS]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Delimited(Grid):
    lines: list[str]

    def body(self, header: Row, places: Sequence[int]) -> tuple[Integers, list[Cells]]:
        """Arrow splits a regular file five times faster. Any other is read row by row."""
        (start, names), lines = header, self.lines[header[0] :]
        text, keys = "\n".join([*lines, ""]).encode(), list(map(str, range(len(names))))
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(text),
                arrow_csv.ReadOptions(column_names=keys, use_threads=False),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(keys, pa.string()),
                    include_columns=[keys[place] for place in {0, *places}],
                ),
            )
        except pa.ArrowInvalid:
            return super().body(header, places)
        if len(table) != len(lines) or b' "' in text or lines[-1].count('"') % 2:
            return super().body(header, places)

        def column(place: int) -> Cells:
            return pc.utf8_trim_whitespace(table[keys[place]].combine_chunks())

        kept, first = np.ones(len(lines), dtype=bool), pc.utf8_slice_codeunits(column(0), 0, 1)
        odd = pc.is_in(first, pa.array(["", "#"])), pc.equal(column(0), names[0].strip())
        for at in np.flatnonzero(pc.or_(*odd)).tolist():
            row = next(csv.reader([lines[at]], delimiter=self.delimiter, skipinitialspace=True))
            kept[at] = is_filled(row) and row != names
        return start + 1 + np.flatnonzero(kept), [column(place).filter(kept) for place in places]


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
