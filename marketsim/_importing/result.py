"""What an import returns: its data file, and what it took from where."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._api.errors import InputError
from marketsim._base.calendar import format_time
from marketsim._base.files import check_replaceable, check_writable, user_path, write_files
from marketsim._data.file import COLUMNS
from marketsim._output.blocks import Block, Cell, Table, Text
from marketsim._output.result import Shown
from marketsim._output.wording import count, listing

_MOST_GAPS = 3
_FILLS = {"previous": "with the previous value", "linear": "along a line", "zero": "with zeros"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportResult(Shown):
    """A data file's table. Print it for what came from where, the conversions and the gaps."""

    data: pd.DataFrame
    """`time`, and those of our columns that the inputs hold. A missing value is NaN."""
    zone: str | None
    currency: str | None
    """None if neither a file nor the user states it."""
    step_minutes: int
    sources: pd.DataFrame
    """A row for each series that was taken: its file, heading, span and conversions."""
    gaps: pd.DataFrame
    """A row for each gap between a column's first value and its last, filled or not."""
    notes: list[str]
    _inputs: tuple[Path, ...]

    def save(self, path: str | PathLike[str], *, replace: bool = False) -> None:
        """Write the data file. Only `replace` lets it take the place of a different file."""
        check_can_save(path := user_path(path), self._inputs)
        content = _as_csv(self.data)
        if not replace:
            check_replaceable(path, content, "Give --replace, or another --out.")
        write_files({path: content})

    def _overview(self) -> list[Block]:
        data, time = self.data, self.data["time"]
        columns = list(data.columns[1:])
        title = f"{count(len(data), 'period')} of {self.step_minutes} minutes"
        start, end = format_time(time.iloc[0]), format_time(time.iloc[-1])
        setting = f"From {start} to {end} ({time.dt.tz})."
        if "da_price" in data or "rt_price" in data:
            unit = f"{self.currency}/MWh" if self.currency else "a currency that no file states"
            setting += f" Prices are in {unit}."
        rows = []
        for column in columns:
            known = data[column].notna()
            first, last = (f"{time[known].iloc[at]:%Y-%m-%d %H:%M}" for at in (0, -1))
            counts = (f"{flags.sum():,}" for flags in (known, ~known))
            rows.append(list(map(Cell, [column, first, last, *counts])))
        headings = list(map(Cell, ["Column", "First", "Last", "Values", "Missing"]))
        return [
            *_sources(self.sources),
            Text(f"{self.zone}: {title}" if self.zone else title, "title"),
            Text(setting),
            Table(headings, rows, labels=3),
            *_gaps(self.gaps),
            *_completeness(data, columns),
            *(Text(note, "note") for note in self.notes),
        ]


def check_can_save(path: Path, inputs: Iterable[Path]) -> None:
    if path.suffix.lower() in (".parquet", ".xlsx", ".xls", ".toml"):
        raise InputError(f"{path}: a data file is written as CSV. End its name with .csv.")
    check_writable(path, inputs)


def _as_csv(data: pd.DataFrame) -> bytes:
    """Write each number with the fewest digits that read back the same."""
    wall, utc = (data["time"].dt.tz_localize(None), data["time"].dt.tz_convert(None))
    minutes, which = np.unique((wall - utc) // pd.Timedelta(minutes=1), return_inverse=True)
    offsets = [f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.tolist()]
    clock = pc.replace_substring(pa.array(wall.dt.as_unit("s")).cast(pa.string()), " ", "T")
    cells = [pc.binary_join_element_wise(clock, pa.array(offsets).take(which), "")]
    for name in data.columns[1:]:
        cells.append(pa.array(data[name], from_pandas=True).cast(pa.string()).fill_null(""))
    lines = pc.binary_join_element_wise(*cells, ",").to_pylist()
    return "\n".join([",".join(data.columns), *lines, ""]).encode()


def _sources(sources: pd.DataFrame) -> Iterator[Block]:
    for file, rows in sources.groupby("file", sort=False):
        first = rows.iloc[0]
        zone = f", zone {first['zone']}" if first["zone"] else ""
        yield Text(f"{file}: {first['layout']}{zone}", "title")
        yield Text(f"Times are read {first['times']}.", "item")
        for row in rows.to_dict("records"):
            span = f"{count(row['rows'], 'row')}, {row['first']:%Y-%m-%d} to {row['last']:%Y-%m-%d}"
            parts = filter(None, [span, row["currency"], row["conversions"]])
            yield Text(f"{row['column']} is {row['heading']}: {'; '.join(parts)}.", "item")
        yield Text("")


def _gaps(gaps: pd.DataFrame) -> Iterator[Block]:
    if gaps.empty:
        yield Text("No column has a gap between its first value and its last.")
    for column, rows in gaps.groupby("column", sort=False):
        longest = rows.nlargest(_MOST_GAPS, "periods").sort_values("first")
        listed = [
            f"{count(row['periods'], 'period')} from {format_time(row['first'])}"
            for row in longest.to_dict("records")
        ]
        fate = f"filled {_FILLS[fill]}" if (fill := rows["fill"].iloc[0]) else "left empty"
        text = f"{column} has {count(len(rows), 'gap')}, {fate}"
        if len(rows) > _MOST_GAPS:
            text += f", of {count(rows['periods'].sum(), 'period')} in all. The longest"
        yield Text(f"{text}: {listing(listed)}.")


def _completeness(data: pd.DataFrame, columns: list[str]) -> Iterator[Block]:
    whole = data["time"][data[columns].notna().all(axis=1)]
    if whole.empty:
        yield Text("No period has every column. Do the files cover the same days?", "note")
    elif len(whole) < len(data) and len(columns) > 1:
        span = f"{whole.iloc[0]:%Y-%m-%d} to {whole.iloc[-1]:%Y-%m-%d}"
        yield Text(f"Every column has a value in {count(len(whole), 'period')}, from {span}.")
    if absent := [column for column in COLUMNS if column not in columns]:
        yield Text(f"No input holds {listing(absent, 'or')}.")
