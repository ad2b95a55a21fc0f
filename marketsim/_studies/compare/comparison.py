"""One comparison, from its checks to its result. Sweeps and the paper's study run many."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from marketsim._api.errors import InputError
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._engine.prepare import prepare
from marketsim._scenario.assignment import Lineup, listed
from marketsim._scenario.model import Scenario
from marketsim._studies.common import notes
from marketsim._studies.common.batch import Batch, Detail
from marketsim._studies.common.records import Runs
from marketsim._studies.common.setup_notes import setup_notes
from marketsim._studies.common.tables import labelled_rows, labelled_stream, run_tables
from .daily_totals import Accounting, DailyTotals
from .effects import Levels, effect_tables
from .notes import interval_notes, params_notes, role_notes, spread_notes, unmet_notes
from .result import ComparisonResult
from .samples import sample_days, samples_table

Agents = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike]
BI = AgentRecipe("bi")
QUICK_BI = AgentRecipe("bi", {"bounds": False})
"""It decides alike, for runs whose plans are not kept."""

Contender = str | None
"""The label of the baseline or of an agent. None is BI where it runs only as a yardstick."""


class Contenders(NamedTuple):
    agents: Mapping[str, AgentLike]
    """By label."""
    units: Sequence[str] | None = None
    """Names of units, of their sections or of owners. None is all of the default kind."""
    baseline: AgentLike = "passive"
    yardsticks: bool = True
    """Whether to measure a lone unit against BI and perfect foresight."""
    may_be_none: bool = False
    """Whether the units under study may all have a count of 0."""


def contenders_of(
    agents: Agents, units: str | Iterable[str] | None, baseline: AgentLike, yardsticks: bool
) -> Contenders:
    """Read the arguments of a study."""
    labelled, label = _labelled(agents), AgentRecipe(baseline).label
    if labelled.get(label, baseline) != baseline:
        raise InputError(
            f"'{label}' is the label of the baseline. Choose another, by passing the agents as a "
            "dict."
        )
    return Contenders(labelled, None if units is None else listed(units), baseline, yardsticks)


def _labelled(agents: Agents) -> dict[str, AgentLike]:
    """Return the agents to compare, under the names that results give them."""
    labelled: dict[str, AgentLike] = {}
    if isinstance(agents, Mapping):
        labelled = {str(label): agent for label, agent in agents.items()}
    else:
        if isinstance(agents, str):
            agents = [name.strip() for name in agents.split(",") if name.strip()]
        for agent in agents if isinstance(agents, Iterable) else [agents]:
            label = AgentRecipe(agent).label
            if label in labelled:
                raise InputError(
                    f"agent '{label}' is listed twice. List it once or, from Python, pass a dict "
                    "that labels each variant."
                )
            labelled[label] = agent
    if not labelled:
        raise InputError("no agent to compare. Name at least one, such as bi.")
    return labelled


class Comparison:
    """Agents against a baseline in one scenario. Constructing it makes every check."""

    def __init__(self, scenario: Scenario, contenders: Contenders, cell: str = "") -> None:
        self.agents, self._cell = contenders.agents, cell
        self.baseline = AgentRecipe(contenders.baseline).label
        self._lineup = lineup = Lineup(
            scenario, contenders.units, self.agents.values(), may_be_none=contenders.may_be_none
        )
        self.studied, self._role = lineup.studied, lineup.role
        studied, chosen = self.studied, frozenset(self.studied)
        self.assignments: dict[Contender, dict[str, AgentRecipe]] = {
            label: lineup.assign(agent)
            for label, agent in {self.baseline: contenders.baseline, **contenders.agents}.items()
        }
        self.setup = prepare(scenario)
        lone = studied[0] if contenders.yardsticks and len(studied) == 1 else None
        if lone and self._role != "load":
            lone = None
        self.accounting = Accounting(self.setup, chosen, lone)
        by_bi = (label for label, each in self.assignments.items() if lone and each[lone] == BI)
        self._bi = next(by_bi, None)
        if lone and self._bi is None:
            self.assignments[None] = self.assignments[self.baseline] | {lone: QUICK_BI}

    def batches(self, detail: Detail, *, timed: bool = False) -> dict[Contender, Batch]:
        """Return what has to be simulated."""
        watched = self.studied if timed else ()
        return {
            label: Batch(
                self.setup,
                agents,
                "totals" if label is None else detail,
                partial(DailyTotals, self.setup, self.accounting),
                (self.accounting.columns, self.accounting.lone_unit),
                self._cell,
                watched,
            )
            for label, agents in self.assignments.items()
        }

    def conclude(
        self, done: Mapping[Contender, Runs], keep_ledger: bool, **more: Any
    ) -> ComparisonResult:
        """Return the result for the agents that ran. If none did, it shows the baseline.

        The tables of its runs are streams, which read the records if they are asked for.
        """
        setup, accounting = self.setup, self.accounting
        runs = {label: each for label, each in done.items() if label is not None}
        agents = {label: agent for label, agent in self.agents.items() if label in runs}
        levels = {label: Levels(setup, accounting, each) for label, each in runs.items()}
        baseline, bi = levels[self.baseline], done.get(self._bi)
        bi_cost = Levels(setup, accounting, bi).wins["load_gain"] if bi else None
        effects = {
            label: effect_tables(setup, baseline, levels[label], bi_cost)
            for label in agents or [self.baseline]
        }
        first = next(iter(effects.values()))
        tables: dict[str, Any] = {
            name: by_agent({label: effects[label][name] for label in effects}) for name in first
        }
        streams = {label: run_tables(setup, runs[label], ledger=keep_ledger) for label in runs}
        for name in streams[self.baseline]:
            tables[name] = labelled_stream(({"agent": a}, streams[a][name]) for a in runs)
        days = sample_days(first["daily"])
        return ComparisonResult(
            summary=notes.summarise(
                setup,
                sum(map(notes.clipped_actions, runs.values())),
                self._notes(runs, levels),
                agents={name: AgentRecipe(agent).reference for name, agent in agents.items()},
                loads=self.studied,
                role=self._role,
                baseline=self.baseline,
                passive=baseline.means(),
            ),
            **tables,
            **more,
            samples=by_agent(
                {a: samples_table(setup, accounting, days, runs[a].first) for a in runs}
            ),
        )

    def _notes(self, runs: Mapping[str, Runs], levels: Mapping[str, Levels]) -> Iterator[str]:
        yield from setup_notes(self.setup)
        if not self.studied:
            yield f"There is no {self._role} under study, as its count is 0. Nothing changes."
        yield from role_notes(self._role)
        for label in runs:
            recipes = (self.assignments[label][name] for name in self.studied)
            yield from params_notes(label, recipes)
            yield from notes.clipping_notes(f"With {label}, ", runs[label])
        yield from unmet_notes(self.setup, levels, self.baseline)
        yield from spread_notes(self.setup, levels, self.baseline)
        yield from notes.bidding_notes(self.setup, (each.first for each in runs.values()))
        yield from notes.market_notes(self.setup, runs)
        yield from interval_notes(len(self.setup.days))


def by_agent(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return labelled_rows(({"agent": label}, table) for label, table in tables.items())
