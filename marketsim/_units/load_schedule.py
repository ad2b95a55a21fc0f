"""What a load buys day-ahead unless its agent bids, and what that leaves unmet."""

from collections.abc import Iterator, Mapping
from math import fsum
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Discriminator, Tag

from marketsim._api.arrays import Floats, Integers
from marketsim._api.flexibility import nearest_feasible
from marketsim._base.calendar import DAY
from marketsim._data.case import Case
from marketsim._data.keys import Amount, Column, Many, keyword
from marketsim._data.settings import bad_key
from .base import ROUNDING


def _form(value: Any) -> str | None:
    if isinstance(value, str):
        return "<flat>" if value == "flat" else None
    if isinstance(value, dict | Column):
        return "<column>"
    return "<list>" if hasattr(value, "__len__") else None


Schedule = Annotated[
    Annotated[Literal["flat"], Tag("<flat>")]
    | Annotated[Many[Amount], Tag("<list>")]
    | Annotated[Column, Tag("<column>")],
    Discriminator(
        _form,
        custom_error_type="schedule",
        custom_error_message='should be "flat", a list of MWh, or { column = "NAME" }',
    ),
    BeforeValidator(lambda value: keyword(value, ["flat"])),
]


class Demand(NamedTuple):
    """A load's windows and energies by their opening days, and its limits in a period."""

    windows: Mapping[int, range]
    energies: Mapping[int, float]
    min_running: float
    max_energy: float

    def possible(self, day: int) -> float:
        """Return the most of a window's energy that the load can take."""
        return min(self.energies[day], self._runs(day) * self.max_energy)

    def flat(self, day: int) -> Floats:
        """Share a window's energy among as many periods as it can run in, evenly spaced."""
        periods, runs = len(self.windows[day]), self._runs(day)
        if not self.min_running:
            return np.full(periods, self.energies[day] / periods)
        schedule = np.zeros(periods)
        if runs:
            places = (2 * np.arange(runs) + 1) * periods // (2 * runs)
            schedule[places] = max(self.possible(day) / runs, self.min_running)
        return schedule

    def followed(self, day: int, schedule: Floats) -> float:
        """Return the energy that it takes in a window by keeping to the run's schedule."""
        wanted = np.minimum(schedule[self.windows[day]], self.max_energy)
        if not self.min_running:
            return float(wanted.sum())
        left = self.energies[day] * (1 + ROUNDING)
        for energy in wanted.tolist():
            limits = 0.0, min(left, self.max_energy), self.min_running
            left -= nearest_feasible(*np.c_[[energy, *limits]]).item()
        return self.energies[day] - left

    def _runs(self, day: int) -> int:
        periods, needed = len(self.windows[day]), self.energies[day] * (1 + ROUNDING)
        return int(min(needed // self.min_running, periods)) if self.min_running else periods


def lay_out(key: str, given: Schedule, demand: Demand, opens: int, case: Case) -> Floats:
    """Return the MWh in each period of the calendar. A list begins `opens` minutes into the day."""
    calendar, schedule = case.calendar, np.zeros(len(case.calendar))
    for day, window in demand.windows.items():
        periods = slice(window.start, window.stop)
        if isinstance(given, Column):
            schedule[periods] = case.data.columns[given.column][periods]
        elif isinstance(given, tuple):
            slots = (calendar.wall[periods] - day * DAY - opens) // (calendar.step // 60)
            schedule[periods] = _by_wall_clock(np.array(given), slots.clip(0))
        else:
            schedule[periods] = demand.flat(day)
    if isinstance(given, Column) and demand.windows:
        if not schedule.any():
            raise bad_key(
                case.scenario,
                key,
                f"column '{given.column}' is 0 in every window, so it cannot be scaled. Choose "
                'another column, or "flat".',
            )
        schedule *= fsum(demand.energies.values()) / schedule.sum()
    return schedule


def demand_notes(name: str, demand: Demand, schedule: Floats) -> Iterator[str]:
    """Say where energy goes unmet whatever an agent does, and where the schedule leaves it so."""
    days, count = demand.windows, len(demand.windows)
    needed = np.array(list(demand.energies.values()))
    capacity = np.array([len(window) * demand.max_energy for window in days.values()])
    possible = np.array(list(map(demand.possible, days)))
    if short := np.count_nonzero(capacity < needed * (1 - ROUNDING)):
        yield (
            f"'{name}' needs more energy than max_power can deliver in {short} of {count} windows, "
            "so some shortfall is unavoidable."
        )
    left = np.minimum(needed, capacity) - possible
    if short := np.count_nonzero(left > ROUNDING * needed):
        yield (
            f"'{name}' takes at least {demand.min_running:g} MWh in a period in which it runs, and "
            f"never more than it needs. That leaves up to {left.max():g} MWh unmet in {short} of "
            f"{count} windows. Change its energy or min_power, or shorten clock.step_minutes."
        )
    lacking = possible - [demand.followed(day, schedule) for day in days]
    if short := np.count_nonzero(lacking > 1e-6 * needed):
        yield (
            f"The schedule of '{name}' gives less than its energy in {short} of {count} windows. A "
            "passive load leaves that unmet, so an agent gains just by buying it."
        )


def _by_wall_clock(listed: Floats, slots: Integers) -> Floats:
    """Give each period its wall-clock slot's value, keeping the total when the clocks change."""
    values = listed[slots]
    if len(values) == len(listed):
        return values
    shape = values if values.any() else np.ones_like(values)
    return shape * float(listed.sum() / shape.sum())
