"""Backward induction on the marginal value V′(s): the paper's Theorem 1 and Algorithm 1.

V is convex and piecewise quadratic, so V′ is a rising polyline. It is stored by its knots, two
at one energy where it jumps. A step back in time is exact; only `thinned` approximates, and by
bounding the number of knots it makes the work linear in the horizon.

A step back never widens an error in V. So the errors of the thinnings, added up, bound how far the
plan's V is from the optimal cost, and from the cost of following the plan.
"""

from typing import NamedTuple

import numpy as np

from marketsim import Observation

from ._bill import TIE, Bill, Floats, current_bill
from ._problem import Problem

_MOST_POINTS = 5_000_000  # about 500 MB while a step is worked out


class MarginalValues:
    """V′ for each period of a window with linear prices. Without `knots`, none is dropped."""

    def __init__(self, problem: Problem, knots: int | None, *, certify: bool) -> None:
        shortfall, weights = problem.shortfall, problem.estimates.weights
        demand = np.array([0.0, problem.energy])
        self._crowds = problem.crowds
        self._later = [MarginalValue(demand, shortfall.linear + 2 * shortfall.quadratic * demand)]
        """Item n is the marginal value when n periods remain."""
        constant, linear, quadratic = problem.quadratic_bills()
        errors = np.zeros(2)
        for period in range(len(problem) - 1, 0, -1):
            if knots is None and self.knots * len(weights) > _MOST_POINTS:
                raise MemoryError(
                    f"without pruning, {len(problem) - period} periods need over {_MOST_POINTS:,} "
                    "knots. Remove prune = false, or use a shorter window or a smaller belief."
                )
            bills = Bill(constant[period], linear[period], quadratic[period])
            exact = self._later[-1].step_back(bills, weights, problem.max_energy)
            self._later.append(exact if knots is None else exact.thinned(knots))
            if certify and knots is not None:
                errors += exact.excess_over(self._later[-1])

        self.bounds: tuple[float, float] | None = None
        """On the optimal expected cost, and on that of `decide`."""
        if certify:
            first, later = Bill(constant[0], linear[0], quadratic[0]), self._later[-1]
            taken = later.decide(first.linear, first.quadratic[0], problem.energy, problem.limit)
            costs = (first.linear + first.quadratic * taken) * taken
            costs += later.integral(problem.energy - taken) + constant.sum(axis=0)
            self.bounds = tuple((weights @ costs + errors).tolist())

    @property
    def knots(self) -> int:
        """The size of the earliest V′."""
        return len(self._later[-1].energy)

    def decide(self, obs: Observation) -> float:
        _, linear, quadratic = current_bill(obs, self._crowds[-obs.periods_left])
        later = self._later[obs.periods_left - 1]
        return later.decide(np.array([linear]), quadratic, obs.remaining, obs.limit).item()


class MarginalValue(NamedTuple):
    """The expected cost of one more MWh of remaining demand, from s = 0 to the load's energy."""

    energy: Floats
    price: Floats

    def decide(self, linear: Floats, quadratic: float, remaining: float, limit: float) -> Floats:
        """Return the smallest P in [0, limit] that minimises g(P) + V(remaining − P), for each g.

        By (7), the energy r left for later satisfies V′(r) = g′(remaining − r).
        """
        rise = 2 * quadratic
        target = linear + rise * remaining + (0 if rise else TIE)
        later = _last_reaching(self.price + rise * self.energy, self.energy, target)
        return np.minimum(np.maximum(remaining - later, 0.0), limit)

    def integral(self, remaining: Floats) -> Floats:
        """Return V(s) − V(0)."""
        energy, price = self
        areas = np.append(0, np.cumsum(np.diff(energy) * (price[1:] + price[:-1]) / 2))
        knot = np.searchsorted(energy, remaining, side="right") - 1
        mean = (price[knot] + _last_reaching(energy, price, remaining)) / 2
        total: Floats = areas[knot] + (remaining - energy[knot]) * mean
        return total

    def excess_over(self, thinned: "MarginalValue") -> tuple[float, float]:
        """Return the least and the most by which V exceeds that of some of its own knots."""
        energy, price = self
        run = np.diff(energy)
        early, late = (
            price[:-1] + share * np.diff(price) - np.interp(energy[:-1] + share * run, *thinned)
            for share in (0.25, 0.75)
        )
        excess = np.cumsum(run * (early + late) / 2)
        bow = np.max(run * np.abs(late - early)) / 4  # between two knots it is a parabola
        return min(excess.min(), 0) - bow, max(excess.max(), 0) + bow

    def step_back(self, bills: Bill[Floats], weights: Floats, max_energy: float) -> "MarginalValue":
        """Return V′ one period earlier, given that period's bill under each imbalance: (8).

        At any marginal price, the energy worth taking now and the energy worth leaving for later
        add up to the remaining demand. That gives one polyline per imbalance, a row each.
        """
        first = bills.linear[:, None]
        last = first + 2 * bills.quadratic[:, None] * max_energy
        # Under a flat price the load takes all or nothing.
        share = np.divide(
            self.price - first, last - first, out=(self.price > first) * 1.0, where=last > first
        )
        ends = np.hstack([first, last])
        energy = np.hstack(
            [
                self.energy + max_energy * share.clip(0, 1),
                _last_reaching(self.price, self.energy, ends) + np.array([0, max_energy]),
            ]
        )
        price = np.hstack([np.broadcast_to(self.price, share.shape), ends])
        # Both coordinates rise along a row, so sorting each on its own keeps them paired.
        energy.sort(axis=1)
        price.sort(axis=1)
        return _average(energy, price, weights, float(self.energy[-1]))

    def thinned(self, knots: int) -> "MarginalValue":
        """Return the polyline with at most `knots` knots, dropping those that matter least.

        Dropping a knot changes V by the area of the triangle it forms with its neighbours. Each
        round spares the largest triangles, such as the corners of jumps, and halves the rest.
        """
        energy, price = self
        while len(energy) > knots:
            run, rise = energy[1:] - energy[:-1], price[1:] - price[:-1]
            area = np.abs(run[1:] * rise[:-1] - run[:-1] * rise[1:])
            rank = len(area) - knots * 3 // 4
            minor = np.flatnonzero(area <= np.partition(area, rank)[rank])
            keep = np.ones(len(energy), dtype=bool)
            keep[minor[::2] + 1] = False
            energy, price = energy[keep], price[keep]
        return MarginalValue(energy, price)


def _last_reaching(xs: Floats, ys: Floats, x: Floats) -> Floats:
    """Interpolate a rising polyline, flat beyond its ends, taking the top of any jump."""
    after = np.searchsorted(xs, x, side="right")
    left, right = np.maximum(after - 1, 0), np.minimum(after, len(xs) - 1)
    width = xs[right] - xs[left]
    share = np.divide(x - xs[left], width, out=np.zeros_like(width), where=width > 0)
    return np.minimum(ys[left] + share * (ys[right] - ys[left]), ys[right])


def _average(energy: Floats, price: Floats, weights: Floats, end: float) -> MarginalValue:
    """Return the weighted mean of the rows' polylines, from 0 to `end`.

    Each segment adds its weighted slope where it starts and takes it back where it stops, so one
    running sum over all the knots gives the mean's slope, and a second its height.
    """
    run, rise = np.diff(energy), np.diff(price) * weights[:, None]
    upright = run <= end * 1e-11  # as a slope, its rounding error would swamp the running sum
    slope = np.divide(rise, run, out=np.zeros_like(rise), where=~upright)
    bend = np.zeros_like(energy)
    bend[:, :-1] = slope
    bend[:, 1:] -= slope
    jump = np.zeros_like(energy)
    jump[:, :-1] = rise * upright

    inside = energy < end
    knots, place = np.unique(energy[inside], return_inverse=True)
    knots = np.append(knots, end)
    slopes = np.bincount(place, bend[inside]).cumsum().clip(min=0)
    jumps = np.bincount(place, jump[inside])

    # Every knot is reached, then left after its jump; without a jump the two points are one.
    climbs = np.empty(2 * len(knots) - 1)
    climbs[0] = np.sum(price[:, 0] * weights)
    climbs[1::2] = jumps
    climbs[2::2] = slopes * np.diff(knots)
    distinct = np.ones(len(climbs), dtype=bool)
    distinct[1::2] = jumps > 0
    return MarginalValue(knots.repeat(2)[:-1][distinct], climbs.cumsum()[distinct])
