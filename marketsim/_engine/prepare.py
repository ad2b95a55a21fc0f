"""From a scenario to everything its simulations share, with every check that needs the data."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from marketsim._api.arrays import Integers
from marketsim._base.calendar import DAY, Calendar
from marketsim._data.case import Case, read_case
from marketsim._data.series import DataColumn
from marketsim._data.settings import Settings, section_of
from marketsim._units.base import UnitSpec, units_of
from marketsim._units.information import HistoryBelief

from .ledger import Columns
from .market import markets_of
from .setup import Setup
from .utilities import Utilities


def prepare(scenario: Settings) -> Setup:
    """Lay out the calendar, read or generate the data, and place the units' windows."""
    history = [0]
    for unit, _ in units_of(scenario):
        history.append(unit.belief.history_days if isinstance(unit.belief, HistoryBelief) else 0)
        history.append(math.ceil(unit.signal.lag * scenario.clock.step_hours / 23))  # a short day
    case = read_case(scenario, data_columns(scenario), day_length(scenario), max(history))
    markets = markets_of(scenario)
    for keys, market in markets:
        market.check_data(keys, case)
    specs = list(_specs(case))
    return Setup(
        **vars(case),
        units={name: spec for spec in specs for name in spec.section.names},
        open_windows=_open_windows(specs, case.calendar),
        utilities=section_of(scenario, Utilities),
        columns=Columns(
            tuple(name for _, market in markets for name in market.BILLS),
            (*(name for _, market in markets for name in market.SERIES), "unserved_energy"),
        ),
    )


def data_columns(scenario: Settings) -> list[DataColumn]:
    """Return what the markets and the units need from the data."""
    parts: list[tuple[Any, Any]] = [*markets_of(scenario), *units_of(scenario)]
    return [column for keys, part in parts for column in part.columns(keys)]


def day_length(scenario: Settings) -> int:
    """The market runs on past midnight while a window is open. This is in minutes."""
    windows = filter(None, (unit.window_minutes for unit, _ in units_of(scenario)))
    return max([DAY, *(closes for _, closes in windows)])


def _specs(case: Case) -> Iterator[UnitSpec[Any]]:
    """Tables with the same windows share one dict of them."""
    calendar, days, nothing = case.calendar, case.days, np.zeros(len(case.calendar))

    @cache
    def placed(edges: tuple[int, int] | None) -> dict[int, range]:
        if edges is None:
            return {number: day for number, day in enumerate(calendar.days) if day}
        firsts, stops = (calendar.periods_at(days * DAY + edge).tolist() for edge in edges)
        every = zip(days.tolist(), map(range, firsts, stops), strict=True)
        return {day: window for day, window in every if window}

    for section, kind in units_of(case.scenario):
        windows = placed(section.window_minutes)
        rating = kind.rating(section, case.scenario.clock.step_hours)
        schedule = kind.schedule(section, windows, case)
        yield UnitSpec(section, kind, rating, windows, nothing if schedule is None else schedule)


def _open_windows(specs: list[UnitSpec[Any]], calendar: Calendar) -> dict[str, Integers]:
    units: Counter[tuple[str, int]] = Counter()
    for spec in specs:
        units[spec.section.ROLE, id(spec.windows)] += spec.section.count
    windows = {id(spec.windows): spec.windows for spec in specs}
    counts: dict[str, Integers] = {role: np.zeros(len(calendar), np.int64) for role, _ in units}
    for (role, shared), count in units.items():
        for window in windows[shared].values():
            counts[role][window.start : window.stop] += count
    return counts
