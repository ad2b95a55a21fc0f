"""A window as a planner sees it: the expected bill of each period after each possible reading."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marketsim import Belief, PriceCurve, Shortfall, Signal, Window
from .bill import Bill, Floats, bill, corners, expand_bill, felt_slope

_FITTED_AT = np.linspace(0, 1, 33)


class Estimates(NamedTuple):
    """What each reading, a row, says of the imbalance."""

    values: Floats
    odds: Floats
    weights: Floats
    """How likely each reading is."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """All that a plan depends on. Problems with the same `fingerprint` share a plan."""

    energy: float
    max_energy: float
    schedule: tuple[float, ...]
    curves: tuple[PriceCurve, ...]
    shortfall: Shortfall
    belief: Belief
    signal: Signal
    crowds: tuple[int, ...]
    """For each period, how many loads are taken to act as this one does, itself included."""
    min_running: float = 0.0
    limits: tuple[float, ...] = ()
    """The most in each period, unless that is always `max_energy`."""

    @classmethod
    def of(cls, window: Window, crowds: tuple[int, ...] | None = None) -> "Problem":
        return cls(
            energy=float(window.energy),
            max_energy=float(window.max_energy),
            schedule=tuple(map(float, window.schedule)),
            curves=tuple(window.price_curves),
            shortfall=window.shortfall,
            belief=window.belief,
            signal=window.signal,
            crowds=crowds or (1,) * len(window),
        )

    def __len__(self) -> int:
        return len(self.schedule)

    @property
    def has_plain_costs(self) -> bool:
        """A subclass may plan with costs of its own making, whose fields do not tell all."""
        return type(self.shortfall) is Shortfall and set(map(type, self.curves)) == {PriceCurve}

    def fingerprint(self) -> bytes | None:
        """Return a digest of every number in the problem, if its numbers are all there is to it."""
        belief, signal, shortfall = self.belief, self.signal, self.shortfall
        if not (self.has_plain_costs and type(belief) is Belief and type(signal) is Signal):
            return None
        numbers = [len(self), len(belief.values), self.energy, self.max_energy]
        numbers += shortfall.linear, shortfall.quadratic, signal.std, signal.lag, signal.correlation
        numbers += signal.of == "net", *self.schedule, *self.crowds
        numbers += self.min_running, len(self.limits), *self.limits
        for curve in self.curves:
            helping = math.nan if curve.helping_price is None else curve.helping_price
            numbers += curve.intercept, curve.slope, helping, len(curve.points)
            for point in curve.points:
                numbers += point
        everything = np.concatenate([numbers, belief.values, belief.weights, belief.spreads])
        return hashlib.sha256(everything.tobytes()).digest()

    @property
    def limit(self) -> float:
        """The most that the load can take in a period."""
        return min(self.max_energy, self.energy)

    @property
    def most(self) -> Floats:
        """The most in each period."""
        return np.array(self.limits or (self.max_energy,) * len(self))

    @property
    def is_restricted(self) -> bool:
        """Whether there is any energy up to `max_energy` that it cannot take in some period."""
        return bool(self.min_running or self.limits)

    @property
    def is_linear(self) -> bool:
        return all(curve.is_linear for curve in self.curves)

    @cached_property
    def estimates(self) -> Estimates:
        readings = self.signal.readings(self.belief)
        if self.signal.is_exact:
            values = readings.values[:, None]
            return Estimates(values, np.ones_like(values), readings.weights)
        inferred = [self.signal.infer(self.belief, each) for each in readings.values.tolist()]
        values = np.array([each.values for each in inferred])
        odds = np.array([each.weights for each in inferred])
        if self.is_linear:  # then only the mean matters
            values = np.sum(values * odds, axis=1, keepdims=True)
            odds = np.ones_like(values)
        return Estimates(values, odds, readings.weights)

    def bills(self, period: int, energy: Floats) -> Floats:
        """Return the expected g, with a row for each reading and a column for each energy."""
        values, odds, _ = self.estimates
        deviation = np.atleast_2d(energy)[:, None] - self.schedule[period]
        each = bill(self.curves[period], values[:, :, None], deviation, self.crowds[period])
        expected: Floats = np.einsum("rv,rve->re", odds, each)
        return expected

    def corners(self, period: int) -> Floats:
        """Return the energies at which g bends, for each reading's expected imbalance."""
        expected = np.sum(self.estimates.values * self.estimates.odds, axis=1)
        curve, reach = self.curves[period], self.reach(period)
        return self.schedule[period] + corners(curve, expected, reach, self.crowds[period])

    def reach(self, period: int) -> tuple[float, float]:
        """Return the least and the greatest deviation that the load can make."""
        return -self.schedule[period], self.limit - self.schedule[period]

    def quadratic_bills(self) -> Bill[Floats]:
        """Return g with a row for each period and a column for each reading.

        It is exact under linear prices, and otherwise the convex quadratic that is nearest to g
        in least squares. All readings share one curvature, so `quadratic` is a single column.
        """
        if not self.is_linear:
            constant, linear, quadratic = zip(*map(self._fitted, range(len(self))), strict=True)
            return Bill(np.array(constant), np.array(linear), np.array(quadratic)[:, None])
        imbalance = self.estimates.values[:, 0]
        return expand_bill(
            np.array([curve(imbalance) for curve in self.curves]),
            np.array(list(map(felt_slope, self.curves, self.crowds)))[:, None],
            np.array(self.schedule)[:, None],
        )

    def mean_bills(self) -> Bill[Floats]:
        """Return the mean of `quadratic_bills` as one column. No signal changes that mean."""
        belief = Belief([self.belief.mean]) if self.is_linear else self.belief
        constant, linear, quadratic = replace(
            self, belief=belief, signal=Signal()
        ).quadratic_bills()
        weights = belief.weights[:, None]
        return Bill(constant @ weights, linear @ weights, quadratic)

    def price_impact(self) -> Floats:
        """Return each period's curvature of g: the price's rise for each MWh of deviation."""
        return replace(self, energy=self.max_energy).mean_bills().quadratic[:, 0]

    def _fitted(self, period: int) -> tuple[Floats, Floats, float]:
        span = self.limit or 1.0
        bills = self.bills(period, span * _FITTED_AT)
        curvature = max(float(np.polyfit(_FITTED_AT, self.estimates.weights @ bills, 2)[0]), 0.0)
        linear, constant = np.polyfit(_FITTED_AT, (bills - curvature * _FITTED_AT**2).T, 1)
        return constant, linear / span, curvature / span**2
