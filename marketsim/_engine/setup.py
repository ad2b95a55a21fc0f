"""From a scenario to everything its simulations share, with every check that needs the data."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from .._calendar import DAY, Calendar, spell
from .._data.recorded import read_recorded
from .._data.series import Background, MarketData, draw_background
from .._data.synthetic import generate
from .._scenario.load import HistoryBelief
from .._scenario.model import OPERATOR, Scenario, bad_key
from .timetable import Timetable, build_timetable


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario that is ready to run."""

    scenario: Scenario
    calendar: Calendar
    past: Calendar
    """The days before the first, as far back as any belief looks."""
    data: MarketData
    timetables: dict[str, Timetable]
    """By the name of each load."""

    @property
    def participants(self) -> list[str]:
        """Everyone in the ledger, in its order: the loads, the utilities, the operator."""
        return [*self.timetables, *self.scenario.utilities.names, OPERATOR]

    @property
    def roles(self) -> list[str]:
        """What each participant is."""
        utilities = self.scenario.utilities.count
        return ["load"] * len(self.timetables) + ["utility"] * utilities + ["operator"]

    def background(self, replication: int) -> Background:
        """Return the background imbalance of one replication."""
        source = self.data.background
        if isinstance(source, Background):
            return source
        return draw_background(source, self.calendar, self.past, self.scenario.seed, replication)


def prepare(scenario: Scenario) -> Setup:
    """Lay out the calendar, read or generate the data, and place the loads' windows."""
    calendar, past = _calendars(scenario)
    if scenario.data.synthetic and scenario.imbalance:
        data = generate(scenario.data.synthetic, scenario.imbalance, calendar, scenario.seed)
    else:
        data = read_recorded(Path(str(scenario.data.file)), scenario, calendar, past)
    _check_price_limits(scenario, calendar, data)
    timetables: dict[str, Timetable] = {}
    for load in scenario.loads:
        timetables |= dict.fromkeys(load.names, build_timetable(load, scenario, calendar, data))
    return Setup(scenario, calendar, past, data, timetables)


def _calendars(scenario: Scenario) -> tuple[Calendar, Calendar]:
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
    beliefs = [load.belief for load in scenario.loads if isinstance(load.belief, HistoryBelief)]
    days = max((belief.history_days for belief in beliefs), default=0)
    past = Calendar.build(clock.start - timedelta(days), zone, clock.step_minutes, days * DAY)
    return calendar, past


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
