"""One comparison, from its checks to its result. Sweeps and the paper's study run many."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice

import pandas as pd

from .._engine.setup import Setup, prepare
from .._engine.simulation import Job, Outcome
from .._plugins import AgentRecipe
from .._results.result import ComparisonResult
from .._scenario.model import Scenario
from .casting import Lineup, choose_units, recast
from .effects import Levels, effect_tables
from .jobs import Finished, Task, run_tasks
from .notes import (
    bidding_notes,
    clipping_notes,
    interval_notes,
    params_notes,
    role_notes,
    unmet_notes,
    unserved_notes,
)
from .samples import sample_days, samples_table
from .setup_notes import setup_notes
from .summary import summarise
from .tables import (
    keeps_ledger,
    labelled_rows,
    ledger_table,
    participants_table,
    periods_table,
    plans_table,
)
from .tally import Tally, Yardstick


class Comparison:
    """Agents against a baseline in one scenario. Constructing it makes every check."""

    def __init__(self, scenario: Scenario, lineup: Lineup, cell: str = "") -> None:
        self._agents, self._cell = lineup.agents, cell
        self._baseline = AgentRecipe(lineup.baseline).label
        self._studied = choose_units(scenario, lineup.units)
        chosen = frozenset(self._studied)
        self.casts = {
            label: recast(scenario, agent, chosen)
            for label, agent in {self._baseline: lineup.baseline, **lineup.agents}.items()
        }
        self.setup = prepare(scenario)
        roles = {self.setup.timetables[name].section.ROLE for name in chosen}
        self._role: str = roles.pop() if len(roles) == 1 else "portfolio"
        self.yardstick = Yardstick(self.setup, chosen)

    def tasks(self, keep_ledger: bool) -> Iterator[Task]:
        """Yield the simulations: every replication with each agent in turn."""
        for recipes in self.casts.values():
            for replication in range(self.setup.scenario.replications):
                yield Task(
                    self.setup, Job(recipes, replication, keep_ledger), self.yardstick, self._cell
                )

    def conclude(self, finished: Iterator[Finished], keep_ledger: bool) -> ComparisonResult:
        """Take what the tasks left, and return the result."""
        setup, yardstick = self.setup, self.yardstick
        runs, tallies = {}, {}
        for label in self.casts:
            runs[label], tallies[label] = _gather(islice(finished, setup.scenario.replications))
        levels = {label: Levels(setup, yardstick, tallies[label], runs[label]) for label in runs}
        baseline = levels[self._baseline]
        effects = {label: effect_tables(setup, baseline, levels[label]) for label in self._agents}
        first = next(iter(effects.values()))
        tables = {name: _by_agent({a: effects[a][name] for a in effects}) for name in first}

        def of_runs(build: Callable[[Setup, list[Outcome]], pd.DataFrame]) -> pd.DataFrame:
            return _by_agent({label: build(setup, runs[label]) for label in runs})

        days, participants = sample_days(first["daily"]), of_runs(participants_table)
        periods = {label: periods_table(setup, runs[label]) for label in runs}
        return ComparisonResult(
            summary=summarise(
                setup,
                participants,
                self._notes(runs),
                agents={name: AgentRecipe(agent).reference for name, agent in self._agents.items()},
                loads=self._studied,
                role=self._role,
                baseline=self._baseline,
                passive=baseline.means(),
            ),
            **tables,
            samples=_by_agent(
                {a: samples_table(days, yardstick, periods[a], tallies[a]) for a in runs}
            ),
            participants=participants,
            periods=_by_agent(periods),
            ledger=of_runs(ledger_table) if keep_ledger else None,
            plans=of_runs(plans_table),
        )

    def _notes(self, runs: Mapping[str, Sequence[Outcome]]) -> Iterator[str]:
        yield from setup_notes(self.setup)
        yield from role_notes(self._role)
        for label in runs:
            yield from params_notes(label, (self.casts[label][name] for name in self._studied))
            yield from clipping_notes(f"With {label}, ", runs[label])
        yield from unmet_notes(self.setup, runs, self._baseline)
        yield from bidding_notes(self.setup, (each[0] for each in runs.values()))
        yield from unserved_notes(runs)
        yield from interval_notes(self.setup.scenario.clock.days)


@contextmanager
def run_comparisons(
    comparisons: Sequence[Comparison], record: str, workers: int, progress: bool
) -> Iterator[Iterator[ComparisonResult]]:
    """Give each comparison's result as it is ready. All their simulations share the workers."""
    setups = [comparison.setup for comparison in comparisons]
    keep_ledger = keeps_ledger(setups, record, runs=len(comparisons[0].casts))
    tasks = [task for comparison in comparisons for task in comparison.tasks(keep_ledger)]
    with run_tasks(tasks, workers, progress) as finished:
        yield (comparison.conclude(finished, keep_ledger) for comparison in comparisons)


def _gather(replications: Iterable[Finished]) -> tuple[list[Outcome], Tally]:
    """Add the tallies up as they arrive: with many utilities they are the bulk of a run."""
    outcomes, total = [], None
    for outcome, tally in replications:
        assert tally
        outcomes.append(outcome)
        total = total.add(tally) if total else tally
    assert total
    return outcomes, total


def _by_agent(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return labelled_rows(({"agent": label}, table) for label, table in tables.items())
