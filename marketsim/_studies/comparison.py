"""One comparison, from its checks to its result. Sweeps and the paper's study run many."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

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
from .tally import Gauge, Tally

_BI = AgentRecipe("bi")
_UNLISTED_BI = AgentRecipe("bi", {"bounds": False})

Cast = str | None
"""The label of the baseline or of an agent. None is BI where it runs only as a yardstick."""


class Runs(NamedTuple):
    """What all the replications with one agent leave."""

    outcomes: list[Outcome]
    tally: Tally


class Comparison:
    """Agents against a baseline in one scenario. Constructing it makes every check."""

    def __init__(self, scenario: Scenario, lineup: Lineup, cell: str = "") -> None:
        self._agents, self._cell = lineup.agents, cell
        self._baseline = AgentRecipe(lineup.baseline).label
        self.studied = studied = choose_units(scenario, lineup.units)
        chosen = frozenset(studied)
        self.casts: dict[Cast, dict[str, AgentRecipe]] = {
            label: recast(scenario, agent, chosen)
            for label, agent in {self._baseline: lineup.baseline, **lineup.agents}.items()
        }
        self.setup = prepare(scenario)
        roles = {self.setup.timetables[name].section.ROLE for name in chosen}
        self._role: str = roles.pop() if len(roles) == 1 else "portfolio"

        alone = lineup.yardsticks and self._role == "load" and len(studied) == 1
        self.gauge = Gauge(self.setup, chosen, studied[0] if alone else None)
        self._bi = next((key for key, cast in self.casts.items() if cast[studied[0]] == _BI), None)
        if alone and self._bi is None:
            self.casts[None] = self.casts[self._baseline] | {studied[0]: _UNLISTED_BI}

    def tasks(self, cast: Cast, keep_ledger: bool) -> Iterator[Task]:
        """Yield the simulation of every replication with one agent."""
        for replication in range(self.setup.scenario.replications):
            job = Job(self.casts[cast], replication, keep_ledger and cast is not None)
            yield Task(self.setup, job, self.gauge, self._cell)

    def gather(self, finished: Iterator[Finished]) -> Runs:
        """Take what those left. Tallies are added as they come: they may be the bulk of a run."""
        outcomes, total = [], None
        for outcome, tally in islice(finished, self.setup.scenario.replications):
            assert tally
            outcomes.append(outcome)
            total = total.add(tally) if total else tally
        assert total
        return Runs(outcomes, total)

    def conclude(self, done: Mapping[Cast, Runs], keep_ledger: bool) -> ComparisonResult:
        """Return the result for the agents that ran. If none did, it shows the baseline."""
        setup, gauge = self.setup, self.gauge
        levels = {
            key: Levels(setup, gauge, each.tally, each.outcomes) for key, each in done.items()
        }
        runs = {label: each.outcomes for label, each in done.items() if label is not None}
        agents = {label: agent for label, agent in self._agents.items() if label in runs}
        baseline, bi = levels[self._baseline], levels.get(self._bi)
        effects = {
            label: effect_tables(setup, baseline, levels[label], bi)
            for label in agents or [self._baseline]
        }
        first = next(iter(effects.values()))
        tables = {name: _by_agent({a: effects[a][name] for a in effects}) for name in first}

        def of_runs(build: Callable[[Setup, list[Outcome]], pd.DataFrame]) -> pd.DataFrame:
            return _by_agent({label: build(setup, runs[label]) for label in runs})

        days, participants = sample_days(first["daily"]), of_runs(participants_table)
        periods = {label: periods_table(setup, runs[label]) for label in runs}
        return ComparisonResult(
            summary=summarise(
                setup,
                int(participants["clipped_actions"].sum()),
                self._notes(runs),
                agents={name: AgentRecipe(agent).reference for name, agent in agents.items()},
                loads=self.studied,
                role=self._role,
                baseline=self._baseline,
                passive=baseline.means(),
            ),
            **tables,
            samples=_by_agent(
                {a: samples_table(days, gauge, periods[a], done[a].tally) for a in runs}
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
            yield from params_notes(label, (self.casts[label][name] for name in self.studied))
            yield from clipping_notes(f"With {label}, ", runs[label])
        yield from unmet_notes(self.setup, runs, self._baseline)
        yield from bidding_notes(self.setup, (each[0] for each in runs.values()))
        yield from unserved_notes(runs)
        yield from interval_notes(len(self.setup.days))


@contextmanager
def run_comparisons(
    comparisons: Sequence[Comparison], record: str, workers: int, progress: bool
) -> Iterator[Iterator[ComparisonResult]]:
    """Give each comparison's result as it is ready. All their simulations share the workers."""
    setups = [comparison.setup for comparison in comparisons]
    keep_ledger = keeps_ledger(setups, record, runs=len(comparisons[0].casts.keys() - {None}))
    tasks = [
        task
        for each in comparisons
        for cast in each.casts
        for task in each.tasks(cast, keep_ledger)
    ]
    with run_tasks(tasks, workers, progress) as finished:
        yield (
            each.conclude({cast: each.gather(finished) for cast in each.casts}, keep_ledger)
            for each in comparisons
        )


def _by_agent(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return labelled_rows(({"agent": label}, table) for label, table in tables.items())
