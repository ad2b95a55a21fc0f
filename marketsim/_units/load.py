"""A flexible load: it needs some energy within a window, and pays for what it then lacks."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from marketsim._api.arrays import Floats, Integers, frozen_copy
from marketsim._api.flexibility import Commitment, Flexibility, Sessions, Shortfall
from marketsim._api.views import Status, Unit
from marketsim._base.calendar import DAY
from marketsim._data.case import Case
from marketsim._data.keys import Amount, Column, Section
from marketsim._data.series import DataColumn
from marketsim._data.settings import Settings
from marketsim._data.timeline import columns_for
from .base import Assets, Planned, Rating, UnitSpec
from .load_days import DailyEnergy, DailyWindow, energies, in_minutes, place_windows, stated_hours
from .load_schedule import Demand, Schedule, demand_notes, lay_out
from .section import UnitSection


class ShortfallCost(Section):
    """The cost of s MWh left unmet: `linear`·s + `quadratic`·s²."""

    linear: Amount = 0.0
    quadratic: Amount = 0.0


class Load(UnitSection):
    """A consumer of `energy` MWh in each day's `window`, at up to `max_power` MW."""

    GROUP = "loads"
    ROLE = "load"

    energy: DailyEnergy = Field(description="the MWh that the load needs in each window")
    max_power: Amount = Field(description="the most it can draw, in MW")
    window: DailyWindow = Field(
        description='the local times between which it can draw, like ["09:00", "19:00"]'
    )
    schedule: Schedule = "flat"
    shortfall: ShortfallCost = Field(
        description="the cost of unmet energy, like { linear = 300, quadratic = 1 }"
    )
    min_power: Amount = 0.0

    @field_validator("max_power")
    @classmethod
    def _can_draw(cls, max_power: float) -> float:
        if max_power == 0:
            raise ValueError("a load with no power can do nothing. Give more than 0 MW.")
        return max_power

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.min_power > self.max_power:
            raise ValueError(
                f"min_power is {self.min_power:g}, above the max_power of {self.max_power:g}. Give "
                "at most that. The two are equal for a load that is either on or off."
            )
        is_daily = isinstance(self.energy, float) and isinstance(self.window, tuple)
        if isinstance(self.schedule, tuple) and not is_daily:
            raise ValueError(
                "schedule is a list, which cannot fit an energy or a window that varies. Use "
                '"flat" or { column = "NAME" }.'
            )
        return self

    @property
    def window_minutes(self) -> tuple[int, int]:
        """The earliest opening and the latest closing, in minutes from the opening day's midnight.

        For a column that is the whole day.
        """
        spans = list(map(in_minutes, stated_hours(self.window))) or [(0, DAY)]
        return min(opens for opens, _ in spans), max(closes for _, closes in spans)


class Loads(Assets[Load]):
    KEYS = Load
    OWN_COST = "shortfall_cost"
    REMAINING = "Needed"
    SITUATIONS: ClassVar = {
        "no demand": {"energy": 0},
        "too much demand": {"energy": 900},
        "a 23-hour day": {"window": ["00:00", "24:00"]},
        "a 25-hour day": {"window": ["00:00", "24:00"]},
        "an overnight window": {"window": ["11:00", "03:00"]},
        "a least power": {"min_power": 20},
        "only on and off": {"min_power": 50, "energy": 170},
        "an energy by weekday": {"energy": {"weekdays": 150, "mon": 0, "wed": 0, "sun": 60}},
    }

    @staticmethod
    def example(high_price: float) -> dict[str, Any]:
        cost = {"linear": high_price, "quadratic": float(f"{high_price / 300:.1g}")}
        return {"energy": 150, "max_power": 50, "window": ["09:00", "19:00"], "shortfall": cost}

    @staticmethod
    def rating(section: Load, hours: float) -> Rating:
        shortfall = Shortfall(section.shortfall.linear, section.shortfall.quadratic)
        limit, energy = section.max_power * hours, section.energy
        size = energy if isinstance(energy, float) else section.max_power * 24
        return Rating(Unit(role=section.ROLE), size, 0.0, limit, shortfall)

    @staticmethod
    def check(section: Load, scenario: Settings) -> None:
        (opens, closes), step = section.window_minutes, scenario.clock.step_minutes
        for hours in stated_hours(section.window):
            if any(edge % step for edge in in_minutes(hours)):
                raise ValueError(
                    f"{section.key}.window: {' to '.join(hours)} splits a period. Use times on a "
                    f"multiple of {step} minutes, or a shorter clock.step_minutes."
                )
        periods = (closes - opens) // step
        if isinstance(section.schedule, tuple) and len(section.schedule) != periods:
            raise ValueError(
                f"{section.key}.schedule: has {len(section.schedule)} values, but the window "
                f"has {periods} periods of {step} minutes. Give one value for each."
            )

    @staticmethod
    def columns(section: Load) -> Iterator[DataColumn]:
        yield from columns_for(f"{section.key}.window", section.window)
        problem = "is negative, but it gives the energy that a load needs. Use 0 or more."
        yield from columns_for(f"{section.key}.energy", section.energy, lambda it: it < 0, problem)
        if isinstance(section.schedule, Column):
            yield DataColumn(
                section.schedule.column,
                faulty=lambda energy: energy < 0,
                problem="is negative, but it shapes a load's schedule. Use 0 or more.",
                if_synthetic=f'{section.key}.schedule: synthetic data has no columns. Use "flat" '
                "or a list of MWh, or give a data file.",
            )

    @staticmethod
    def windows(section: Load, case: Case) -> dict[int, range]:
        return place_windows(f"{section.key}.window", section.window, case)

    @classmethod
    def schedule(cls, section: Load, case: Case) -> Floats:
        key, (opens, _) = f"{section.key}.schedule", section.window_minutes
        return lay_out(key, section.schedule, _demand(section, case), opens, case)

    @staticmethod
    def notes(section: Load, case: Case) -> Iterator[str]:
        name, days, demand = section.name, len(case.days), _demand(section, case)
        if isinstance(section.window, tuple) and (skipped := days - len(demand.windows)):
            yield f"The clocks skip the whole window of '{name}' on {skipped} of {days} days."
        elif not demand.windows:
            yield f"'{name}' has no window on any of the {days} days."
        yield from demand_notes(name, demand, Loads.schedule(section, case))

    def __init__(self, specs: Sequence[UnitSpec[Load]], case: Case, replication: ArrayLike) -> None:
        super().__init__(specs, case, replication)
        self.remaining[...], self._now = self.size, -1
        costs = [spec.rating.shortfall for spec in specs]
        self._linear, self._quadratic = np.array([(it.linear, it.quadratic) for it in costs]).T
        tables = {spec: number for number, spec in enumerate(dict.fromkeys(specs))}
        self._table = np.array([tables[spec] for spec in specs])
        self._needs = np.zeros((len(tables), len(case.calendar.days)))
        """The energy of each table, by the day on which its window opens."""
        for needs, spec in zip(self._needs, tables, strict=True):
            by_day = energies(spec.section.energy, spec.windows, case)
            needs[list(by_day)] = list(by_day.values())
        powers = np.array([spec.section.min_power for spec in tables])
        self.min_running = powers[self._table] * case.scenario.clock.step_hours
        self._statuses = {
            unit: Status(commitment=Commitment(min_running=self.min_running.item(unit)))
            for unit in np.flatnonzero(self.min_running).tolist()
        }

    def begin(self, period: int) -> None:
        self._now = period
        if self._statuses:  # rounding must not cost a load its last period
            just_short = np.abs(self.remaining - self.min_running) <= self.rounding
            np.copyto(self.remaining, self.min_running, where=just_short)

    def statuses(self, period: int) -> Iterable[tuple[int, Status]]:
        return self._statuses.items()

    def energy_to_buy(self, units: Integers, day: int, bought: Floats) -> Floats:
        energy: Floats = np.maximum(self._needs[self._table[units], day] - bought, 0.0)
        return energy

    def views(
        self, units: Integers, periods: range, planned: Planned, mean_price: float
    ) -> list[Flexibility | None] | None:
        if not (self._statuses and self.min_running[units].any()):
            return None
        needed = self.remaining[units]
        if periods.start != self._now:
            windows = self.specs[units[0]].windows.items()
            day, whole = next(each for each in windows if periods.start in each[1])
            bought = planned(range(whole.start, periods.start))[units].sum(axis=1)
            needed = self.energy_to_buy(units, day, bought)
        count = len(periods)
        return [
            self._described(unit, count, [energy], [range(count)])
            if self.min_running[unit]
            else None
            for unit, energy in zip(units.tolist(), needed.tolist(), strict=True)
        ]

    def open_window(self, units: Integers, day: int) -> None:
        self.remaining[..., units] = self._needs[self._table[units], day]

    def take(self, period: int, energy: Floats) -> Mapping[str, Floats]:
        self.remaining -= energy
        self.remaining[self.remaining <= self.rounding] = 0.0
        return {}

    def close_window(self, units: Integers) -> tuple[Floats, Floats]:
        unmet = self.remaining[..., units]
        return unmet, (self._linear[units] + self._quadratic[units] * unmet) * unmet

    def hindsight(self, unit: int) -> Flexibility:
        spec = self.specs[unit]
        needs = self._needs[self._table[unit], list(spec.windows)]
        return self._described(unit, len(spec.schedule), needs, spec.windows.values())

    def _described(
        self, unit: int, periods: int, needs: ArrayLike, windows: Collection[range]
    ) -> Flexibility:
        rating, status = self.specs[unit].rating, self._statuses.get(unit)
        sessions = Sessions(
            energy=frozen_copy(needs),
            max_energy=np.broadcast_to(rating.max_energy, len(windows)),
            arrival=frozen_copy([window.start for window in windows]),
            departure=frozen_copy([window.stop for window in windows]),
            shortfall=rating.shortfall,
        )
        return Flexibility(
            max_energy=np.broadcast_to(rating.max_energy, periods),
            sessions=sessions,
            commitment=status.commitment if status else None,
        )


def _demand(section: Load, case: Case) -> Demand:
    windows, hours = Loads.windows(section, case), case.scenario.clock.step_hours
    needs = energies(section.energy, windows, case)
    return Demand(windows, needs, section.min_power * hours, section.max_power * hours)
