"""What a reader should know before trusting a result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from .._data.series import Background
from .._engine.load import ROUNDING
from .._engine.setup import Setup
from .._engine.simulation import Outcome
from .._engine.timetable import Timetable
from .._intervals import FEWEST_DAYS
from .._plugins import AgentRecipe
from .._scenario.load import HistoryBelief
from .._scenario.model import origin

MORE_UNMET = "More energy goes unmet than when passive"
_FEW_DAYS = 30


def setup_notes(setup: Setup) -> Iterator[str]:
    """Yield the remarks on the scenario and its data."""
    yield from origin(setup.scenario).notes
    yield from setup.data.notes
    if setup.scenario.data.file and "timezone" not in setup.scenario.clock.model_fields_set:
        yield "clock.timezone is not set, so days and windows are in UTC."
    rule = setup.scenario.real_time
    if rule.slope is not None and rule.rule != "slope":
        yield f"real_time.slope is not used, because real_time.rule is '{rule.rule}'."
    if len(setup.calendar.days) > setup.scenario.clock.days:
        yield (
            "The market runs on past the last midnight, until the last window has closed. "
            "Those periods count in the totals."
        )
    for section in setup.scenario.loads:
        timetable = setup.timetables[section.names[0]]
        yield from _history_notes(setup, timetable)
        yield from _window_notes(setup, timetable)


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
            f"load's limits and clipped. The first of '{name}' was {log.first_clipped}."
        )


def params_notes(label: str, recipes: Iterable[AgentRecipe]) -> Iterator[str]:
    """Yield a remark if an agent under study does not run with its defaults."""
    if given := dict.fromkeys(repr(recipe.params) for recipe in recipes if recipe.params):
        yield f"{label} runs with the scenario's params: {', '.join(given)}."


def unmet_notes(
    setup: Setup, runs: Mapping[str, Sequence[Outcome]], baseline: str
) -> Iterator[str]:
    """Yield a remark if any gain comes with demand that a passive load would have met."""
    days = setup.scenario.clock.days * setup.scenario.replications
    unmet = {
        label: sum(float(run.unmet_energy.sum()) for run in outcomes) / days
        for label, outcomes in runs.items()
    }
    extra = {label: round(energy - unmet[baseline], 2) for label, energy in unmet.items()}
    if listed := [f"{label} {energy:,.2f}" for label, energy in extra.items() if energy > 0]:
        yield (
            f"{MORE_UNMET}, in MWh/day: {', '.join(listed)}. The gains include its shortfall cost."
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


def _history_notes(setup: Setup, timetable: Timetable) -> Iterator[str]:
    belief, background = timetable.section.belief, setup.data.background
    if not (isinstance(belief, HistoryBelief) and isinstance(background, Background)):
        return
    known = sum(map(len, background.history[-belief.history_days :]))
    wanted = sum(map(len, setup.past.days[-belief.history_days :]))
    if known < wanted:
        yield (
            f"Too little history for the belief of '{timetable.section.name}': the data has "
            f"{known:,} of the {wanted:,} periods in the {belief.history_days} days before "
            f"{setup.scenario.clock.start}. It uses what there is"
            + ("." if known else ", and expects no imbalance on the first day.")
        )


def _window_notes(setup: Setup, timetable: Timetable) -> Iterator[str]:
    section, days = timetable.section, setup.scenario.clock.days
    if skipped := days - len(timetable.windows):
        yield f"The clocks skip the whole window of '{section.name}' on {skipped} of {days} days."
    capacities = [len(window) * timetable.max_energy for window in timetable.windows.values()]
    if short := sum(capacity < section.energy * (1 - ROUNDING) for capacity in capacities):
        yield (
            f"'{section.name}' needs more energy than max_power can deliver in {short} of "
            f"{len(capacities)} windows, so some shortfall is unavoidable."
        )
