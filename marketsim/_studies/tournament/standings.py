"""Ranking agents by their daily gains, without claiming more than the paired days can show."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats
from marketsim._base.statistics import UNCLEAR, interval, with_verdicts
from marketsim._studies.compare.effects import fall


class Gains(NamedTuple):
    """What the agents gained in one scenario, for each unit under study."""

    dates: Sequence[str]
    daily: Floats
    """By agent and day."""

    def of(self, agents: Sequence[int]) -> "Gains":
        return Gains(self.dates, self.daily[list(agents)])


def pairs_table(agents: Sequence[str], gains: Mapping[str, Gains]) -> pd.DataFrame:
    """Return each agent's lead over each other one, as a mean over the scenarios."""
    first, second = np.nonzero(~np.eye(len(agents), dtype=bool))
    leads = _pooled([fall(each.daily[first], each.daily[second]) for each in gains.values()])
    names = pd.Index(agents, dtype=str)
    return with_verdicts(pd.DataFrame({"agent": names[first], "other": names[second], **leads}))


def ranking(
    agents: Sequence[str], gains: Mapping[str, Gains], pairs: pd.DataFrame
) -> list[dict[str, Any]]:
    """Return a row for each agent, best first.

    An agent shares the rank of the one that opened its group, unless it is clearly behind it.
    """
    pooled = _pooled([each.daily for each in gains.values()])
    days = [(scenario, date) for scenario, each in gains.items() for date in each.dates]
    every_day = np.hstack([each.daily for each in gains.values()])
    leads = {(row["agent"], row["other"]): row for row in pairs.to_dict("records")}
    order = np.argsort(-pooled["mean"], kind="stable").tolist()

    rows: list[dict[str, Any]] = []
    rank = 1
    for position, place in enumerate(order, 1):
        agent, worst = agents[place], int(every_day[place].argmin())
        others = (agents[other] for other in order if other != place)
        tied = [other for other in others if leads[agent, other]["verdict"] == UNCLEAR]
        if agents[order[rank - 1]] not in tied:
            rank = position
        behind = leads.get((agents[order[0]], agent), {"mean": 0.0, "low": np.nan, "high": np.nan})
        scenario, date = days[worst]
        row = {"rank": rank, "agent": agent, "tied_with": ", ".join(tied)}
        row |= {key: values[place] for key, values in pooled.items()}
        row.update(behind=behind["mean"], behind_low=behind["low"], behind_high=behind["high"])
        row.update(worst_gain=every_day[place, worst], worst_scenario=scenario, worst_date=date)
        rows.append(row)
    return rows


def _pooled(scenarios: Sequence[Floats]) -> dict[str, Floats]:
    """Return the mean of the scenarios' means with its interval, for each row.

    Scenarios may share their data or their draws. So those of one length are averaged day by day,
    and the margins of different lengths are added, which is safe however they are correlated.
    """
    by_length: dict[int, Floats] = {}
    for daily in scenarios:
        by_length[daily.shape[1]] = by_length.get(daily.shape[1], 0) + daily / len(scenarios)
    parts = [[daily.mean(axis=1), *interval(daily)] for daily in by_length.values()]
    return dict(zip(("mean", "low", "high"), np.sum(parts, axis=0), strict=True))
