"""From a scenario to everything its simulations share, with every check that needs the data."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from marketsim._api.arrays import Flags, Integers
from marketsim._base.calendar import DAY, Calendar, format_time
from marketsim._data.background import background_of
from marketsim._data.recorded import Recording, read_recorded
from marketsim._data.series import HISTORY_DAYS, Background, MarketData, Past
from marketsim._data.synthetic import generate
from marketsim._markets.real_time.price_rules import price_rule
from marketsim._scenario.markets import RULES
from marketsim._scenario.model import OPERATOR, Scenario, bad_key, units_of
from marketsim._units.information import HistoryBelief

from .timetable import Timetable, build_timetables


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario that is ready to run."""

    scenario: Scenario
    calendar: Calendar
    days: Integers
    """The numbers of the days that are simulated: all of the clock's, unless some are skipped."""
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

    @property
    def skipped_dates(self) -> list[str]:
        skipped = np.setdiff1d(np.arange(self.scenario.clock.days), self.days)
        return [self.calendar.date_of(day).isoformat() for day in skipped.tolist()]

    def counted_on(self, days: ArrayLike) -> Integers:
        """Return each day's place among the simulated days, or that of the last one before it."""
        return np.searchsorted(self.days, np.asarray(days), side="right") - 1

    def background(self, replication: int) -> Background:
        """Return the background imbalance of one replication."""
        past = self.past.imbalances
        return background_of(self.scenario, self.data, self.calendar, past, replication)


def prepare(scenario: Scenario) -> Setup:
    """Lay out the calendar, read or generate the data, and place the units' windows."""
    calendar, past = _calendars(scenario)
    days = np.arange(scenario.clock.days)
    if scenario.data.synthetic:
        data = generate(scenario.data.synthetic, scenario, calendar, past.prices)
    else:
        file = Recording(scenario, calendar)
        if scenario.data.skip_incomplete_days:
            calendar, days = _complete_days(scenario, calendar, file.usable())
        data = read_recorded(file, scenario, calendar, past)
    if not scenario.day_ahead.is_auction:
        _check_price_limits(scenario, calendar, data)
    if scenario.real_time.rule not in RULES:
        _try_price_rule(scenario, calendar, data)
    tables = list(build_timetables(scenario, calendar, days, data))
    timetables = {name: table for table in tables for name in table.section.names}
    return Setup(scenario, calendar, days, past, data, timetables, _open_windows(tables, calendar))


def _open_windows(timetables: list[Timetable], calendar: Calendar) -> dict[str, Integers]:
    units: Counter[tuple[str, int]] = Counter()
    for table in timetables:
        units[table.section.ROLE, id(table.windows)] += table.section.count
    windows = {id(table.windows): table.windows for table in timetables}
    counts: dict[str, Integers] = {role: np.zeros(len(calendar), np.int64) for role, _ in units}
    for (role, shared), count in units.items():
        for window in windows[shared].values():
            counts[role][window.start : window.stop] += count
    return counts


def _day_length(scenario: Scenario) -> int:
    """The market runs on past midnight while a window is open. This is in minutes."""
    return max([DAY, *(load.window_minutes[1] for load in scenario.loads)])


def _complete_days(
    scenario: Scenario, calendar: Calendar, usable: Flags
) -> tuple[Calendar, Integers]:
    """Return the days that have data until their last window closes, and a calendar of those."""
    midnights = np.arange(scenario.clock.days) * DAY
    firsts, stops = (calendar.periods_at(midnights + edge) for edge in (0, _day_length(scenario)))
    lacking = np.append(0, np.cumsum(~usable))
    days = np.flatnonzero(lacking[firsts] == lacking[stops])
    if not days.size:
        raise bad_key(
            scenario,
            "data.skip_incomplete_days",
            f"{scenario.data.file} lacks a row or a value on every one of the days. Choose other "
            "days, or fill the gaps with `marketsim import --fill`.",
        )
    kept = np.zeros(len(calendar), dtype=bool)
    for first, stop in zip(firsts[days], stops[days], strict=True):
        kept[first:stop] = True
    return calendar.keeping(kept), days


def _calendars(scenario: Scenario) -> tuple[Calendar, Past]:
    clock, zone = scenario.clock, ZoneInfo(scenario.clock.timezone)
    until = (clock.days - 1) * DAY + _day_length(scenario)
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
                f"{format_time(calendar.time_of(period))}. Widen the limit, or remove it.",
            )
