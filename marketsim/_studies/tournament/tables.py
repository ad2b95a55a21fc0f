"""A tournament's own tables: the leaderboard, the standings in each scenario, and the pairs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from marketsim._output.wording import listing
from marketsim._studies.common.records import Runs
from marketsim._studies.common.tables import labelled_rows
from marketsim._studies.compare.comparison import Contender
from .standings import Gains, pairs_table, ranking

PARTIAL = "partial"
"""The status of an agent that is ranked only in single scenarios."""
_Rows = list[dict[str, Any]]
_TEXT = ("agent", "status", "tied_with", "worst_scenario", "worst_date", "reason")
_COLUMNS = [
    *("rank", "agent", "status", "mean", "low", "high", "behind", "behind_low", "behind_high"),
    *("tied_with", "worst_gain", "worst_scenario", "worst_date", "seconds_per_decision", "reason"),
]


def gains_in(daily: pd.DataFrame, scenario: str, agents: Sequence[str], shares: int) -> Gains:
    own = daily[daily["scenario"] == scenario]
    by_agent = own["load_gain"].to_numpy().reshape(len(agents), -1) / shares
    return Gains(own["date"][: by_agent.shape[1]].tolist(), by_agent)


def rankings(
    agents: Sequence[str],
    failures: Mapping[str, str],
    gains: Mapping[str, Gains],
    entered: Mapping[str, Sequence[str]],
    done: Mapping[str, Mapping[Contender, Runs]],
) -> dict[str, pd.DataFrame]:
    """Return the tables that rank the agents in each scenario, and those of all over them all.

    Means over different scenarios cannot be compared, so the other agents get no overall rank.
    """

    def rank(names: Iterable[str], rivals: Sequence[str]) -> tuple[_Rows, pd.DataFrame]:
        chosen = {name: gains[name].of(list(map(entered[name].index, rivals))) for name in names}
        chosen = chosen or {"": Gains([""], np.zeros((0, 1)))}
        rows = ranking(rivals, chosen, pairs := pairs_table(rivals, chosen))
        for row in rows:
            seconds = np.mean([_seconds_per_decision(done[name][row["agent"]]) for name in chosen])
            row |= {"status": "ranked", "seconds_per_decision": seconds}
        return rows, pairs

    finished = [label for label in agents if label not in failures]
    absent = {it: [name for name in gains if it not in entered[name]] for it in finished}
    rows, pairs = rank(gains, [label for label in finished if not absent[label]])
    rows += [
        {"agent": label, "status": PARTIAL, "reason": f"not entered in {listing(names)}"}
        for label, names in absent.items()
        if names
    ]
    rows += [{"agent": label, "status": "failed", "reason": why} for label, why in failures.items()]
    by_scenario = {name: rank([name], entered[name])[0] for name in gains} or {"": []}
    unused = ["status", "worst_scenario", "reason"]
    standings = labelled_rows(
        ({"scenario": name}, _table(own).drop(columns=unused)) for name, own in by_scenario.items()
    )
    return {"leaderboard": _table(rows), "standings": standings, "pairs": pairs}


def _seconds_per_decision(runs: Runs) -> float:
    seconds, decisions = (sum(run.facts[key] for run in runs) for key in ("seconds", "decisions"))
    return float(seconds / decisions)


def _table(rows: _Rows) -> pd.DataFrame:
    """Return the same columns and types whoever has failed."""
    table = pd.DataFrame(rows, columns=_COLUMNS, dtype=object).fillna(dict.fromkeys(_TEXT, ""))
    return table.astype({name: str if name in _TEXT else float for name in _COLUMNS})
