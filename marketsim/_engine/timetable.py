"""When a unit's windows open and close, and what it buys day-ahead unless its agent bids."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._base.calendar import DAY, Calendar
from marketsim._data.series import MarketData
from marketsim._scenario.model import Scenario, bad_key, units_of
from marketsim._units.base import Battery, Column, UnitSection
from marketsim._units.load import Load


@dataclass(frozen=True, eq=False)
class Timetable:
    """What the units of one section share."""

    section: UnitSection
    max_energy: float
    """MWh that each can consume in a period."""
    windows: dict[int, range]
    """The periods of the window that opens on each day, unless the clocks skip all of it."""
    schedule: Floats
    """MWh for each period of the calendar."""


def build_timetables(
    scenario: Scenario, calendar: Calendar, days: Integers, data: MarketData
) -> Iterator[Timetable]:
    """Place a load's window on every simulated day. Any other unit's window is the whole day.

    Sections with the same windows share one dict of them.
    """

    @cache
    def placed(edges: tuple[int, int]) -> dict[int, range]:
        firsts, stops = (calendar.periods_at(days * DAY + edge).tolist() for edge in edges)
        every = zip(days.tolist(), map(range, firsts, stops), strict=True)
        return {day: window for day, window in every if window}

    whole_days = {number: day for number, day in enumerate(calendar.days) if day}
    nothing = np.zeros(len(calendar))
    for section in units_of(scenario):
        if isinstance(section, Load):
            yield _for_a_load(section, scenario, calendar, placed(section.window_minutes), data)
        else:
            power = section.power if isinstance(section, Battery) else 0.0
            yield Timetable(section, power * scenario.clock.step_hours, whole_days, nothing)


def _for_a_load(
    section: Load,
    scenario: Scenario,
    calendar: Calendar,
    windows: dict[int, range],
    data: MarketData,
) -> Timetable:
    opens, _ = section.window_minutes
    schedule = np.zeros(len(calendar))
    for day, window in windows.items():
        periods = slice(window.start, window.stop)
        if isinstance(section.schedule, Column):
            schedule[periods] = data.columns[section.schedule.column][periods]
        elif isinstance(section.schedule, tuple):
            slots = (calendar.wall[periods] - day * DAY - opens) // (calendar.step // 60)
            schedule[periods] = _by_wall_clock(np.array(section.schedule), slots.clip(0))
        else:
            schedule[periods] = section.energy / len(window)

    if isinstance(section.schedule, Column) and windows:
        if not schedule.any():
            raise bad_key(
                scenario,
                f"{section.key}.schedule",
                f"column '{section.schedule.column}' is 0 in every window, so it cannot be "
                'scaled. Choose another column, or "flat".',
            )
        schedule *= section.energy * len(windows) / schedule.sum()
    return Timetable(section, section.max_power * scenario.clock.step_hours, windows, schedule)


def _by_wall_clock(listed: Floats, slots: Integers) -> Floats:
    """Give each period its wall-clock slot's value, keeping the total when the clocks change."""
    values = listed[slots]
    if len(values) == len(listed):
        return values
    shape = values if values.any() else np.ones_like(values)
    return shape * float(listed.sum() / shape.sum())
