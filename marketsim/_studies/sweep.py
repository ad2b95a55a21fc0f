"""Repeating a comparison over a grid of scenario values."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import pandas as pd

from .._results.result import SweepResult
from .._scenario.loading import ScenarioSource, load_scenario
from .casting import Agents, label_agents, load_names
from .cells import Cells
from .grid import Grid


def sweep(
    scenario: ScenarioSource,
    agents: Agents,
    vary: Mapping[str, Iterable[Any]],
    *,
    loads: str | Iterable[str] | None = None,
    record: Literal["full", "summary"] = "summary",
    workers: int = 1,
    progress: bool = False,
) -> SweepResult:
    """Compare the agents in every combination of the values that `vary` lists for dotted keys.

    Every cell is checked before the first runs. `record="full"` keeps the tables of all the runs.
    The other options are those of `compare`.

    >>> short = load_scenario("paper", {"clock.days": 2})
    >>> list(sweep(short, "greedy", {"loads.fleet.energy": [100, 200]}).comparison.columns)
    ['loads.fleet.energy', 'agent', 'metric', 'mean', 'low', 'high', 'verdict']
    """
    scenario, grid = load_scenario(scenario), Grid(vary)
    cells = Cells(grid.cells(scenario), label_agents(agents), load_names(loads))
    for _ in cells.run(record, workers, progress):
        pass
    tables = cells.tables(scenario.clock.timezone)
    notes = _idle_keys(tables["comparison"], grid.labels)
    return SweepResult(summary=cells.summary(scenario, notes, vary=grid.labels), **tables)


def _idle_keys(comparison: pd.DataFrame, vary: Mapping[str, list[Any]]) -> Iterator[str]:
    for key, values in vary.items():
        rest = [*(other for other in vary if other != key), "agent", "metric"]
        if len(values) > 1 and (comparison.groupby(rest)["mean"].nunique() == 1).all():
            hint = (
                " The agents under comparison replace a load's own, and get its params only if "
                "they are that agent."
            )
            about_agent = key.startswith("loads.") and {"agent", "params"} & set(key.split("."))
            yield f"Varying {key} changed none of the three wins.{hint if about_agent else ''}"
