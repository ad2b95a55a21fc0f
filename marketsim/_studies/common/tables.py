"""From the records of finished simulations to the tables of a result, a piece at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats, Integers
from marketsim._engine.setup import Setup
from marketsim._output.table_files import PIECE_ROWS, Stream
from .records import Record, Runs

_Build = Callable[[Setup, Sequence[Record]], pd.DataFrame]


def run_tables(setup: Setup, runs: Runs, *, ledger: bool) -> dict[str, Stream]:
    """Return the tables that have rows for every replication. They can be read while `runs` can."""
    figures = tuple(dict.fromkeys(name for record in runs for name in record.facts["figures"]))
    plans = len(setup.days) * len(setup.units)

    def pieces(build: _Build, rows_each: int) -> Iterator[pd.DataFrame]:
        records, together = iter(runs), 1 + PIECE_ROWS // max(rows_each, 100)
        while some := list(islice(records, together)):
            yield build(setup, some)

    return {
        "periods": Stream(partial(pieces, periods_table, len(setup.calendar))),
        **({"ledger": Stream(partial(_ledger, setup, runs))} if ledger else {}),
        "participants": Stream(partial(pieces, _participants, len(setup.participants))),
        "plans": Stream(partial(pieces, partial(_plans, figures), plans), figures),
    }


def periods_table(setup: Setup, records: Sequence[Record]) -> pd.DataFrame:
    """A row for each replication and period."""
    replications, period = _grid(records, len(setup.calendar))
    return pd.DataFrame(
        {
            "replication": replications,
            "time": period_times(setup).take(period),
            **{name: _joined(records, name) for name in setup.columns.series},
        }
    )


def _ledger(setup: Setup, runs: Runs) -> Iterator[pd.DataFrame]:
    """A row for each replication, period and participant."""
    names, times = pd.Index(setup.participants), period_times(setup)
    rows, entries = len(times) * len(names), setup.columns.entries
    for record in runs:
        for first in range(0, rows, PIECE_ROWS):
            period, column = np.divmod(np.arange(first, min(first + PIECE_ROWS, rows)), len(names))
            amounts = record.ledger(first, len(period), len(entries)).T
            yield pd.DataFrame(
                {
                    "replication": record.replication,
                    "time": times.take(period),
                    "participant": names.take(column),
                    **setup.columns.table(amounts),
                }
            )


def _participants(setup: Setup, records: Sequence[Record]) -> pd.DataFrame:
    """A row for each replication and participant, with its totals over all the days."""
    replications, column = _grid(records, len(setup.participants))
    clipped = np.zeros(len(column), dtype=np.int64)
    clipped[column < len(setup.units)] = _joined(records, "clipped_actions")
    return pd.DataFrame(
        {
            "replication": replications,
            "participant": pd.Index(setup.participants).take(column),
            "role": pd.Index(setup.roles).take(column),
            **setup.columns.table(_joined(records, "totals")),
            "unmet_energy": _joined(records, "unmet_energy"),
            "clipped_actions": clipped,
        }
    )


def _plans(figures: Sequence[str], setup: Setup, records: Sequence[Record]) -> pd.DataFrame:
    """A row for each plan that returned figures, with a column for each figure."""
    parts = []
    for record in records:
        plans = record["plans"]
        part = np.full((len(plans), 3 + len(figures)), np.nan)
        part[:, 0] = record.replication
        part[:, [1, 2, *(3 + figures.index(name) for name in record.facts["figures"])]] = plans
        parts.append(part)
    columns = np.concatenate(parts).T
    replications, units, periods = columns[:3].astype(np.int64)
    return pd.DataFrame(
        {
            "replication": replications,
            "time": period_times(setup).take(periods),
            "participant": pd.Index(list(setup.units), dtype=str).take(units),
            **dict(zip(figures, columns[3:], strict=True)),
        }
    )


def _grid(records: Sequence[Record], rows: int) -> tuple[Integers, Integers]:
    """Return each row's replication, and its place within that."""
    numbers = np.array([record.replication for record in records], dtype=np.int64)
    return numbers.repeat(rows), np.tile(np.arange(rows), len(records))


def _joined(records: Sequence[Record], name: str) -> Floats:
    return np.concatenate([record[name] for record in records], axis=-1)


def labelled_rows(parts: Iterable[tuple[Mapping[str, Any], pd.DataFrame]]) -> pd.DataFrame:
    """Stack tables, each behind columns that hold its labels."""
    return pd.concat([_behind(labels, table) for labels, table in parts], ignore_index=True)


def labelled_stream(parts: Iterable[tuple[Mapping[str, Any], Stream]]) -> Stream:
    """Do the same with streams. A figure that one of them lacks is empty in its rows."""
    parts = list(parts)
    figures = tuple(dict.fromkeys(name for _, part in parts for name in part.figures))

    def pieces() -> Iterator[pd.DataFrame]:
        for labels, part in parts:
            for piece in part.pieces():
                if part.figures != figures:
                    keys = piece.columns.drop(list(part.figures))
                    piece = piece.reindex(columns=[*keys, *figures])
                yield _behind(labels, piece)

    return Stream(pieces, figures)


def _behind(labels: Mapping[str, Any], table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)


def period_times(setup: Setup) -> pd.DatetimeIndex:
    """Return the local start of each period."""
    utc = pd.DatetimeIndex(setup.calendar.starts.astype("datetime64[s]"), tz="UTC").as_unit("us")
    return utc.tz_convert(setup.scenario.clock.timezone)
