"""What the studies return."""

from dataclasses import dataclass

import pandas as pd

from marketsim._report import comparison, reproduction, run, sweep, tournament, trace
from marketsim._report.blocks import Block, Report

from .base import Charted, Result

RUN_TABLES = ("periods", "ledger", "participants", "plans")
"""The tables that have rows for every replication."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Runs(Result):
    periods: pd.DataFrame
    """Prices and imbalances in each replication and period."""
    ledger: pd.DataFrame | None = None
    """Energy and bills of each participant in each period; None with `record="summary"`."""
    participants: pd.DataFrame
    """Each participant's totals in each replication."""
    plans: pd.DataFrame
    """The figures that agents returned from `plan`, such as QARG's iterations and bound."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Reported(Charted):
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
class RunResult(_Runs):
    """The tables of one scenario. Print it for the bills per day."""

    _KIND = "run"

    def _overview(self) -> list[Block]:
        return run.overview(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComparisonResult(_Reported, _Runs):
    """The three wins of each agent. Print it for the verdicts.

    Every table starts with an `agent` column. Those of the runs include the baseline.
    """

    _KIND = "comparison"

    def _overview(self) -> list[Block]:
        return comparison.overview(self)

    def _report(self) -> Report:
        return comparison.report(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult(_Reported):
    """The tables of a comparison for each cell, behind a column for each varied key."""

    _KIND = "sweep"
    _FULL_ONLY = RUN_TABLES

    # The tables of the runs, which are None with `record="summary"`.
    periods: pd.DataFrame | None = None
    ledger: pd.DataFrame | None = None
    participants: pd.DataFrame | None = None
    plans: pd.DataFrame | None = None

    def _overview(self) -> list[Block]:
        return sweep.overview(self)

    def _report(self) -> Report:
        return sweep.report(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReproductionResult(SweepResult):
    """The paper's experiments: a sweep over `rule`, `shortfall` and `energy`, and its claims."""

    _KIND = "reproduction"

    claims: pd.DataFrame
    """Each of the paper's claims beside our value in each setting, with the verdict."""
    series: pd.DataFrame
    """Figure 2: the data."""
    checks: pd.DataFrame
    """Figure 3: the imbalance's correlations, and its mean by hour."""
    decisions: pd.DataFrame
    """Figure 4: QARG's deviations on three days."""
    timings: pd.DataFrame
    """Figure 8: the time of one plan."""

    def _overview(self) -> list[Block]:
        return reproduction.overview(self)

    def _report(self) -> Report:
        return reproduction.report(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TournamentResult(_Reported):
    """The leaderboard, and the tables of a comparison behind a column `scenario`."""

    _KIND = "tournament"

    leaderboard: pd.DataFrame
    """A row for each agent, best first, and then those that failed."""
    standings: pd.DataFrame
    """The same for each scenario, without those."""
    pairs: pd.DataFrame
    """Each agent's lead over each other one, with its paired interval."""

    @property
    def failures(self) -> dict[str, str]:
        """The reason for each agent that failed."""
        failed = self.leaderboard[self.leaderboard["status"] == "failed"]
        return dict(zip(failed["agent"], failed["reason"], strict=True))

    def _overview(self) -> list[Block]:
        return tournament.overview(self)

    def _report(self) -> Report:
        return tournament.report(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TraceResult(Charted):
    """One window of an agent, and of the agent beside it."""

    _KIND = "trace"

    steps: pd.DataFrame
    """What each saw, did and paid in each period."""
    bids: pd.DataFrame
    """What each bid for those periods, if it bids."""

    def _overview(self) -> list[Block]:
        return trace.overview(self)

    def _report(self) -> Report:
        return trace.report(self)
