"""What a reader should know about a scenario and its data."""

from collections.abc import Iterator
from itertools import groupby

from marketsim._engine.assets import ROUNDING
from marketsim._engine.setup import Setup
from marketsim._engine.timetable import Timetable
from marketsim._output.wording import listing
from marketsim._scenario.model import Scenario, imbalance_of, origin, units_of
from marketsim._units.base import UnitSection
from marketsim._units.information import HistoryBelief
from marketsim._units.load import Load


def setup_notes(setup: Setup) -> Iterator[str]:
    """Yield the remarks that need no run."""
    scenario = setup.scenario
    yield from origin(scenario).notes
    yield from setup.data.notes
    if scenario.data.file and "timezone" not in scenario.clock.model_fields_set:
        yield "clock.timezone is not set, so days and windows are in UTC."
    if skipped := setup.skipped_dates:
        dates = listing([*skipped[:5], *[f"{len(skipped) - 5:,} more"] * (len(skipped) > 5)])
        yield (
            f"Skipped {len(skipped):,} of the {scenario.clock.days:,} days for incomplete data: "
            f"{dates}. Figures per day are for the other {len(setup.days):,}."
        )
    for reason, unused in groupby(_unused_keys(scenario), key=lambda each: each[1]):
        keys = [key for key, _ in unused]
        yield f"{listing(keys)} {'are' if keys[1:] else 'is'} not used, because {reason}."
    if scenario.real_time.rule == "replay" and (
        scenario.day_ahead.is_auction or setup.data.background is None
    ):
        yield (
            "The replayed real-time prices belong to the recorded day-ahead prices and "
            "imbalances, and this run makes its own. Gains may come from that mismatch."
        )
    points = scenario.real_time.points
    if scenario.real_time.rule == "curve" and points and points[0][1] > 0:
        yield (
            "Every spread in real_time.points is positive, so even a long grid pays more than the "
            "day-ahead price. They are added to that price, and are not prices themselves."
        )
    if setup.calendar.traded_days > len(setup.days):
        yield (
            f"The market runs on past the last midnight{' and into each gap' * bool(skipped)}, "
            "until the last window has closed. "
            "Those periods count in the totals and the figures per day."
        )
    for section in units_of(scenario):
        yield from _sight_notes(setup, section)
        if isinstance(section, Load):
            yield from _window_notes(section, setup.timetables[section.names[0]], len(setup.days))


def _unused_keys(scenario: Scenario) -> Iterator[tuple[str, str]]:
    rule, model = scenario.real_time, imbalance_of(scenario)
    for key in rule.unused:
        shadowed = rule.rule == "replay" and key == "slope"
        reason = "real_time.points is set" if shadowed else f"real_time.rule is '{rule.rule}'"
        yield f"real_time.{key}", reason
    for key in model.unused:
        yield f"imbalance.{key}", f"imbalance.model is '{model.model}'"
    if scenario.day_ahead.is_auction:
        if scenario.day_ahead.slope:
            yield "day_ahead.slope", "the auction sets the price"
        if scenario.data.synthetic and scenario.data.synthetic.da_price:
            yield "data.synthetic.da_price", "the auction sets the price"
    if scenario.data.synthetic and scenario.data.skip_incomplete_days:
        yield "data.skip_incomplete_days", "synthetic data has no gaps"
    if scenario.utilities.correlations and "std" in scenario.utilities.model_fields_set:
        yield "utilities.std", "utilities.correlations settles the noise"
    for unit in units_of(scenario):
        for key in unit.signal.unused:
            yield f"{unit.key}.signal.{key}", f"the signal's kind is '{unit.signal.kind}'"
    for unit in scenario.renewables:
        if unit.forecast and unit.capacity_factor:
            yield f"{unit.key}.capacity_factor", "the forecast is a column"
        if unit.output and "forecast_error" in unit.model_fields_set:
            yield f"{unit.key}.forecast_error", "the output is a column"


def _sight_notes(setup: Setup, section: UnitSection) -> Iterator[str]:
    belief, background = section.belief, setup.data.background
    if not isinstance(belief, HistoryBelief):
        if section.signal.lag:
            yield (
                f"The fixed belief of '{section.name}' holds that periods are independent, so "
                "built-in strategies learn nothing from its lagged signal."
            )
        if section.signal.noise:
            yield (
                f"The belief of '{section.name}' is fixed, so built-in strategies take the "
                "imbalance to be one of its values, however sharp the noisy signal."
            )
        return
    if background is None or section.ROLE in ("generator", "renewable"):
        return
    known = sum(map(len, background.history[-belief.history_days :]))
    wanted = sum(map(len, setup.past.imbalances.days[-belief.history_days :]))
    if known < wanted:
        yield (
            f"Too little history for the belief of '{section.name}': the data has "
            f"{known:,} of the {wanted:,} periods in the {belief.history_days} days before "
            f"{setup.scenario.clock.start}. It uses what there is"
            + ("." if known else ", and expects no imbalance on the first day.")
        )


def _window_notes(section: Load, timetable: Timetable, days: int) -> Iterator[str]:
    if skipped := days - len(timetable.windows):
        yield f"The clocks skip the whole window of '{section.name}' on {skipped} of {days} days."
    capacities = [len(window) * timetable.max_energy for window in timetable.windows.values()]
    if short := sum(capacity < section.energy * (1 - ROUNDING) for capacity in capacities):
        yield (
            f"'{section.name}' needs more energy than max_power can deliver in {short} of "
            f"{len(capacities)} windows, so some shortfall is unavoidable."
        )
