"""Comparing agents with passive loads, on the same random draws."""

from collections.abc import Callable, Iterable, Mapping
from typing import Literal

import pandas as pd

from .._engine.setup import Setup, prepare
from .._engine.simulation import Job, Outcome
from .._errors import InputError
from .._plugins import AgentLike, AgentRecipe
from .._results.result import ComparisonResult
from .._scenario.loading import ScenarioSource, load_scenario
from .casting import choose_loads, recast
from .intervals import FEWEST_DAYS, interval
from .jobs import run_jobs
from .notes import clipping_notes, params_notes, setup_notes, unmet_notes
from .summary import summarise
from .tables import keeps_ledger, ledger_table, participants_table, periods_table, plans_table
from .triple_win import Scorer

Agents = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike]
_BASELINE = "passive"


def compare(
    scenario: ScenarioSource,
    agents: Agents,
    *,
    loads: str | Iterable[str] | None = None,
    record: Literal["full", "summary"] = "summary",
    workers: int = 1,
    progress: bool = False,
) -> ComparisonResult:
    """Measure each agent's three wins against the same loads staying passive.

    `agents` holds names, `Agent` classes or instances; a mapping labels them. Each in turn runs
    the `loads` under study (by default all), while the other loads keep their own agents.
    The other options are those of `run`.

    >>> result = compare(load_scenario("paper", {"clock.days": 2}), ["greedy", "hg"])
    >>> list(result.comparison.columns)
    ['agent', 'metric', 'mean', 'low', 'high']
    """
    scenario = load_scenario(scenario)
    studied = choose_loads(scenario, [loads] if isinstance(loads, str) else loads)
    chosen, labelled = frozenset(studied), _labelled(agents)
    casts = {
        label: recast(scenario, agent, chosen)
        for label, agent in {_BASELINE: _BASELINE, **labelled}.items()
    }
    setup = prepare(scenario)
    scorer = Scorer(setup, studied)
    keep_ledger = keeps_ledger(setup, record, runs=len(casts))

    replications = range(scenario.replications)
    jobs = [
        Job(recipes, replication, keep_ledger, chosen)
        for recipes in casts.values()
        for replication in replications
    ]
    outcomes = iter(run_jobs(setup, jobs, workers, progress))
    runs = {label: [next(outcomes) for _ in replications] for label in casts}

    baseline = scorer.daily_levels(runs[_BASELINE])
    rows = []
    for label in labelled:
        for metric, level in scorer.daily_levels(runs[label]).items():
            fall = baseline[metric] - level
            rows.append((label, metric, float(fall.mean()), *interval(fall)))

    notes = list(setup_notes(setup))
    for label in runs:
        notes += params_notes(label, (casts[label][name] for name in studied))
        notes += clipping_notes(f"With {label}, ", runs[label])
    notes += unmet_notes(setup, runs, _BASELINE)
    if scenario.clock.days < FEWEST_DAYS:
        notes.append(
            f"No intervals: it takes at least {FEWEST_DAYS} days to tell how much the days vary."
        )

    def by_agent(build: Callable[[Setup, list[Outcome]], pd.DataFrame]) -> pd.DataFrame:
        tables = {label: build(setup, runs[label]) for label in runs}
        return pd.concat(tables, names=["agent"]).reset_index("agent").reset_index(drop=True)

    participants = by_agent(participants_table)
    return ComparisonResult(
        summary=summarise(
            setup,
            participants,
            notes,
            agents={label: AgentRecipe(agent).reference for label, agent in labelled.items()},
            loads=studied,
            passive={
                "load_cost": float(baseline["load_gain"].mean()),
                "mean_squared_imbalance": float(baseline["imbalance_reduction"].mean()),
            },
        ),
        comparison=pd.DataFrame(rows, columns=["agent", "metric", "mean", "low", "high"]),
        participants=participants,
        periods=by_agent(periods_table),
        ledger=by_agent(ledger_table) if keep_ledger else None,
        plans=by_agent(plans_table),
    )


def _labelled(agents: Agents) -> dict[str, AgentLike]:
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
    if labelled.get(_BASELINE, _BASELINE) != _BASELINE:
        raise InputError(f"'{_BASELINE}' is the label of the baseline. Choose another.")
    return labelled
