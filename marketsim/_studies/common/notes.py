"""A study's `summary.json`: what it takes to repeat it, and notes on how the runs went."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from pydantic_core import to_json

from marketsim._base.agent_recipe import AgentRecipe
from marketsim._base.statistics import FEWEST_DAYS
from marketsim._data.series import HISTORY_DAYS
from marketsim._engine.market import markets_of
from marketsim._engine.setup import Setup
from marketsim._units.registry import DEFAULT_KIND
from marketsim._version import __version__
from .records import Record, Runs

_Json = TypeVar("_Json", dict[str, Any], list[Any])
MORE_UNMET = "More energy goes unmet than"
_FEW_DAYS = 30


def summarise(
    setup: Setup, clipped_actions: int, notes: Iterable[str], **figures: Any
) -> dict[str, Any]:
    """Return the summary as plain JSON values, with the study's own `figures` among them."""
    summary = {
        "package_version": __version__,
        "scenario": setup.scenario.model_dump(exclude_none=True),
        "data_sha256": setup.data.sha256,
        "synthetic": setup.scenario.data.synthetic is not None,
        **({"skipped_days": setup.skipped_dates} if setup.skipped_dates else {}),
        **figures,
        "clipped_actions": clipped_actions,
        "notes": list(notes),
    }
    return plain(summary)


def plain(values: _Json) -> _Json:
    """Return JSON's types only. An agent's params may hold anything when they come from Python."""
    converted: _Json = json.loads(to_json(values, fallback=repr, inf_nan_mode="strings"))
    return converted


def clipped_actions(runs: Runs) -> int:
    """Return how many actions in these replications were outside their limits."""
    return sum(int(run["clipped_actions"].sum()) for run in runs)


def clipping_notes(label: str, runs: Runs) -> Iterator[str]:
    """Yield a remark if there were any."""
    if count := clipped_actions(runs):
        name, first = next(filter(None, (run.facts["first_clipped"] for run in runs)))
        yield (
            f"{label}{count:,} {'action was' if count == 1 else 'actions were'} outside the "
            f"unit's limits and clipped. The first of '{name}' was {first}."
        )


def role_notes(role: str) -> Iterator[str]:
    """Yield a remark if what is under study is not a load."""
    if role != DEFAULT_KIND.KEYS.ROLE:
        yield f"In the tables and maps, the load stands for the {role} under study."


def params_notes(label: str, recipes: Iterable[AgentRecipe]) -> Iterator[str]:
    """Yield a remark if an agent under study does not run with its defaults."""
    if given := dict.fromkeys(repr(recipe.params) for recipe in recipes if recipe.params):
        yield f"{label} runs with the scenario's params: {', '.join(given)}."


def unmet_notes(setup: Setup, runs: Mapping[str, Runs], baseline: str) -> Iterator[str]:
    """Yield a remark if any gain comes with demand that the baseline would have met."""
    days = len(setup.days) * setup.scenario.replications
    unmet = {
        label: sum(float(run["unmet_energy"].sum()) for run in each) / days
        for label, each in runs.items()
    }
    extra = {label: round(energy - unmet[baseline], 2) for label, energy in unmet.items()}
    if listed := [f"{label} {energy:,.2f}" for label, energy in extra.items() if energy > 0]:
        against = "when passive" if baseline == "passive" else f"with {baseline}"
        yield (
            f"{MORE_UNMET} {against}, in MWh/day: {', '.join(listed)}. The gains include its "
            "shortfall cost."
        )


def bidding_notes(setup: Setup, runs: Iterable[Record]) -> Iterator[str]:
    """Yield remarks if an agent seems to have meant to bid, or bid on few earlier prices."""
    facts = [run.facts for run in runs]
    if idle := [each["misnamed_hook"] for each in facts if each["misnamed_hook"]]:
        yield (
            f"The agent of '{idle[0]}' has a method bid, which marketsim never calls. To bid, "
            "name it bid_day_ahead."
        )
    known, clock = len(setup.data.past_days), setup.scenario.clock
    if known < HISTORY_DAYS and setup.data.has_prices and any(each["bids"] for each in facts):
        yield (
            f"Too little history for bidding: the data has sound prices for {known} of the "
            f"{HISTORY_DAYS} days before {clock.start}. Bidders are shown those."
        )


def market_notes(setup: Setup, runs: Mapping[str, Runs]) -> Iterator[str]:
    """Yield what the markets have to say of each labelled run."""
    for label, each in runs.items():
        counts: Counter[str] = Counter()
        for run in each:
            counts.update(run.facts["counts"])
        for _, market in markets_of(setup.scenario):
            for note in market.remarks(counts, len(each) * len(setup.calendar)):
                yield f"With {label}, {note}" if label else note[0].upper() + note[1:]


def interval_notes(days: int) -> Iterator[str]:
    """Yield a remark if the days are too few for intervals, or for useful ones."""
    if days < FEWEST_DAYS:
        yield f"No intervals: it takes at least {FEWEST_DAYS} days to tell how much the days vary."
    elif days < _FEW_DAYS:
        yield (
            f"With under {_FEW_DAYS} days the intervals are wide and erratic, so a real effect "
            "may not be distinguishable. Simulate more days."
        )
