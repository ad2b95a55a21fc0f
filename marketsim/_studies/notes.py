"""What a reader should know about how the runs went."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from .._data.series import HISTORY_DAYS
from .._engine.setup import Setup
from .._engine.simulation import Outcome
from .._intervals import FEWEST_DAYS
from .._plugins import AgentRecipe

MORE_UNMET = "More energy goes unmet than"
_FEW_DAYS = 30


def clipping_notes(label: str, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Yield a remark if any action in these replications was outside its limits."""
    clipped = [
        (name, log) for run in outcomes for name, log in run.logs.items() if log.clipped_actions
    ]
    if clipped:
        count = sum(log.clipped_actions for _, log in clipped)
        name, log = clipped[0]
        yield (
            f"{label}{count:,} {'action was' if count == 1 else 'actions were'} outside the "
            f"unit's limits and clipped. The first of '{name}' was {log.first_clipped}."
        )


def role_notes(role: str) -> Iterator[str]:
    """Yield a remark if what is under study is not a load."""
    if role != "load":
        yield f"In the tables and maps, the load stands for the {role} under study."


def params_notes(label: str, recipes: Iterable[AgentRecipe]) -> Iterator[str]:
    """Yield a remark if an agent under study does not run with its defaults."""
    if given := dict.fromkeys(repr(recipe.params) for recipe in recipes if recipe.params):
        yield f"{label} runs with the scenario's params: {', '.join(given)}."


def unmet_notes(
    setup: Setup, runs: Mapping[str, Sequence[Outcome]], baseline: str
) -> Iterator[str]:
    """Yield a remark if any gain comes with demand that the baseline would have met."""
    days = len(setup.days) * setup.scenario.replications
    unmet = {
        label: sum(float(run.unmet_energy.sum()) for run in outcomes) / days
        for label, outcomes in runs.items()
    }
    extra = {label: round(energy - unmet[baseline], 2) for label, energy in unmet.items()}
    if listed := [f"{label} {energy:,.2f}" for label, energy in extra.items() if energy > 0]:
        against = "when passive" if baseline == "passive" else f"with {baseline}"
        yield (
            f"{MORE_UNMET} {against}, in MWh/day: {', '.join(listed)}. The gains include its "
            "shortfall cost."
        )


def bidding_notes(setup: Setup, outcomes: Iterable[Outcome]) -> Iterator[str]:
    """Yield remarks if an agent seems to have meant to bid, or bid on few earlier prices."""
    logs = [each for outcome in outcomes for each in outcome.logs.items()]
    if idle := [name for name, log in logs if log.misnamed_hook]:
        yield (
            f"The agent of '{idle[0]}' has a method bid, which marketsim never calls. To bid, "
            "name it bid_day_ahead."
        )
    known, clock = len(setup.data.past_days), setup.scenario.clock
    short = known < HISTORY_DAYS and not setup.scenario.day_ahead.is_auction
    if short and any(log.bids for _, log in logs):
        yield (
            f"Too little history for bidding: the data has sound prices for {known} of the "
            f"{HISTORY_DAYS} days before {clock.start}. Bidders are shown those."
        )


def unserved_notes(runs: Mapping[str, Sequence[Outcome]]) -> Iterator[str]:
    """Yield a remark for each labelled run in which the day-ahead market was short."""
    for label, outcomes in runs.items():
        unserved = np.concatenate([outcome.unserved for outcome in outcomes])
        if short := np.count_nonzero(unserved):
            yield (
                f"{f'With {label}, supply' if label else 'Supply'} fell short in {short:,} of "
                f"{len(unserved):,} day-ahead periods. They cleared at the price cap, with "
                f"{unserved.sum():,.6g} MWh unserved in all, for which nobody is billed."
            )


def interval_notes(days: int) -> Iterator[str]:
    """Yield a remark if the days are too few for intervals, or for useful ones."""
    if days < FEWEST_DAYS:
        yield f"No intervals: it takes at least {FEWEST_DAYS} days to tell how much the days vary."
    elif days < _FEW_DAYS:
        yield (
            f"With under {_FEW_DAYS} days the intervals are wide and erratic, so a real effect "
            "may not be distinguishable. Simulate more days."
        )
