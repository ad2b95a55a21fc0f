"""A file or a DataFrame as rows of text, before anyone knows which row is the header."""

import itertools
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._api.arrays import Integers
from marketsim._api.errors import InputError
from marketsim._base.limits import MOST_ROWS

Cells: TypeAlias = pa.Array
"""A column of text, trimmed, with no nulls."""
Row = tuple[int, list[str]]
"""The line on which a row ends, and its cells."""

HEADER_WITHIN = 50
"""Titles and notes may take up this many rows above the header."""
_BATCH = 100_000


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
            rows += itertools.islice(self.rows(), HEADER_WITHIN)
        # A first column called # or #ID is no comment.
        return [row for row in rows if is_filled(row[1]) or re.match(r"#\w*\0", "\0".join(row[1]))]

    def body(self, header: Row, places: Sequence[int]) -> tuple[Integers, list[Cells]]:
        """Return the lines of the rows below a header, and their cells in some columns."""
        (header_line, names), lines = header, array("q")
        width, pick = len(names), itemgetter(*places, 0)  # with the 0, always a tuple
        padded: dict[int, list[int]] = {}
        # Rows are let go one by one. Kept in batches, they triple the time in garbage collection.
        cells: list[str] = []
        chunks = []
        for line, row in self.rows():
            if line <= header_line or not is_filled(row) or row == names:
                continue
            if len(row) != width:
                if "".join(row[width:]).strip():
                    raise self._too_wide(line, len(row), width)
                padded.setdefault(len(row), []).append(line)
                row += [""] * (width - len(row))
            lines.append(line)
            cells += pick(row)
            if len(cells) > _BATCH:
                if len(lines) > MOST_ROWS:
                    raise too_long(self.name)
                chunks.append(_columns(cells, len(places)))
                cells = []
        # Empty cells may pad every row. In one row alone they betray a split number, like 1,250.5.
        counts = {width: len(lines) - sum(map(len, padded.values()))}
        counts |= {length: len(where) for length, where in padded.items()}
        usual = max(width, max(counts, key=counts.__getitem__))
        for length in padded if self.delimiter else ():
            if length > usual:
                raise self._too_wide(padded[length][0], length, width)
        columns = zip(*chunks, _columns(cells, len(places)), strict=True)
        return np.array(lines, dtype=np.int64), list(map(pa.concat_arrays, columns))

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


def _columns(cells: list[str], count: int) -> list[Cells]:
    columns = (pa.array(cells[place :: count + 1], pa.string()) for place in range(count))
    return list(map(pc.utf8_trim_whitespace, columns))


def is_filled(row: list[str]) -> bool:
    """Whether a row is neither empty nor a comment."""
    return ((row and row[0].strip()) or "".join(row).strip())[:1] not in "#"
