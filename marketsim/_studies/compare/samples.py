"""A few days of a comparison, period by period, for a reader to explore."""

import numpy as np
import pandas as pd

from marketsim._engine.setup import Setup
from marketsim._studies.common.records import Record
from marketsim._studies.common.tables import periods_table

from .daily_totals import Accounting


def sample_days(daily: pd.DataFrame) -> dict[int, str]:
    """Choose days by one agent's daily wins. Return each day's number, with the reason."""
    by_gain = np.argsort(daily["load_gain"].to_numpy(), kind="stable")
    reasons = {
        "median gain": by_gain[len(by_gain) // 2],
        "highest gain": by_gain[-1],
        "lowest gain": by_gain[0],
        "worst for the grid": daily["imbalance_reduction"].to_numpy().argmin(),
    }
    days: dict[int, list[str]] = {}
    for reason, day in reasons.items():
        days.setdefault(int(day), []).append(reason)
    return {day: ", ".join(why) for day, why in days.items()}


def samples_table(
    setup: Setup, accounting: Accounting, days: dict[int, str], run: Record
) -> pd.DataFrame:
    """Return those days of one replication, with the studied loads' energy."""
    chosen = np.concatenate([np.flatnonzero(accounting.day == day) for day in days])
    table = periods_table(setup, [run]).iloc[chosen]
    table = table.drop(columns=["replication", "da_volume", "unserved_energy"])
    table.insert(0, "sample", [days[day] for day in accounting.day[chosen].tolist()])
    return table.assign(scheduled=run["scheduled"][chosen], metered=run["metered"][chosen])
