"""What an import shows: what it took from where, each conversion, the span and the gaps."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from marketsim._calendar import spell
from marketsim._data.file import COLUMNS

from .blocks import Block, Cell, Table, Text
from .wording import count, listing

if TYPE_CHECKING:
    from marketsim._results.imported import ImportResult

_MOST_GAPS = 3
_FILLS = {"previous": "with the previous value", "linear": "along a line", "zero": "with zeros"}


def overview(result: "ImportResult") -> list[Block]:
    data, time = result.data, result.data["time"]
    columns = list(data.columns[1:])
    title = f"{count(len(data), 'period')} of {result.step_minutes} minutes"
    setting = f"From {spell(time.iloc[0])} to {spell(time.iloc[-1])} ({time.dt.tz})."
    if "da_price" in data or "rt_price" in data:
        stated = (
            f"in {result.currency}/MWh" if result.currency else "in a currency that no file states"
        )
        setting += f" Prices are {stated}."
    rows = [
        [
            Cell(column),
            *(Cell(f"{time[known].iloc[end]:%Y-%m-%d %H:%M}") for end in (0, -1)),
            *(Cell(f"{flags.sum():,}") for flags in (known, ~known)),
        ]
        for column in columns
        for known in [data[column].notna()]
    ]
    headings = list(map(Cell, ["Column", "First", "Last", "Values", "Missing"]))
    return [
        *_sources(result.sources),
        Text(f"{result.zone}: {title}" if result.zone else title, "title"),
        Text(setting),
        Table(headings, rows, labels=3),
        *_gaps(result.gaps),
        *_completeness(data, columns),
        *(Text(note, "note") for note in result.notes),
    ]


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
            f"{count(row['periods'], 'period')} from {spell(row['first'])}"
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
