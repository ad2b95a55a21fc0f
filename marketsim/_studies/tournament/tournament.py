"""Several agents on several scenarios, ranked. One agent's failure does not stop the others."""

from collections.abc import Iterable, Mapping

from marketsim._api.errors import AgentError, InputError
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._data.settings import origin
from marketsim._execution.executor import UnfitWorkerError
from marketsim._output.destination import Out
from marketsim._output.wording import listing
from marketsim._scenario.model import Scenario
from marketsim._scenario.suites import Scenarios, load_scenarios, suite_of
from marketsim._studies.common.batch import Batch
from marketsim._studies.common.records import Runs
from marketsim._studies.common.study import Study
from marketsim._studies.compare.cells import Cells
from marketsim._studies.compare.comparison import (
    Agents,
    Comparison,
    Contender,
    Contenders,
    chosen_units,
    contenders_of,
)
from marketsim._studies.compare.notes import role_notes
from .entries import entries
from .result import TournamentResult
from .tables import gains_in, rankings


def tournament(
    agents: Agents,
    scenarios: Scenarios = "suite-1",
    *,
    unit: str | Iterable[str] | None = None,
    loads: str | Iterable[str] | None = None,
    yardsticks: bool = True,
    workers: int | None = 1,
    scheduler: str | None = None,
    out: Out = None,
    resume: bool = False,
    progress: bool = False,
) -> TournamentResult:
    """Rank agents by their mean daily gain for each unit, over a suite or some scenarios.

    A mapping names the scenarios. In one without loads, the agents run its only unit or owner. An
    agent that cannot run that kind is not entered there, and is ranked only where it is. One that
    fails anywhere is listed in `failures` and not ranked. The other options are those of `compare`.

    >>> result = tournament("greedy,passive", "suite-1/calm")
    >>> result.leaderboard.agent.tolist(), result.failures
    (['greedy', 'passive'], {})
    """
    with Study(TournamentResult, "summary", workers, scheduler, out, resume, progress) as study:
        named = load_scenarios(scenarios)
        _check_currency(named)
        contenders = contenders_of(agents, chosen_units(unit, loads), "passive", yardsticks)
        return study.deliver(_tournament(study, named, contenders))


def _tournament(
    study: Study, named: Mapping[str, Scenario], contenders: Contenders
) -> TournamentResult:
    played = entries(named, contenders)
    labelled = (({"scenario": name}, named[name]) for name in played)
    cells = Cells(labelled, [entry.contenders for entry in played.values()], study.progress)
    comparisons = dict(zip(played, cells.comparisons, strict=True))
    done, failures = _run_all(study, comparisons, contenders)
    roles = {entry.role for entry in played.values()}
    role = "unit" if len(roles) > 1 else roles.pop()
    for labels, (name, comparison) in zip(cells.labels, comparisons.items(), strict=True):
        result = comparison.conclude(done[name], keep_ledger=False)
        own = set(role_notes(played[name].role))  # one note does for all the scenarios
        result.summary["notes"] = [note for note in result.notes if note not in own]
        cells.keep(labels, result, full=False)
    first = named[next(iter(played))]
    finishers = {
        name: survivors
        for name, entry in played.items()
        if (survivors := [label for label in entry.contenders.agents if label not in failures])
    }
    # Where every agent failed, the tables hold the baseline.
    tables = {
        name: table[table["scenario"].isin(list(finishers))].reset_index(drop=True)
        for name, table in cells.tables(first.clock.timezone).items()
    }
    remarks = list(role_notes(role))
    if left_out := [name for name in named if name not in played]:
        remarks.append(f"No agent can run the units of {listing(left_out)}, so nobody plays there.")
    summary = cells.summary(
        first,
        remarks,
        agents={label: AgentRecipe(agent).reference for label, agent in contenders.agents.items()},
        role=role,
        suite=suite_of(named),
        scenarios={name: named[name].model_dump(exclude_none=True) for name in played},
    )
    gains = {
        name: gains_in(tables["daily"], name, finishers[name], played[name].shares)
        for name in finishers
    }
    ranked = rankings(list(contenders.agents), failures, gains, finishers, done)
    return TournamentResult(summary=summary, **tables, **ranked)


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
