"""From a scenario to everything its simulations share, with every check that needs the data."""

import math
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from .._arrays import Integers
from .._calendar import DAY, Calendar, spell
from .._data.background import background_of
from .._data.recorded import read_recorded
from .._data.series import HISTORY_DAYS, Background, MarketData, Past
from .._data.synthetic import generate
from .._scenario.markets import RULES
from .._scenario.model import OPERATOR, Scenario, bad_key, units_of
from .._scenario.sight import HistoryBelief
from .price_rules import price_rule
from .timetable import Timetable, build_timetable


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario that is ready to run."""

    scenario: Scenario
    calendar: Calendar
    past: Past
    data: MarketData
    timetables: dict[str, Timetable]
    """By the name of each unit."""
    open_windows: dict[str, Integers]
    """By role: how many units have a window open in each period."""

    @property
    def participants(self) -> list[str]:
        """Everyone in the ledger, in its order: the units, the utilities, the operator."""
        return [*self.timetables, *self.scenario.utilities.names, OPERATOR]

    @property
    def roles(self) -> list[str]:
        """What each participant is."""
        units = [timetable.section.ROLE for timetable in self.timetables.values()]
        return [*units, *["utility"] * self.scenario.utilities.count, "operator"]

    def background(self, replication: int) -> Background:
        """Return the background imbalance of one replication."""
        past = self.past.imbalances
        return background_of(self.scenario, self.data, self.calendar, past, replication)


def prepare(scenario: Scenario) -> Setup:
    """Lay out the calendar, read or generate the data, and place the units' windows."""
    calendar, past = _calendars(scenario)
    if scenario.data.synthetic:
        data = generate(scenario.data.synthetic, scenario, calendar, past.prices)
    else:
        data = read_recorded(Path(str(scenario.data.file)), scenario, calendar, past)
    if not scenario.day_ahead.is_auction:
        _check_price_limits(scenario, calendar, data)
    if scenario.real_time.rule not in RULES:
        _try_price_rule(scenario, calendar, data)
    timetables: dict[str, Timetable] = {}
    open_windows: dict[str, Integers] = {}
    for unit in units_of(scenario):
        timetable = build_timetable(unit, scenario, calendar, data)
        timetables |= dict.fromkeys(unit.names, timetable)
        counts = open_windows.setdefault(unit.ROLE, np.zeros(len(calendar), dtype=np.int64))
        for window in timetable.windows.values():
            counts[window.start : window.stop] += unit.count
    return Setup(scenario, calendar, past, data, timetables, open_windows)


def _calendars(scenario: Scenario) -> tuple[Calendar, Past]:
    clock, zone = scenario.clock, ZoneInfo(scenario.clock.timezone)
    # The market runs on past the last midnight for as long as a window is open.
    last_day = max([DAY, *(load.window_minutes[1] for load in scenario.loads)])
    until = (clock.days - 1) * DAY + last_day
    calendar = Calendar.build(clock.start, zone, clock.step_minutes, until)
    if (calendar.wall % clock.step_minutes).any() or not all(calendar.days[: clock.days]):
        raise bad_key(
            scenario,
            "clock.timezone",
            f"a change of the clocks in {zone} does not fit periods of {clock.step_minutes} "
            "minutes. Use a shorter clock.step_minutes, or other dates.",
        )

    def before(days: int) -> Calendar:
        return Calendar.build(clock.start - timedelta(days), zone, clock.step_minutes, days * DAY)

    reach = [0]
    for unit in units_of(scenario):
        reach.append(unit.belief.history_days if isinstance(unit.belief, HistoryBelief) else 0)
        reach.append(math.ceil(unit.signal.lag * clock.step_hours / 23))  # the shortest day
    return calendar, Past(imbalances=before(max(reach)), prices=before(HISTORY_DAYS))


def _try_price_rule(scenario: Scenario, calendar: Calendar, data: MarketData) -> None:
    """Have a user's rule price every period. An auction's prices are not known, so they vary."""
    rule, prices = price_rule(scenario), data.da_price
    if scenario.day_ahead.is_auction:
        costs = [unit.marginal_cost for unit in scenario.generators + scenario.renewables]
        prices = np.resize([*costs, scenario.day_ahead.limits[1]], len(calendar))
    for period, quote in enumerate(zip(prices.tolist(), data.da_volume.tolist(), strict=True)):
        rule(calendar.time_of(period), *quote)


def _check_price_limits(scenario: Scenario, calendar: Calendar, data: MarketData) -> None:
    for key, sign, limit in (
        ("price_cap", 1, scenario.day_ahead.price_cap),
        ("price_floor", -1, scenario.day_ahead.price_floor),
    ):
        period = int(np.argmax(sign * data.da_price))
        if limit is not None and sign * data.da_price[period] > sign * limit:
            raise bad_key(
                scenario,
                f"day_ahead.{key}",
                f"is {limit:g}, but da_price is {data.da_price[period]:g} at "
                f"{spell(calendar.time_of(period))}. Widen the limit, or remove it.",
            )
