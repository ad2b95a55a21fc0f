"""One comparison, from its checks to its result. Sweeps and the paper's study run many."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats
from marketsim._api.errors import InputError
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._engine.prepare import prepare
from marketsim._scenario.assignment import OWNER, Lineup, listed
from marketsim._scenario.model import Scenario
from marketsim._studies.common import notes
from marketsim._studies.common.batch import Batch, Detail
from marketsim._studies.common.records import Runs
from marketsim._studies.common.setup_notes import setup_notes
from marketsim._studies.common.tables import labelled_rows, labelled_stream, run_tables
from marketsim._studies.common.usual_units import named_or_usual
from .daily_totals import Accounting, DailyTotals
from .effects import Levels, effect_tables
from .notes import (
    foresight_notes,
    interval_notes,
    lineup_notes,
    params_notes,
    role_notes,
    spread_notes,
    unmet_notes,
)
from .result import ComparisonResult
from .samples import sample_days, samples_table

Agents = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike]
Names = str | Iterable[str]
BI, PASSIVE = AgentRecipe("bi"), AgentRecipe("passive")
QUICK_BI = AgentRecipe("bi", {"bounds": False})
"""It decides alike, for runs whose plans are not kept."""

Contender = str | None
"""The label of the baseline or of an agent. None is BI where it runs only as a yardstick."""


class Contenders(NamedTuple):
    agents: Mapping[str, AgentLike]
    """By label."""
    units: Sequence[str] | None = None
    """Names of units, of their sections or of owners. None is the usual ones."""
    baseline: AgentLike = "passive"
    yardsticks: bool = True
    """Whether to measure a lone unit or owner against BI and perfect foresight."""
    may_be_none: bool = False
    """Whether the units under study may all have a count of 0."""


def chosen_units(unit: Names | None, loads: Names | None) -> Names | None:
    """Read a study's two names for the same argument."""
    if unit is not None and loads is not None:
        raise InputError("unit and loads both name what to study. Give only unit.")
    return loads if unit is None else unit


def contenders_of(
    agents: Agents, units: Names | None, baseline: AgentLike, yardsticks: bool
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
            scenario,
            named_or_usual(scenario, contenders.units),
            self.agents.values(),
            may_be_none=contenders.may_be_none,
        )
        self.studied, self._role = lineup.studied, lineup.role
        self._rivals = {self.baseline: contenders.baseline, **contenders.agents}
        self.assignments: dict[Contender, dict[str, AgentRecipe]] = {
            label: lineup.assign(agent) for label, agent in self._rivals.items()
        }
        self.setup = prepare(scenario)
        self.accounting = Accounting(self.setup, frozenset(self.studied))
        is_one = len(self.studied) == 1 or (self._role == OWNER and bool(self.studied))
        self._has_yardsticks = contenders.yardsticks and is_one
        by_bi = lineup.within_reach("bi") if self._has_yardsticks else frozenset()
        as_bi = dict.fromkeys(lineup.contested, PASSIVE) | dict.fromkeys(by_bi, BI)
        alike = (
            it
            for it, own in self.assignments.items()
            if all(own[name] == as_bi[name] for name in as_bi)
        )
        self._bi = next(alike, None) if by_bi else None
        if by_bi and self._bi is None:
            quick = as_bi | dict.fromkeys(by_bi, QUICK_BI)
            self.assignments[None] = self.assignments[self.baseline] | quick

    def batches(self, detail: Detail, *, timed: bool = False) -> dict[Contender, Batch]:
        """Return what has to be simulated."""
        batches = {}
        for label, agents in self.assignments.items():
            foresight = self._has_yardsticks and label in self.agents
            batches[label] = Batch(
                self.setup,
                agents,
                "totals" if label is None else detail,
                partial(DailyTotals, self.setup, self.accounting, foresight=foresight),
                (self.accounting.columns, foresight),
                self._cell,
                self.studied if timed else (),
            )
        return batches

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
        unknown = np.full(accounting.days, np.nan)
        bi_cost = Levels(setup, accounting, bi).wins["load_gain"] if bi else unknown
        ceilings = {
            label: runs[label].mean("foresight") for label in agents if self._has_yardsticks
        }
        bounded = [label for label in ceilings if runs[label].mean("foresight_is_exact") < 1]
        failed = [label for label, cost in ceilings.items() if np.isnan(cost).any()]

        def yardsticks(label: str) -> dict[str, Floats]:
            costs = {"bi": bi_cost, "foresight": ceilings.get(label, unknown)}
            return costs if self._has_yardsticks else {}

        effects = {
            label: effect_tables(setup, baseline, levels[label], yardsticks(label))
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
                [*self._notes(runs, levels), *foresight_notes(bounded, failed)],
                agents={name: AgentRecipe(agent).reference for name, agent in agents.items()},
                loads=self.studied,
                role=self._role,
                baseline=self.baseline,
                passive=baseline.means(),
                **({"foresight_is_bound": bounded} if bounded else {}),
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
        yield from lineup_notes(self._lineup, self._rivals, self.assignments[self.baseline])
        for label in runs:
            recipes = (
                self.assignments[label][name]
                for name in self.studied
                if name in self._lineup.contested
            )
            yield from params_notes(label, recipes)
            yield from notes.clipping_notes(f"With {label}, ", runs[label])
        yield from unmet_notes(self.setup, levels, self.baseline)
        yield from spread_notes(self.setup, levels, self.baseline, self._role)
        yield from notes.bidding_notes(self.setup, (each.first for each in runs.values()))
        yield from notes.market_notes(self.setup, runs)
        yield from interval_notes(len(self.setup.days))


def by_agent(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return labelled_rows(({"agent": label}, table) for label, table in tables.items())
