"""From the records of finished simulations to the tables of a result, a piece at a time."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._engine.ledger import ENTRIES
from .._engine.setup import Setup
from .._results.streams import PIECE_ROWS, Stream
from .records import Record, Runs

_PERIOD_COLUMNS = {
    "background_imbalance": "background",
    "net_imbalance": "net_imbalance",
    "rt_price": "rt_price",
    "unserved_energy": "unserved",
}


def run_tables(setup: Setup, runs: Runs, *, ledger: bool) -> dict[str, Stream]:
    """Return the tables that have rows for every replication. They can be read while `runs` can."""
    figures = tuple(dict.fromkeys(name for record in runs for name in record.facts["figures"]))
    return {
        "periods": Stream(lambda: (periods_of(setup, record) for record in runs)),
        **({"ledger": Stream(lambda: _ledger(setup, runs))} if ledger else {}),
        "participants": Stream(lambda: (_participants(setup, record) for record in runs)),
        "plans": Stream(lambda: (_plans(setup, record, figures) for record in runs), figures),
    }


def periods_of(setup: Setup, record: Record) -> pd.DataFrame:
    """A row for each period."""
    return pd.DataFrame(
        {
            "replication": record.replication,
            "time": period_times(setup),
            "da_price": record["da_price"],
            "da_volume": setup.data.da_volume,
            **{column: record[name] for column, name in _PERIOD_COLUMNS.items()},
        }
    )


def _ledger(setup: Setup, runs: Runs) -> Iterator[pd.DataFrame]:
    """A row for each replication, period and participant."""
    names, times = pd.Index(setup.participants), period_times(setup)
    rows = len(times) * len(names)
    for record in runs:
        for first in range(0, rows, PIECE_ROWS):
            period, column = np.divmod(np.arange(first, min(first + PIECE_ROWS, rows)), len(names))
            yield pd.DataFrame(
                {
                    "replication": record.replication,
                    "time": times.take(period),
                    "participant": names.take(column),
                    **dict(zip(ENTRIES, record.ledger(first, len(period)).T, strict=True)),
                }
            )


def _participants(setup: Setup, record: Record) -> pd.DataFrame:
    """A row for each participant, with its totals over all the days."""
    others = setup.scenario.utilities.count + 1
    return pd.DataFrame(
        {
            "replication": record.replication,
            "participant": setup.participants,
            "role": setup.roles,
            **dict(zip(ENTRIES, record["totals"], strict=True)),
            "unmet_energy": record["unmet_energy"],
            "clipped_actions": np.pad(record["clipped_actions"], (0, others)).astype(np.int64),
        }
    )


def _plans(setup: Setup, record: Record, figures: Iterable[str]) -> pd.DataFrame:
    """A row for each plan that returned figures, with a column for each figure."""
    units, periods, *values = record["plans"].T
    own = dict(zip(record.facts["figures"], values, strict=True))
    return pd.DataFrame(
        {
            "replication": np.full(len(units), record.replication, dtype=np.int64),
            "time": period_times(setup).take(periods.astype(np.int64)),
            "participant": pd.Index(list(setup.timetables), dtype=str)[units.astype(np.int64)],
            **{name: own.get(name, np.nan) for name in figures},
        }
    )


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
