"""Comparing agents with a baseline, on the same random draws."""

from collections.abc import Iterable
from typing import Literal

from marketsim._base.agent_recipe import AgentLike
from marketsim._output.destination import Out
from marketsim._scenario.loading import ScenarioSource, load_scenario
from marketsim._studies.common.study import Study
from .comparison import Agents, Comparison, chosen_units, contenders_of
from .late_signal import LateSignal
from .result import ComparisonResult


def compare(
    scenario: ScenarioSource,
    agents: Agents,
    *,
    unit: str | Iterable[str] | None = None,
    loads: str | Iterable[str] | None = None,
    baseline: AgentLike = "passive",
    yardsticks: bool = True,
    late_signal: bool = True,
    record: Literal["full", "summary"] = "summary",
    workers: int | None = 1,
    scheduler: str | None = None,
    out: Out = None,
    resume: bool = False,
    progress: bool = False,
) -> ComparisonResult:
    """Measure each agent's three wins against the same units staying passive.

    `agents` holds names, `Agent` classes or instances; a mapping labels them. Each in turn runs
    the units under study, while the others keep their own agents. `unit`, or `loads`, names those
    units, of any kind, or their owner: by default all the loads. `baseline` takes the place of
    `passive`. A lone unit or owner is also measured against BI and perfect foresight, unless
    `yardsticks` is false, which saves that work. Units with an exact signal are also run with one
    that is a period late, unless `late_signal` is false. The other options are those of `run`.

    >>> result = compare(load_scenario("paper", {"clock.days": 2}), ["greedy", "hg"])
    >>> list(result.comparison.columns)
    ['agent', 'metric', 'mean', 'low', 'high', 'verdict']
    """
    with Study(ComparisonResult, record, workers, scheduler, out, resume, progress) as study:
        contenders = contenders_of(agents, chosen_units(unit, loads), baseline, yardsticks)
        comparison = Comparison(load_scenario(scenario), contenders)
        batches = comparison.batches("ledger" if study.full else "periods")
        late = LateSignal(comparison) if late_signal else None
        with study.simulating(
            [*batches.values(), *(late.batches.values() if late else ())]
        ) as pool:
            done = {label: pool.runs(batch) for label, batch in batches.items()}
            table = late.table(pool, done) if late else None
        result = comparison.conclude(done, study.full, late_signal=table)
        result.summary["notes"] += late.notes if late else ()
        return study.deliver(result)
