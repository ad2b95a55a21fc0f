"""Simulating a scenario as it stands."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, Literal

import numpy as np

from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._engine.prepare import prepare
from marketsim._engine.setup import Setup
from marketsim._output.destination import Out
from marketsim._scenario.assignment import assign_agents, choose_units
from marketsim._scenario.loading import ScenarioSource, load_scenario
from marketsim._scenario.model import Scenario
from marketsim._studies.common import notes
from marketsim._studies.common.batch import Batch
from marketsim._studies.common.own_costs import causes_of
from marketsim._studies.common.setup_notes import setup_notes
from marketsim._studies.common.study import Study
from marketsim._studies.common.tables import run_tables
from marketsim._studies.common.usual_units import named_or_usual
from marketsim._units.base import units_of
from .result import RunResult

_AT_ONCE = 2**16


def run(
    scenario: ScenarioSource,
    *,
    agent: AgentLike | None = None,
    record: Literal["full", "summary"] = "full",
    workers: int | None = 1,
    scheduler: str | None = None,
    out: Out = None,
    resume: bool = False,
    progress: bool = False,
) -> RunResult:
    """Simulate every replication of a scenario, given as an object, a path or a bundled name.

    `agent` runs every load, or else the only unit or owner, in place of its own: a name, an `Agent`
    class, or an instance, of which each unit gets a copy. `record="summary"` keeps no ledger.
    `progress` shows a bar on a terminal.

    `workers` processes share the simulations, or one for each core if it is None and that pays.
    `scheduler` is the address of a Dask scheduler whose workers take their place. `out` is a
    folder, or an `Output`: the result streams to it, and each simulation is kept there meanwhile,
    so that `resume` can go on after an interruption.

    >>> result = run(load_scenario("paper", {"clock.days": 2}), agent="greedy")
    >>> len(result.periods), len(result.ledger)
    (48, 576)
    """
    with Study(RunResult, record, workers, scheduler, out, resume, progress) as study:
        scenario, agents = _with_agent(load_scenario(scenario), agent)
        setup = prepare(scenario)
        batch = Batch(setup, agents, "ledger" if study.full else "periods")
        with study.simulating([batch]) as simulations:
            runs = simulations.runs(batch)

        remarks = [*setup_notes(setup), *notes.clipping_notes("", runs)]
        remarks += [*notes.bidding_notes(setup, runs), *notes.market_notes(setup, {"": runs})]
        count = len(runs) * len(setup.calendar)
        squares = {
            kind: _sum(chain.from_iterable(each[name] ** 2 for each in runs), count) / count
            for kind, name in (("background", "background_imbalance"), ("net", "net_imbalance"))
        }
        clipped = notes.clipped_actions(runs)
        cost = sum(float(each["balancing_cost"].sum()) for each in runs) / len(runs)
        figures = {"mean_squared_imbalance": squares, "balancing_cost": cost / len(setup.days)}
        summary = notes.summarise(setup, clipped, remarks, **figures, **_units(setup))
        tables: dict[str, Any] = run_tables(setup, runs, ledger=study.full)
        return study.deliver(RunResult(summary=summary, **tables))


def _units(setup: Setup) -> dict[str, Any]:
    """Return the units of each owner and the causes of own costs, if there are any to tell."""
    names = list(setup.units)
    owners = {name: [names[at] for at in it.columns] for name, it in setup.parties.items()}
    facts = {"owners": owners, "own_costs": causes_of(setup.units.values())}
    return {key: fact for key, fact in facts.items() if fact}


def _with_agent(
    scenario: Scenario, agent: AgentLike | None
) -> tuple[Scenario, dict[str, AgentRecipe]]:
    """Return each unit's agent, and a scenario that names them: a summary has to say what ran."""
    if agent is None:
        return scenario, assign_agents(scenario)
    chosen = set(choose_units(scenario, named_or_usual(scenario, None))[0])
    agents = assign_agents(scenario, agent, chosen)
    changes: dict[str, object] = {}
    for section, _ in units_of(scenario):
        if (first := section.names[0]) in chosen:
            changes[f"{section.key}.agent"] = agent
            changes[f"{section.key}.params"] = agents[first].params
    return load_scenario(scenario, changes), agents


def _sum(values: Iterator[float], count: int) -> float:
    """Add the next values by halves, to the same bits as NumPy would if it held them all."""
    if count <= _AT_ONCE:
        return float(np.fromiter(values, np.float64, count).sum())
    half = count // 16 * 8
    return _sum(values, half) + _sum(values, count - half)
