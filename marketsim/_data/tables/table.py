"""Finding a table's header in a file, and taking out the columns that are wanted."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import pyarrow.compute as pc

from marketsim._api.arrays import Flags, Integers
from marketsim._api.errors import InputError
from marketsim._base.files import plain_key
from .frames import parquet_grid, workbook_grids
from .grids import Cells, Grid
from .texts import text_grids

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def file_grids(content: bytes, path: Path) -> list[Grid]:
    """Return the ways to see a file as rows. Its content says what it is, and not its name."""
    if content.startswith(_WORKBOOKS):
        return workbook_grids(content, path)
    if content.startswith(b"PAR1"):
        return [parquet_grid(content, path)]
    return text_grids(content, path)


@dataclass(frozen=True, eq=False)
class Header:
    """One of a grid's first rows, taken as the names of its columns."""

    ROW: ClassVar[str] = "period"
    """What each row below stands for."""

    grid: Grid
    position: int

    @cached_property
    def names(self) -> list[str]:
        return [" ".join(name.split()) for name in self.grid.top[self.position][1]]

    @property
    def listed(self) -> str:
        return f"{', '.join(filter(None, self.names)):.400}"

    def place(self, name: str) -> int | None:
        """Return the column of that name, in any case and spacing, unless there is none."""
        key = plain_key(name)
        places = [place for place, own in enumerate(self.names) if plain_key(own) == key]
        if len(places) > 1:
            raise self.error(f"several columns are called '{name}'. Keep only one.")
        return places[0] if places else None

    def needed(self, name: str, remedy: str = "") -> int:
        """Return the column of that name, or ask for it."""
        if (place := self.place(name)) is None:
            # No nearest name is offered: for da_price that would be rt_price.
            remedy = remedy or "Add it, or rename a column."
            raise self.error(f"no column '{name}' among {self.listed}. {remedy}")
        return place

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.grid.name}: {problem}")

    def table(self, places: Iterable[int]) -> "Table":
        """Read some columns of the rows below."""
        places = list(dict.fromkeys(places))
        lines, columns = self.grid.body(self.grid.top[self.position], places)
        if not len(lines):
            raise self.error(f"nothing below the header. Add a row for each {self.ROW}.")
        return Table(self, dict(zip(places, columns, strict=True)), lines)


def best_headers(grids: Iterable[Grid], score: Callable[[Header], int]) -> list[Header]:
    """Return, for each sheet, the first of the rows that score highest, if any scores at all."""
    best: dict[str, tuple[int, Header]] = {}
    for header in (Header(grid, at) for grid in grids for at in range(len(grid.top))):
        if (points := score(header)) > best.get(header.grid.name, (0,))[0]:
            best[header.grid.name] = points, header
    return [header for _, header in best.values()]


@dataclass(frozen=True, eq=False)
class Table:
    """Some columns of the rows below a header."""

    header: Header
    cells: dict[int, Cells]
    """By the column's place in the header."""
    lines: Integers

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Integers) -> "Table":
        cells = {place: column.take(rows) for place, column in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines[rows])

    def cell(self, place: int, row: int) -> str:
        """Return a cell, cut short for a message."""
        return f"{self.cells[place][int(row)].as_py():.70}"

    def where(self, row: int) -> str:
        grid = self.header.grid
        return f"{grid.name}, {grid.noun} {self.lines[row]}"

    def error(self, row: int, problem: str) -> InputError:
        """Return the error for a fault in one row."""
        return InputError(f"{self.where(row)}: {problem}")


def distinct(cells: Cells) -> tuple[list[str], Integers]:
    """Return the different texts in a column, and which of them each cell is."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype("int64")


def matching(cells: Cells, pattern: str) -> Flags:
    """Return which cells have a match of a pattern, in RE2's syntax."""
    flags: Flags = pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)
    return flags
