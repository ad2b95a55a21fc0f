"""Repeating a comparison over a grid of scenario values."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import pandas as pd

from marketsim._base.agent_recipe import AgentLike
from marketsim._data.settings import bad_key
from marketsim._output.destination import Out
from marketsim._scenario.loading import ScenarioSource
from marketsim._scenario.model import Scenario
from marketsim._studies.common.study import Study
from marketsim._studies.compare.cells import Cells
from marketsim._studies.compare.comparison import Agents, chosen_units, contenders_of
from marketsim._units.base import units_of
from .grid import Grid
from .result import SweepResult


def sweep(
    scenario: ScenarioSource,
    agents: Agents,
    vary: Mapping[str, Iterable[Any]],
    *,
    unit: str | Iterable[str] | None = None,
    loads: str | Iterable[str] | None = None,
    baseline: AgentLike = "passive",
    yardsticks: bool = True,
    record: Literal["full", "summary"] = "summary",
    workers: int | None = 1,
    scheduler: str | None = None,
    out: Out = None,
    resume: bool = False,
    progress: bool = False,
) -> SweepResult:
    """Compare the agents in every combination of the values that `vary` lists for dotted keys.

    Every cell is checked before the first runs. `record="full"` keeps the tables of all the runs.
    The other options are those of `compare`.

    >>> list(sweep("paper", "greedy", {"clock.days": [1, 2]}).comparison.columns)
    ['clock.days', 'agent', 'metric', 'mean', 'low', 'high', 'verdict']
    """
    with Study(SweepResult, record, workers, scheduler, out, resume, progress) as study:
        grid = Grid(vary)
        scenario = grid.base(scenario, {})
        contenders = contenders_of(
            agents, chosen_units(unit, loads), baseline, yardsticks
        )._replace(may_be_none=True)
        cells = Cells(grid.cells(scenario), contenders, progress)
        _check_agent_keys(scenario, grid, cells)
        cells.run(study)
        tables = cells.tables(scenario.clock.timezone)
        notes = _idle_keys(tables["comparison"], grid.labels)
        summary = cells.summary(scenario, notes, vary=grid.labels)
        return study.deliver(SweepResult(summary=summary, **tables))


def _check_agent_keys(scenario: Scenario, grid: Grid, cells: Cells) -> None:
    """Refuse to vary a unit's agent or params if the agents under comparison override them."""
    for (unit, _), (key, values) in itertools.product(units_of(scenario), grid.labels.items()):
        part = key.removeprefix(f"{unit.key}.").partition(".")[0]
        if part in ("agent", "params") and len(values) > 1:
            assignments = (
                [agents for label, agents in comparison.assignments.items() if label is not None]
                for comparison in cells.comparisons
            )
            if len(set(map(repr, assignments))) == 1:
                raise bad_key(
                    scenario,
                    key,
                    "varying it would change nothing. List agents in --agents. To vary one's "
                    f"params, also name it in the scenario: --set {unit.key}.agent=NAME.",
                )


def _idle_keys(comparison: pd.DataFrame, vary: Mapping[str, list[Any]]) -> Iterator[str]:
    for key, values in vary.items():
        rest = [*(other for other in vary if other != key), "agent", "metric"]
        if len(values) > 1 and (comparison.groupby(rest)["mean"].nunique() == 1).all():
            yield f"Varying {key} changed none of the three wins."
