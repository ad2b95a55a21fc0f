"""What a reader should know before trusting a comparison's gains."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._base.statistics import FEWEST_DAYS
from marketsim._engine.setup import Setup
from marketsim._output.wording import listing, number, some_of
from marketsim._scenario.assignment import Lineup
from marketsim._units.registry import DEFAULT_KIND
from .effects import Levels
from .parts import first_part

MORE_UNMET = "More energy goes unmet than"
_FEW_DAYS = 30


def role_notes(role: str) -> Iterator[str]:
    """Yield a remark if what is under study is not a load."""
    if role != DEFAULT_KIND.KEYS.ROLE:
        yield f"In the stored tables, load_gain is the {role}'s gain."


def lineup_notes(
    lineup: Lineup, agents: Mapping[str, AgentLike], own: Mapping[str, AgentRecipe]
) -> Iterator[str]:
    """Yield a remark on each of an owner's units that an agent does not run."""
    kept = [f"'{it}' ({own[it].label})" for it in lineup.studied if it not in lineup.contested]
    if kept:
        yield (
            f"No compared agent can run {some_of(kept, 3)}, so the scenario's choice stays in "
            "every run. The gain is that of all the units together."
        )
    for label, agent in agents.items():
        if idle := [f"'{name}'" for name in lineup.left_passive(agent)]:
            yield f"{label} cannot run {some_of(idle, 3)}, which its run leaves passive."


def foresight_notes(bounded: Collection[str], failed: Collection[str]) -> Iterator[str]:
    """Yield a remark if perfect foresight is not exact in the runs of some agents."""
    if bounded:
        yield (
            "Perfect foresight is an upper bound here, and may be above what any plan can "
            "gain: the run is too long or too intricate to solve exactly. The true shares of it "
            "are no lower than those shown."
        )
    if failed:
        yield (
            f"The solver found no perfect foresight for {listing(list(failed))}. Look for sizes or "
            "costs in the scenario that are many orders of magnitude apart."
        )


def params_notes(label: str, recipes: Iterable[AgentRecipe]) -> Iterator[str]:
    """Yield a remark if an agent under study does not run with its defaults."""
    if given := dict.fromkeys(repr(recipe.params) for recipe in recipes if recipe.params):
        yield f"{label} runs with the scenario's params: {', '.join(given)}."


def unmet_notes(setup: Setup, levels: Mapping[str, Levels], baseline: str) -> Iterator[str]:
    """Yield a remark for each way in which the agents and the baseline leave other demand unmet."""
    before, names = levels[baseline], np.array(setup.participants)
    against = "when passive" if baseline == "passive" else f"with {baseline}"
    extra = {
        label: round(each.unmet.mean() - before.unmet.mean(), 2) for label, each in levels.items()
    }
    if listed := [f"{label} {energy:,.2f}" for label, energy in extra.items() if energy > 0]:
        yield (
            f"{MORE_UNMET} {against}, in MWh/day: {', '.join(listed)}. The gains include its "
            "shortfall cost."
        )
    spared = {label: (before.unmet_cost - each.unmet_cost).mean() for label, each in levels.items()}
    if met := [label for label in levels if extra[label] < 0 < spared[label]]:
        gains = ", ".join(f"{label} {number(spared[label])}" for label in met)
        yield (
            f"The baseline leaves {before.unmet.mean():,.2f} MWh/day unmet. This much of the gains "
            f"comes only from meeting that demand, in {setup.scenario.currency}/day: {gains}."
        )
    for label, each in levels.items():
        more = each.unmet_elsewhere - before.unmet_elsewhere
        if (total := round(more.sum(), 2)) > 0:
            whose = [f"'{name}'" for name in names[more > 0]]
            yield (
                f"With {label}, {total:,.2f} MWh/day more goes unmet outside the study, at "
                f"{some_of(whose, 3)}. Its cost is no part of the gain, and falls on the system."
            )


def spread_notes(
    setup: Setup, levels: Mapping[str, Levels], baseline: str, role: str
) -> Iterator[str]:
    """Yield a remark if a gain comes from a rule that is not centred on the day-ahead price."""
    before = levels[baseline]
    for label, each in levels.items():
        gain = (before.wins["load_gain"] - each.wins["load_gain"]).mean()
        if (part := (before.spread - each.spread).mean()) > max(0.01 * abs(gain), 0.005):
            yield (
                f"With {label}, {number(part)} {setup.scenario.currency}/day of the gain from "
                f"{first_part(role).lower()} is from no other hours. It comes from trading in real "
                "time instead of day-ahead, since under this price rule a balanced grid does not "
                "have the day-ahead price."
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
