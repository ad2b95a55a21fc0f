"""Backward induction on the marginal value V′(s): the paper's Theorem 1 and Algorithm 1.

V is convex and piecewise quadratic, so V′ is a rising polyline. It is stored by its knots, two
at one energy where it jumps. A step back in time is exact; only `thinned` approximates, and by
bounding the number of knots it makes the work linear in the horizon.

A step back never widens an error in V. So the errors of the thinnings, added up, bound how far the
plan's V is from the optimal cost, and from the cost of following the plan.
"""

from dataclasses import dataclass

import numpy as np

from marketsim import Observation
from ..bill import TIE, Floats, current_bill
from ..problem import Problem
from .averaging import averaged
from .polyline import earlier_polylines, least_expected_cost, left_for_later
from .thinning import excess, thinned

_MOST_POINTS = 5_000_000  # up to 500 MB while a step is worked out


@dataclass(frozen=True, eq=False)
class MarginalValues:
    """V′ for each period of a window with linear prices, from s = 0 to the load's energy."""

    energy: Floats
    price: Floats
    edges: tuple[int, ...]
    """When n periods remain, the knots are those from edge n to the next."""
    crowds: tuple[int, ...]
    bounds: tuple[float, float] | None
    """On the optimal expected cost, and on that of `decide`."""

    @property
    def knots(self) -> int:
        """The size of the earliest V′."""
        return self.edges[-1] - self.edges[-2]

    def decide(self, obs: Observation) -> float:
        """Return the smallest feasible P that minimises g(P) + V(s − P).

        By (7), the energy r left for later satisfies V′(r) = g′(s − r).
        """
        _, linear, quadratic = current_bill(obs, self.crowds[-obs.periods_left])
        knots = slice(self.edges[obs.periods_left - 1], self.edges[obs.periods_left])
        rise = 2 * quadratic
        target = linear + rise * obs.remaining + (0 if rise else TIE)
        later = left_for_later(self.energy[knots], self.price[knots], rise, target)
        return float(min(max(obs.remaining - later, 0.0), obs.limit))


def marginal_values(problem: Problem, knots: int | None, *, certify: bool) -> MarginalValues:
    """Work back from the shortfall cost. Without `knots`, none is dropped."""
    shortfall, weights = problem.shortfall, problem.estimates.weights
    constant, linear, quadratic = problem.quadratic_bills()
    curvatures, most_energy = quadratic[:, 0].tolist(), problem.max_energy
    energy = np.array([0.0, problem.energy])
    price = shortfall.linear + 2 * shortfall.quadratic * energy
    energies, prices, edges = [energy], [price], [0, 2]
    lower = upper = 0.0
    for period in range(len(problem) - 1, 0, -1):
        if knots is None and len(energy) * len(weights) > _MOST_POINTS:
            raise MemoryError(
                f"without pruning, {len(problem) - period} periods need over {_MOST_POINTS:,} "
                "knots. Remove prune = false, or use a shorter window or a smaller belief."
            )
        first_prices = linear[period]
        rows = earlier_polylines(energy, price, first_prices, curvatures[period], most_energy)
        height = (np.minimum(first_prices, price[0]) * weights).sum()
        exact = averaged(*rows, weights, height, problem.energy)
        energy, price = exact if knots is None else thinned(*exact, knots)
        if certify and knots is not None:
            least, most = excess(*exact, energy, price)
            lower, upper = lower + least, upper + most
        energies.append(energy)
        prices.append(price)
        edges.append(edges[-1] + len(energy))

    bounds = None
    if certify:
        cost = least_expected_cost(energy, price, linear[0], weights, curvatures[0], problem.limit)
        cost += float(weights @ constant.sum(axis=0))
        bounds = cost + lower, cost + upper
    return MarginalValues(
        np.concatenate(energies), np.concatenate(prices), tuple(edges), problem.crowds, bounds
    )
