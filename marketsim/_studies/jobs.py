"""The simulations of a study, each of which can run anywhere and writes a record."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

from .._engine.ledger import DayLedger
from .._engine.setup import Setup
from .._engine.simulation import Job, Outcome, simulate
from .._execution.code import Code
from .._execution.local import Here, Processes
from .._execution.place import Write
from .._plugins import AgentRecipe
from .records import write_day, write_end
from .tally import Gauge, Tally

Detail = Literal["totals", "periods", "ledger"]
"""How much of a simulation is kept. Each includes those before it."""


class _Stopwatch:
    """A witness that times all of an agent's calls."""

    seconds = 0.0
    decisions = 0

    def __call__(self, hook: str, method: Callable[[Any], object], given: object) -> object:
        start = time.perf_counter()
        answer = method(given)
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
    gauge: Gauge | None = None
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
        tally = Tally(self.setup, gauge) if gauge else None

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


class Task(NamedTuple):
    """A trial of an agent under inspection."""

    setup: Setup
    job: Job


@contextmanager
def run_tasks(
    tasks: Sequence[Task], workers: int, progress: bool, *, apart: bool
) -> Iterator[Iterator[tuple[Outcome, None]]]:
    """Give the outcomes of an agent's trials with their witnesses, and store nothing."""
    with (Processes(1, Code()) if workers > 1 else Here()).lane() as perform:
        yield ((perform(partial(_outcome, task), len, lambda: True), None) for task in tasks)


def _outcome(task: Task, write: Write) -> Outcome:
    return simulate(*task, lambda day: None)
