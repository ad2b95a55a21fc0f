"""A flexible load: the physical unit that holds its agent to the limits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Real
from typing import TypeVar

import numpy as np

from .._agent import Agent, Observation, Settlement, Window
from .._arrays import Floats, frozen_copy
from .._calendar import spell
from .._economics import Shortfall
from .._errors import AgentError, describe_failure
from .._plugins import AgentRecipe
from .bulletin import Bulletin
from .ledger import ENTRIES, DayLedger
from .timetable import Timetable

_Given = TypeVar("_Given")
ROUNDING = 1e-9
"""An energy below this share of a load's demand is rounding: neither clipping nor a shortfall."""
_PLAN_KEYS = {"agent", "replication", "time", "participant"}


@dataclass
class LoadLog:
    """What a load's run leaves beside the ledger."""

    clipped_actions: int = 0
    first_clipped: str = ""
    plans: list[tuple[int, dict[str, float]]] = field(default_factory=list)
    """The period of each plan that returned figures, and those figures."""


class Load:
    """Needs `energy` in each window, and asks its agent how much of it to take in each period."""

    # The window that is open or comes next.
    _opening_day: int
    _periods: range
    _remaining: float
    _planned_until: int
    """The first period whose price the agent's latest plan did not have."""
    _window: Window
    _time: datetime

    def __init__(
        self, name: str, timetable: Timetable, recipe: AgentRecipe, rng: np.random.Generator
    ) -> None:
        section = timetable.section
        self.log = LoadLog()
        self._title = f"agent '{recipe.label}' of load '{name}'"
        self._timetable = timetable
        self._shortfall = Shortfall(section.shortfall.linear, section.shortfall.quadratic)
        self._rounding = ROUNDING * section.energy
        self._agent = recipe.create()
        self._learns = type(self._agent).learn is not Agent.learn
        self._rng = rng
        self._windows = iter(timetable.windows.items())
        self._await_next_window()

    def schedule(self, day: range) -> Floats:
        """Return the MWh that the load buys day-ahead for each period of a day."""
        return self._timetable.schedule[day.start : day.stop]

    def consume(self, period: int, imbalance: float, bulletin: Bulletin) -> float:
        """Return the MWh that the load takes in a period."""
        if period not in self._periods:
            return 0.0
        self._time, da_price, da_volume, curve = bulletin.quote(period)
        if self._planned_until < min(self._periods.stop, bulletin.published):
            self._plan(period, bulletin)
        obs = Observation(
            time=self._time,
            remaining=self._remaining,
            scheduled=self._timetable.schedule.item(period),
            max_energy=self._timetable.max_energy,
            periods_left=self._periods.stop - period,
            da_price=da_price,
            da_volume=da_volume,
            imbalance=imbalance,
            price_curve=curve,
            window=self._window,
        )
        energy = self._within(obs.limit, self._ask(self._agent.act, obs, "act"))
        left = self._remaining - energy
        self._remaining = left if left > self._rounding else 0.0
        return energy

    def conclude(self, period: int, ledger: DayLedger, column: int) -> None:
        """After settlement: bear the shortfall if the window closes, and tell the agent."""
        if period not in self._periods:
            return
        row, closes = period - ledger.periods.start, period + 1 == self._periods.stop
        if closes:
            ledger.shortfall_cost[row, column] = self._shortfall(self._remaining)
            ledger.unmet[row, column] = self._remaining
        if self._learns:
            settlement = Settlement(
                time=self._time,
                remaining=self._remaining,
                net_imbalance=ledger.net_imbalance.item(row),
                rt_price=ledger.rt_price.item(row),
                **dict(zip(ENTRIES, ledger.entries[:, row, column].tolist(), strict=True)),
            )
            self._ask(self._agent.learn, settlement, "learn")
        if closes:
            self._await_next_window()

    def _await_next_window(self) -> None:
        self._opening_day, self._periods = next(self._windows, (0, range(0)))
        self._remaining = self._timetable.section.energy
        self._planned_until = 0

    def _plan(self, period: int, bulletin: Bulletin) -> None:
        outlook = bulletin.outlook(range(period, self._periods.stop))
        self._planned_until = period + outlook.published
        self._window = Window(
            times=outlook.times,
            energy=self._remaining,
            max_energy=self._timetable.max_energy,
            schedule=frozen_copy(self._timetable.schedule[period : self._periods.stop]),
            da_price=outlook.da_price,
            da_volume=outlook.da_volume,
            price_curves=outlook.price_curves,
            published=outlook.published,
            shortfall=self._shortfall,
            belief=bulletin.belief(self._opening_day, self._timetable.section.belief),
            rng=self._rng,
        )
        figures = self._ask(self._agent.plan, self._window, "plan")
        if figures is None:
            return
        if not isinstance(figures, Mapping) or not all(
            isinstance(key, str) and key not in _PLAN_KEYS and isinstance(value, Real)
            for key, value in figures.items()
        ):
            raise self._failure(
                f"plan returned {figures!r:.60}. Return None, or a dict of numbers under names "
                f"other than {', '.join(sorted(_PLAN_KEYS))}."
            )
        self.log.plans.append((period, {key: float(value) for key, value in figures.items()}))

    def _within(self, limit: float, action: object) -> float:
        """Return an action clipped to its limits, and count it if that changed it."""
        if isinstance(action, np.ndarray) and action.size == 1:
            action = action.item()
        if isinstance(action, bool) or not isinstance(action, float | Real):
            raise self._failure(f"act returned {action!r:.60}. Return a number of MWh.")
        wanted = float(action)
        if not math.isfinite(wanted):
            raise self._failure(f"act returned {wanted}. Return a finite number, not NaN or inf.")
        energy = min(max(wanted, 0.0), limit)
        if abs(energy - wanted) > self._rounding:
            self.log.clipped_actions += 1
            self.log.first_clipped = self.log.first_clipped or (
                f"{wanted:g} MWh at {spell(self._time)}, when 0 to {limit:g} was possible"
            )
        return energy

    def _ask(self, method: Callable[[_Given], object], given: _Given, name: str) -> object:
        try:
            return method(given)
        except (Exception, SystemExit) as error:
            raise self._failure(f"{name} raised {describe_failure(error)}") from error

    def _failure(self, problem: str) -> AgentError:
        return AgentError(f"{self._title}, in the period at {spell(self._time)}: {problem}")
