"""From the arrays of finished simulations to the tables of a result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._engine.ledger import ENTRIES
from .._engine.setup import Setup
from .._engine.simulation import Outcome
from .._errors import InputError
from .._scenario.model import origin

_MOST_LEDGER_ROWS = 100_000_000


def keeps_ledger(setups: Sequence[Setup], record: str, runs: int) -> bool:
    """Return whether `record` asks for the ledger, unless `runs` runs of each would not fit."""
    if record not in ("full", "summary"):
        raise InputError(f"record is {record!r}. Choose 'full' or 'summary'.")
    rows = runs * sum(
        setup.scenario.replications * len(setup.calendar) * len(setup.participants)
        for setup in setups
    )
    if record == "full" and rows > _MOST_LEDGER_ROWS:
        raise InputError(
            f"{origin(setups[0].scenario).name}: the ledger would have {rows:,} rows, and at "
            f"most {_MOST_LEDGER_ROWS:,} are kept. Use --record summary, or simulate less."
        )
    return record == "full"


def periods_table(setup: Setup, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each replication and period."""
    times = period_times(setup)
    return _stacked(
        outcomes,
        lambda outcome: {
            "time": times,
            "da_price": outcome.da_price,
            "da_volume": setup.data.da_volume,
            "background_imbalance": outcome.background,
            "net_imbalance": outcome.net_imbalance,
            "rt_price": outcome.rt_price,
            "unserved_energy": outcome.unserved,
        },
    )


def ledger_table(setup: Setup, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each replication, period and participant."""
    names = pd.Index(setup.participants)
    times = period_times(setup).repeat(len(names))
    participants = names.take(np.tile(np.arange(len(names)), len(setup.calendar)))
    return _stacked(
        outcomes,
        lambda outcome: {
            "time": times,
            "participant": participants,
            **dict(zip(ENTRIES, outcome.ledger.reshape(len(ENTRIES), -1), strict=True)),
        },
    )


def participants_table(setup: Setup, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each replication and participant, with its totals over all the days."""
    others = [0] * (setup.scenario.utilities.count + 1)
    return _stacked(
        outcomes,
        lambda outcome: {
            "participant": setup.participants,
            "role": setup.roles,
            **dict(zip(ENTRIES, outcome.totals, strict=True)),
            "unmet_energy": outcome.unmet_energy,
            "clipped_actions": [log.clipped_actions for log in outcome.logs.values()] + others,
        },
    )


def plans_table(setup: Setup, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each plan that returned figures, with a column for each figure."""
    plans = [
        (outcome.replication, period, name, figures)
        for outcome in outcomes
        for name, log in outcome.logs.items()
        for period, figures in log.plans
    ]
    replications, periods, names, figures = zip(*plans, strict=True) if plans else ((),) * 4
    keys = pd.DataFrame(
        {
            "replication": np.array(replications, dtype=np.int64),
            "time": period_times(setup).take(np.array(periods, dtype=np.int64)),
            "participant": pd.Index(names, dtype=str),
        }
    )
    return keys.join(pd.DataFrame(list(figures)))


def labelled_rows(parts: Iterable[tuple[Mapping[str, Any], pd.DataFrame]]) -> pd.DataFrame:
    """Stack tables, each behind columns that hold its labels."""
    return pd.concat(
        [
            pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)
            for labels, table in parts
        ],
        ignore_index=True,
    )


def _stacked(
    outcomes: Sequence[Outcome], columns: Callable[[Outcome], dict[str, Any]]
) -> pd.DataFrame:
    parts = (pd.DataFrame({"replication": run.replication, **columns(run)}) for run in outcomes)
    return pd.concat(parts, ignore_index=True)


def period_times(setup: Setup) -> pd.DatetimeIndex:
    """Return the local start of each period."""
    utc = pd.to_datetime(setup.calendar.starts, unit="s", utc=True).as_unit("us")
    return utc.tz_convert(setup.scenario.clock.timezone)
