"""The simulations of a study, each of which can run anywhere and writes a record."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from marketsim._api.arrays import Floats
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._engine.ledger import DayLedger
from marketsim._engine.outcome import simulate
from marketsim._engine.participant import Job
from marketsim._engine.setup import Setup
from marketsim._units.section import ImbalanceSignal
from .records import write_day, write_end

Detail = Literal["totals", "periods", "ledger"]
"""How much of a simulation is kept. Each includes those before it."""


class Accumulator(Protocol):
    """What a study adds up while a simulation runs."""

    def record(self, ledger: DayLedger) -> None: ...

    def arrays(self, *, periods: bool) -> dict[str, Floats]:
        """Return what to store. Those with a value for each period may not be wanted."""


@dataclass(eq=False)
class _Stopwatch:
    """A monitor that times an agent's calls, but for any that loads a module, such as a kernel."""

    seconds: float = 0.0
    decisions: int = 0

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
    accumulator: Callable[[int], Accumulator] | None = None
    """Makes one for a replication."""
    options: object = None
    """Plain values that say what it adds up, by which a resumed study knows it."""
    cell: str = ""
    timed: Sequence[str] = ()
    """The units whose agents are timed."""
    signals: Mapping[str, ImbalanceSignal] = field(default_factory=dict)
    """As in `Job`."""

    def __len__(self) -> int:
        return self.setup.scenario.replications

    def simulate(
        self, replication: int, path: Path, each_day: Callable[[], None] = lambda: None
    ) -> None:
        """Run one replication and write its record. This is the task that travels to a worker."""
        sums, stopwatch = self.accumulator(replication) if self.accumulator else None, _Stopwatch()
        periods = self.detail != "totals" or replication == 0  # which has the sample days
        job = Job(self.agents, replication, dict.fromkeys(self.timed, stopwatch), self.signals)

        def watch(day: DayLedger) -> None:
            if sums:
                sums.record(day)
            if self.detail == "ledger":
                write_day(file, day)
            each_day()

        with path.open("wb") as file:
            outcome = simulate(self.setup, job, watch)
            arrays = sums.arrays(periods=periods) if sums else {}
            arrays |= outcome.series if periods else {}
            write_end(file, outcome, arrays, **asdict(stopwatch))
