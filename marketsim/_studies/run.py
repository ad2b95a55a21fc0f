"""Simulating a scenario as it stands."""

from typing import Literal

import numpy as np

from .._agent import Agent
from .._engine.setup import prepare
from .._engine.simulation import Job
from .._plugins import AgentLike
from .._results.result import RunResult
from .._scenario.loading import ScenarioSource, load_scenario
from .casting import cast, choose_units, recast
from .jobs import Task, run_tasks
from .notes import bidding_notes, clipping_notes, unserved_notes
from .setup_notes import setup_notes
from .summary import summarise
from .tables import keeps_ledger, ledger_table, participants_table, periods_table, plans_table


def run(
    scenario: ScenarioSource,
    *,
    agent: AgentLike | None = None,
    record: Literal["full", "summary"] = "full",
    workers: int = 1,
    progress: bool = False,
) -> RunResult:
    """Simulate every replication of a scenario, given as an object, a path or a bundled name.

    `agent` runs every load in place of its own: a name, an `Agent` class, or an instance, of
    which each load gets a copy. `record="summary"` keeps no ledger. `progress` shows a bar on a
    terminal.

    >>> result = run(load_scenario("paper", {"clock.days": 2}), agent="greedy")
    >>> len(result.periods), len(result.ledger)
    (48, 576)
    """
    scenario = load_scenario(scenario)
    if agent is None:
        agents = cast(scenario)
    else:
        agents = recast(scenario, agent, choose_units(scenario, None))
        # The summary's scenario has to say what ran.
        changes: dict[str, object] = {}
        for load in scenario.loads:
            recipe = agents[load.names[0]]
            changes[f"{load.key}.agent"] = recipe.reference
            changes[f"{load.key}.params"] = recipe.params
        scenario = load_scenario(scenario, changes)
    setup = prepare(scenario)
    notes = list(setup_notes(setup))
    if isinstance(agent, Agent):
        notes.append("The agent was an instance. The scenario records its class, not its settings.")
    keep_ledger = keeps_ledger([setup], record, runs=1)

    tasks = [Task(setup, Job(agents, each, keep_ledger)) for each in range(scenario.replications)]
    with run_tasks(tasks, workers, progress) as finished:
        outcomes = [outcome for outcome, _ in finished]
    periods, participants = periods_table(setup, outcomes), participants_table(setup, outcomes)
    notes += [*clipping_notes("", outcomes), *bidding_notes(setup, outcomes)]
    notes += unserved_notes({"": outcomes})
    return RunResult(
        summary=summarise(
            setup,
            int(participants["clipped_actions"].sum()),
            notes,
            mean_squared_imbalance={
                kind: float(np.mean(periods[f"{kind}_imbalance"] ** 2))
                for kind in ("background", "net")
            },
        ),
        periods=periods,
        ledger=ledger_table(setup, outcomes) if keep_ledger else None,
        participants=participants,
        plans=plans_table(setup, outcomes),
    )
