"""The agent API: what an agent is told, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ._arrays import Floats
from ._economics import Belief, PriceCurve, Shortfall


@dataclass(frozen=True, eq=False, kw_only=True, slots=True)
class Window:
    """The periods left in a load's window, as far as they are public. Arrays are read-only."""

    times: tuple[datetime, ...]
    """The local start of each period."""
    energy: float
    """MWh that the load needs over these periods."""
    max_energy: float
    """MWh that it can take in one period."""
    schedule: Floats
    """MWh bought day-ahead for each period."""
    da_price: Floats
    """The day-ahead price of each period, in currency/MWh."""
    da_volume: Floats
    """The day-ahead volume of each period, in MWh."""
    price_curves: tuple[PriceCurve, ...]
    """The real-time price of each period, as a function of the net imbalance."""
    published: int
    """How many of the periods have published prices. The rest repeat the day before."""
    shortfall: Shortfall
    """The cost of the energy still lacking after the last period."""
    belief: Belief
    """The distribution of the background imbalance in periods that have not begun."""
    rng: np.random.Generator
    """The load's own random stream."""

    def __len__(self) -> int:
        return len(self.times)


class Observation(NamedTuple):
    """What a load knows as a period begins. Read the fields by name: more may be added."""

    time: datetime
    """The local start of the period."""
    remaining: float
    """MWh that the load still needs in this window."""
    scheduled: float
    """MWh bought day-ahead for this period."""
    max_energy: float
    """MWh that the load can take in one period."""
    periods_left: int
    """Periods until the window closes, this one included."""
    da_price: float
    """In currency/MWh."""
    da_volume: float
    """In MWh."""
    imbalance: float
    """This period's background imbalance in MWh, positive when the grid is short."""
    price_curve: PriceCurve
    """This period's real-time price, as a function of the net imbalance."""
    window: Window
    """The window last passed to `Agent.plan`."""

    @property
    def period(self) -> int:
        """This period's index in the arrays of `window`."""
        return len(self.window) - self.periods_left

    @property
    def limit(self) -> float:
        """The most that the load may consume now, in MWh."""
        return min(self.max_energy, self.remaining)

    @property
    def rng(self) -> np.random.Generator:
        """The load's own random stream."""
        return self.window.rng

    def price(self, delta: float = 0.0) -> float:
        """Return the real-time price if this load alone consumes `delta` MWh over its schedule."""
        return self.price_curve(self.imbalance + delta)


@dataclass(frozen=True, kw_only=True, slots=True)
class Settlement:
    """How one period turned out for a load. Energy is in MWh, and the load pays positive bills."""

    time: datetime
    scheduled: float
    metered: float
    remaining: float
    net_imbalance: float
    rt_price: float
    da_bill: float
    rt_bill: float
    shortfall_cost: float


class Agent(ABC):
    """A strategy that runs a flexible load. Only `act` is required.

    Each load gets a fresh agent for each replication, and keeps it from day to day.
    """

    def plan(self, window: Window) -> Mapping[str, float] | None:
        """Prepare for a window: called as it opens, and again if more of its prices come out.

        Numbers returned by name, such as a solver's iterations, go into the `plans` table.
        """
        return None

    @abstractmethod
    def act(self, obs: Observation) -> float:
        """Return the MWh to consume in this period, from 0 to `obs.limit`."""

    def learn(self, settlement: Settlement) -> None:
        """Take in the outcome of a period in which the agent acted."""
        return
