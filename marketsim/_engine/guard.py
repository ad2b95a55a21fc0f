"""Calling an agent: its answers are checked, and its failures are reported with their place."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from .._agent import Agent, Bid
from .._calendar import spell
from .._errors import AgentError, describe_failure
from .._plugins import AgentRecipe
from .._views import Auction, Observation, Settlement, Window
from .clearing import Orders

_Given = TypeVar("_Given")
_PLAN_KEYS = {"agent", "replication", "time", "participant"}
_A_BID = "Bid(period=0, energy=10, price=50)"

Witness = Callable[[str, Callable[[Any], object], Any], object]
"""Makes each call to an agent, given the hook's name, the hook and its argument, and takes note."""


@dataclass
class AgentLog:
    """What an agent's run leaves beside the ledger."""

    bids: bool
    """Whether the agent has a `bid_day_ahead` of its own."""
    misnamed_hook: bool
    """Whether it has a method `bid` in its place, which is never called."""
    clipped_actions: int = 0
    first_clipped: str = ""
    plans: list[tuple[int, dict[str, float]]] = field(default_factory=list)
    """The period of each plan that returned figures, and those figures."""


class Guard:
    """Stands between a unit and its agent. Less than `rounding` MWh beyond a limit is no fault."""

    def __init__(
        self, recipe: AgentRecipe, unit: str, rounding: float, witness: Witness | None
    ) -> None:
        self._title, self._rounding = f"agent '{recipe.label}' of {unit}", rounding
        self._agent, self._witness = recipe.create(), witness
        bids = type(self._agent).bid_day_ahead is not Agent.bid_day_ahead
        self.log = AgentLog(bids, not bids and callable(getattr(type(self._agent), "bid", None)))
        self.learns = type(self._agent).learn is not Agent.learn

    def bid(self, auction: Auction, first_period: int) -> Orders | None:
        """Return the agent's orders, or None if it keeps the standing ones."""

        def listed(auction: Auction) -> object:
            answer = self._agent.bid_day_ahead(auction)
            return list(answer) if isinstance(answer, Iterable) else answer

        window = auction.window
        bids = self._ask(listed, auction, "bid_day_ahead", window.times[0])
        if bids is None:
            return None
        if not isinstance(bids, list):
            problem = (
                f"bid_day_ahead returned {bids!r:.60}. Return a list like [{_A_BID}], or None."
            )
            raise self._failure(window.times[0], problem)
        period, energy, price = np.reshape([self._read(bid, auction) for bid in bids], (-1, 3)).T
        rows = period.astype(np.int64)
        for verb, amounts, most in (
            ("buy", energy, np.full(len(window), window.max_energy)),
            ("sell", -energy, 0.0 - window.min_energy),
        ):
            totals = np.bincount(rows, amounts.clip(min=0), len(window))
            if (beyond := totals > most * (1 + 1e-12) + self._rounding).any():
                row = beyond.argmax()
                raise self._failure(
                    window.times[row],
                    f"its bids {verb} {totals[row]:.10g} MWh in all, beyond the unit's capacity "
                    f"to {verb} {most[row]:.10g}. Keep purchases within window.max_energy, and "
                    "sales, which are negative, within window.min_energy.",
                )
        return Orders(first_period + rows, energy, price)

    def plan(self, window: Window, period: int) -> None:
        figures = self._ask(self._agent.plan, window, "plan", window.times[0])
        if figures is None:
            return
        if not isinstance(figures, Mapping) or not all(
            isinstance(key, str) and key not in _PLAN_KEYS and isinstance(value, Real)
            for key, value in figures.items()
        ):
            raise self._failure(
                window.times[0],
                f"plan returned {figures!r:.60}. Return None, or a dict of numbers under names "
                f"other than {', '.join(sorted(_PLAN_KEYS))}.",
            )
        self.log.plans.append((period, {key: float(value) for key, value in figures.items()}))

    def act(self, obs: Observation) -> float:
        """Return the agent's action clipped to its limits, and count it if that changed it."""
        action = self._ask(self._agent.act, obs, "act", obs.time)
        if (wanted := _number(action)) is None:
            raise self._failure(obs.time, f"act returned {action!r:.60}. Return a number of MWh.")
        if not math.isfinite(wanted):
            problem = f"act returned {wanted}. Return a finite number, not NaN or inf."
            raise self._failure(obs.time, problem)
        energy = min(max(wanted, obs.min_energy), obs.limit)
        if abs(energy - wanted) > self._rounding:
            self.log.clipped_actions += 1
            self.log.first_clipped = self.log.first_clipped or (
                f"{wanted:g} MWh at {spell(obs.time)}, when {obs.min_energy:g} to {obs.limit:g} "
                "was possible"
            )
        return energy

    def learn(self, settlement: Settlement) -> None:
        self._ask(self._agent.learn, settlement, "learn", settlement.time)

    def _read(self, bid: object, auction: Auction) -> tuple[int, float, float]:
        times, floor, cap = auction.window.times, auction.price_floor, auction.price_cap
        if not isinstance(bid, Bid):
            raise self._failure(times[0], f"{bid!r:.60} is not a bid. Write it like {_A_BID}.")
        whole = isinstance(bid.period, Integral) and not isinstance(bid.period, bool)
        if not (whole and 0 <= bid.period < auction.periods):
            raise self._failure(
                times[0],
                f"{bid!r:.100} is for no period on sale. Give a whole number from 0, which is "
                f"this period, to {auction.periods - 1}: auction.periods are on sale.",
            )
        energy, price = _number(bid.energy), _number(bid.price)
        if energy is None or not math.isfinite(energy):
            problem = "has no usable energy. Give a finite number of MWh."
        elif price is None or math.isnan(price):
            problem = "has no usable price. Give a number, or auction.price_cap to buy at any."
        elif not floor <= price <= cap:
            problem = f"is outside the price limits. Give a price from {floor:g} to {cap:g}."
        else:
            return bid.period, energy, price
        raise self._failure(times[bid.period], f"{bid!r:.100} {problem}")

    def _ask(
        self, method: Callable[[_Given], object], given: _Given, name: str, time: datetime
    ) -> object:
        try:
            return self._witness(name, method, given) if self._witness else method(given)
        except (Exception, SystemExit) as error:
            raise self._failure(time, f"{name} raised {describe_failure(error)}") from error

    def _failure(self, time: datetime, problem: str) -> AgentError:
        return AgentError(f"{self._title}, in the period at {spell(time)}: {problem}")


def _number(answer: object) -> float | None:
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, float | Real):
        return None
    try:
        return float(answer)
    except OverflowError:
        return None
