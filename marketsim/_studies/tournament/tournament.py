"""Several agents on several scenarios, ranked. One agent's failure does not stop the others."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from marketsim._api.errors import AgentError, InputError
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._data.settings import origin
from marketsim._execution.executor import UnfitWorkerError
from marketsim._output.destination import Out
from marketsim._scenario.model import Scenario
from marketsim._scenario.suites import Scenarios, load_scenarios, suite_of
from marketsim._studies.common.batch import Batch
from marketsim._studies.common.records import Runs
from marketsim._studies.common.study import Study
from marketsim._studies.common.tables import labelled_rows
from marketsim._studies.compare.cells import Cells
from marketsim._studies.compare.comparison import (
    Agents,
    Comparison,
    Contender,
    Contenders,
    contenders_of,
)
from .result import TournamentResult
from .standings import Gains, pairs_table, ranking

_TEXT = ("agent", "status", "tied_with", "worst_scenario", "worst_date", "reason")
_COLUMNS = [
    *("rank", "agent", "status", "mean", "low", "high", "behind", "behind_low", "behind_high"),
    *("tied_with", "worst_gain", "worst_scenario", "worst_date", "seconds_per_decision", "reason"),
]


def tournament(
    agents: Agents,
    scenarios: Scenarios = "suite-1",
    *,
    loads: str | Iterable[str] | None = None,
    yardsticks: bool = True,
    workers: int | None = 1,
    scheduler: str | None = None,
    out: Out = None,
    resume: bool = False,
    progress: bool = False,
) -> TournamentResult:
    """Rank agents by their mean daily gain for each unit, over a suite or some scenarios.

    A mapping names the scenarios. An agent that fails in any is listed in `failures` and not
    ranked. The other options are those of `compare`.

    >>> result = tournament("greedy,passive", "suite-1/calm")
    >>> result.leaderboard.agent.tolist(), result.failures
    (['greedy', 'passive'], {})
    """
    with Study(TournamentResult, "summary", workers, scheduler, out, resume, progress) as study:
        named = load_scenarios(scenarios)
        _check_currency(named)
        contenders = contenders_of(agents, loads, "passive", yardsticks)
        for agent in contenders.agents.values():
            AgentRecipe(agent).create()  # its faults are not those of the first scenario
        return study.deliver(_tournament(study, named, contenders))


def _tournament(
    study: Study, named: Mapping[str, Scenario], contenders: Contenders
) -> TournamentResult:
    labelled = (({"scenario": name}, each) for name, each in named.items())
    cells = Cells(labelled, contenders, study.progress)
    comparisons = dict(zip(named, cells.comparisons, strict=True))
    done, failures = _run_all(study, comparisons, contenders)
    for labels, (name, comparison) in zip(cells.labels, comparisons.items(), strict=True):
        cells.keep(labels, comparison.conclude(done[name], keep_ledger=False), full=False)
    first = next(iter(named.values()))
    ranked = [label for label in contenders.agents if label not in failures]
    tables = cells.tables(first.clock.timezone)
    if not ranked:
        tables = {name: table[:0] for name, table in tables.items()}
    summary = cells.summary(
        first,
        [],
        agents={label: AgentRecipe(agent).reference for label, agent in contenders.agents.items()},
        suite=suite_of(named),
        scenarios={name: each.model_dump(exclude_none=True) for name, each in named.items()},
    )
    rankings = _rankings(ranked, failures, comparisons, done, tables["daily"])
    return TournamentResult(summary=summary, **tables, **rankings)


def _check_currency(scenarios: Mapping[str, Scenario]) -> None:
    first, *others = scenarios.values()
    for other in others:
        if other.currency != first.currency:
            raise InputError(
                f"{origin(first).name} is in {first.currency} and {origin(other).name} in "
                f"{other.currency}, so their gains cannot be averaged. Hold a tournament for each."
            )


def _run_all(
    study: Study, comparisons: Mapping[str, Comparison], contenders: Contenders
) -> tuple[dict[str, dict[Contender, Runs]], dict[str, str]]:
    """Run each agent everywhere. Return the runs by scenario, and why any agent failed."""
    by_agent: dict[Contender, dict[str, Batch]] = {}
    for name, comparison in comparisons.items():
        for label, batch in comparison.batches("totals", timed=True).items():
            by_agent.setdefault(label, {})[name] = batch
    done: dict[str, dict[Contender, Runs]] = {name: {} for name in comparisons}
    failures: dict[str, str] = {}
    batches = [batch for own in by_agent.values() for batch in own.values()]
    with study.simulating(batches, apart=True) as simulations:
        for label, own in by_agent.items():
            try:
                finished = {name: simulations.runs(batch) for name, batch in own.items()}
            except (AgentError, InputError) as error:
                if label in (None, contenders.baseline) or isinstance(error, UnfitWorkerError):
                    raise
                failures[label] = str(error)
                simulations.drop(own.values())
            else:
                for name, runs in finished.items():
                    done[name][label] = runs
    return done, failures


def _rankings(
    agents: Sequence[str],
    failures: Mapping[str, str],
    comparisons: Mapping[str, Comparison],
    done: Mapping[str, Mapping[Contender, Runs]],
    daily: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    """Return the tables that rank the agents, over all the scenarios and in each."""
    gains = {}
    for name, comparison in comparisons.items():
        own, days = daily[daily["scenario"] == name], comparison.accounting.days
        per_unit = own["load_gain"].to_numpy().reshape(-1, days) / len(comparison.studied)
        gains[name] = Gains(own["date"][:days].tolist(), per_unit)

    def rank(names: Iterable[str]) -> tuple[list[dict[str, Any]], pd.DataFrame]:
        chosen = {name: gains[name] for name in names}
        rows = ranking(agents, chosen, pairs := pairs_table(agents, chosen))
        for row in rows:
            seconds = np.mean([_seconds_per_decision(done[name][row["agent"]]) for name in chosen])
            row |= {"status": "ranked", "seconds_per_decision": seconds}
        return rows, pairs

    rows, pairs = rank(comparisons)
    rows += [{"agent": label, "status": "failed", "reason": why} for label, why in failures.items()]
    unused = ["status", "worst_scenario", "reason"]
    standings = labelled_rows(
        ({"scenario": name}, _table(rank([name])[0]).drop(columns=unused)) for name in comparisons
    )
    return {"leaderboard": _table(rows), "standings": standings, "pairs": pairs}


def _seconds_per_decision(runs: Runs) -> float:
    seconds, decisions = (sum(run.facts[key] for run in runs) for key in ("seconds", "decisions"))
    return float(seconds / decisions)


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Return the same columns and types whoever has failed."""
    table = pd.DataFrame(rows, columns=_COLUMNS, dtype=object).fillna(dict.fromkeys(_TEXT, ""))
    return table.astype({name: str if name in _TEXT else float for name in _COLUMNS})
