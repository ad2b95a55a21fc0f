"""The simulations of a study, each of which can run anywhere and writes a record."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from marketsim._base.agent_recipe import AgentRecipe
from marketsim._engine.ledger import DayLedger
from marketsim._engine.outcome import Job, simulate
from marketsim._engine.setup import Setup
from marketsim._execution.executor import Write
from marketsim._studies.compare.daily_totals import Accounting, DailyTotals

from .records import write_day, write_end

Detail = Literal["totals", "periods", "ledger"]
"""How much of a simulation is kept. Each includes those before it."""


class _Stopwatch:
    """A witness that times an agent's calls, but for any that loads a module, such as a kernel."""

    seconds = 0.0
    decisions = 0

    def __call__(self, hook: str, method: Callable[[Any], object], given: object) -> object:
        modules, start = len(sys.modules), time.perf_counter()
        answer = method(given)
        if len(sys.modules) == modules:
            self.seconds += time.perf_counter() - start
        self.decisions += hook == "act"
        return answer


@dataclass(frozen=True, eq=False)
class Batch:
    """All the replications of one scenario with the same agents."""

    setup: Setup
    agents: Mapping[str, AgentRecipe]
    """By the name of each unit."""
    detail: Detail
    gauge: Accounting | None = None
    """What to measure them by, if they are part of a comparison."""
    cell: str = ""
    timed: Sequence[str] = ()
    """The units whose agents are timed."""

    def __len__(self) -> int:
        return self.setup.scenario.replications

    def simulate(
        self, replication: int, write: Write, each_day: Callable[[], None] = lambda: None
    ) -> None:
        """Run one replication and write its record. This is the task that travels to a worker."""
        gauge, stopwatch = self.gauge, _Stopwatch()
        tally = DailyTotals(self.setup, gauge) if gauge else None

        def watch(day: DayLedger) -> None:
            if tally and gauge:
                tally.record(gauge, day)
            if self.detail == "ledger":
                write_day(write, day)
            each_day()

        job = Job(self.agents, replication, dict.fromkeys(self.timed, stopwatch))
        write_end(
            write,
            simulate(self.setup, job, watch),
            tally,
            periods=self.detail != "totals" or replication == 0,  # which has the sample days
            seconds=stopwatch.seconds,
            decisions=stopwatch.decisions,
        )
