"""What a comparison shows: the verdicts, then the figures behind them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marketsim._base.statistics import FEWEST_DAYS, LOSS, UNCLEAR, WIN
from marketsim._output.blocks import Block, Charts, Group, Lines, Report, Series, Text, Verdict
from marketsim._output.result import Charted, RunTables
from marketsim._output.shared_blocks import (
    Summary,
    bars,
    closing,
    date_ticks,
    metrics_table,
    notes,
    setting,
    simulated_days,
    whom,
)
from marketsim._output.wording import (
    OTHERS,
    PARTS,
    WINS,
    against,
    baseline,
    count,
    in_the_baseline,
    listing,
    number,
    overall,
    studied,
    wins_of,
)
from .samples import explorer
from .who_pays import who_pays
from .yardsticks import EXPLAINED, certificate, share_charts, yardsticks

_OPERATOR = "operator_saving"
_CHANGES = {
    "load_gain": ("the {role} gains", "the {role} loses"),
    "imbalance_reduction": (
        "the mean squared imbalance falls by",
        "the mean squared imbalance rises by",
    ),
    "utilities_saving": ("the utilities save", "the utilities pay an extra"),
    _OPERATOR: ("saves", "pays an extra"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EffectTables(Charted):
    comparison: pd.DataFrame
    """The mean of each agent's three metrics, with its 95% interval and verdict."""
    # These four are None only in a comparison that was stored without them.
    daily: pd.DataFrame | None = None
    """The three metrics on each day."""
    breakdown: pd.DataFrame | None = None
    """The parts of the load's gain, unmet energy, and how the operator and the utilities fare."""
    savings: pd.DataFrame | None = None
    """The fall in each participant's daily cost."""
    samples: pd.DataFrame | None = None
    """A few days, period by period."""
    yardsticks: pd.DataFrame | None = None
    """Each agent's share of BI's gain and of perfect foresight's, where one load is studied."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComparisonResult(EffectTables, RunTables):
    """The three wins of each agent. Print it for the verdicts.

    Every table starts with an `agent` column. Those of the runs include the baseline.
    """

    _KIND = "comparison"

    def _overview(self) -> list[Block]:
        headlines = (replace(verdict, detail="") for verdict in _verdicts(self))
        blocks = [*setting(self.summary), *headlines, *_three_wins(self)]
        if self.yardsticks is not None:
            blocks += yardsticks(self.summary, self.yardsticks)
        if self.breakdown is not None:
            table, metrics = self.breakdown, PARTS | OTHERS
            blocks.append(metrics_table(self.summary, table, ["agent"], metrics, intervals=False))
            key = f"The first three columns add up to the {studied(self.summary)}'s gain."
            blocks.append(Text(key, "quiet"))
        return [*blocks, *notes(self.summary)]

    def _report(self) -> Report:
        summary = self.summary
        wins = list(_three_wins(self))
        if self.daily is not None:
            remark = "A steady slope is a steady effect. A step is one day that counts for much."
            wins += [Charts(list(_running_totals(summary, self.daily))), Text(remark, "quiet")]
        blocks = [*_verdicts(self), *setting(summary), *notes(summary)]
        blocks.append(Group("The three wins", wins))
        if (shares := self.yardsticks) is not None:
            nearness = [*yardsticks(summary, shares), *share_charts(shares)]
            nearness += [Text(EXPLAINED, "quiet"), *certificate(summary, self.plans)]
            blocks.append(Group("How near the optimum", nearness))
        if self.breakdown is not None and self.savings is not None:
            blocks += who_pays(summary, self.breakdown, self.savings)
        if self.samples is not None:
            blocks.append(explorer(summary, self.samples, summary["scenario"]["clock"]))
        blocks += closing(summary, {"Under study": whom(summary, summary["loads"])})
        return Report("Is it a triple win?", blocks)


def _verdicts(result: ComparisonResult) -> Iterator[Verdict]:
    summary, wins = result.summary, wins_of(result.summary)
    for agent, rows in result.comparison.groupby("agent", sort=False):
        verdicts = dict(zip(rows["metric"], rows["verdict"], strict=True))
        changes = listing([_change(summary, *row) for row in rows[["metric", "mean"]].to_numpy()])
        detail, outcome = f"On average {changes}.", overall(verdicts.values())
        if result.breakdown is not None:
            saving = result.breakdown.set_index(["agent", "metric"])["mean"]
            detail += f" The operator {_change(summary, _OPERATOR, saving[agent, _OPERATOR])}."
        if rows["low"].isna().all():
            days = count(simulated_days(summary), "day")
            headline = f"No verdict on {agent} from {days}: it takes at least {FEWEST_DAYS}."
        elif outcome == WIN:
            headline = f"{agent} is a triple win{against(summary)}."
        else:
            reasons = [
                f"{phrase} {listing(parties)}"
                for kind, phrase in (
                    (LOSS, "a loss for"),
                    (WIN, "a win for"),
                    (UNCLEAR, "not distinguishable from no change for"),
                )
                if (parties := [wins[name].party for name in wins if verdicts[name] == kind])
            ]
            claim = "is not" if outcome == LOSS else "is not shown to be"
            headline = (
                f"{agent} {claim} a triple win{against(summary)}: it is {'; '.join(reasons)}."
            )
        yield Verdict(headline, detail, outcome)


def _change(summary: Summary, metric: str, mean: float) -> str:
    size = f"{number(abs(mean))} {(WINS | OTHERS)[metric].unit_in(summary)}"
    passive = summary["passive"]["mean_squared_imbalance"]
    if metric == "imbalance_reduction" and passive:
        size += f" ({abs(mean) / passive:,.0%})"
    return f"{_CHANGES[metric][bool(mean < 0)].format(role=studied(summary))} {size}"


def _three_wins(result: ComparisonResult) -> Iterator[Block]:
    summary, table = result.summary, result.comparison
    passive, money = summary["passive"], WINS["load_gain"].unit_in(summary)
    units = whom(summary, summary["loads"])
    alternative = (
        f"running {units} with {baseline(summary)}"
        if against(summary)
        else f"leaving {units} passive"
    )
    yield metrics_table(summary, table, ["agent"], wins_of(summary))
    yield Text(
        f"Each figure is the improvement on {alternative}"
        + (", above its 95% interval." if table["low"].notna().any() else ".")
        + f" {in_the_baseline(summary)}, the cost is {number(passive['load_cost'])} {money} and "
        "the mean squared imbalance in the window is "
        f"{number(passive['mean_squared_imbalance'])} MWh².",
        "quiet",
    )
    yield Charts(
        [
            bars(name, metric.title, metric.unit_in(summary), table[table["metric"] == name])
            for name, metric in wins_of(summary).items()
        ]
    )


def _running_totals(summary: Summary, daily: pd.DataFrame) -> Iterator[Lines]:
    agents = list(daily.groupby("agent", sort=False))
    dates = agents[0][1]["date"].tolist()
    edges = np.arange(len(dates) + 1) - 0.5
    for name, metric in wins_of(summary).items():
        unit = metric.unit_in(summary)
        y_label = unit.removesuffix("/day") if unit.endswith("/day") else f"{unit} × days"
        series = [
            Series(edges, np.append(0, rows[name].cumsum()), label=str(agent), colour=place)
            for place, (agent, rows) in enumerate(agents)
        ]
        title, ticks = f"{metric.title}, added up", date_ticks(dates)
        yield Lines(f"{name}-so-far", title, "Day", y_label, series=series, ticks=ticks)
