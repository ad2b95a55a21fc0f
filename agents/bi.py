"""BI: the optimal policy under the load's belief, by backward induction."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from marketsim import Agent, Observation, PriceCurve, Shortfall, Window

from ._problem import Problem

if TYPE_CHECKING:
    from ._marginal_value import MarginalValues
    from ._value_grid import ValueGrid

__all__ = ["BI"]


class BI(Agent):
    """Consume until one more MWh costs as much now as it is expected to cost later.

    `knots` bounds the size of each period's marginal value function. With `prune=False` it keeps
    every knot, as the paper does. Their number can then grow exponentially, and `plan` reports it.
    Under a price that is not linear it searches a grid of about `knots`² states and actions.

    Unless `bounds` is false, `plan` reports a `lower_bound` and an `upper_bound` on the least
    expected real-time bill plus shortfall cost that any policy can have under the belief.
    """

    unit_roles = ("load",)

    def __init__(self, *, knots: int = 128, prune: bool = True, bounds: bool = True) -> None:
        if not isinstance(knots, int) or knots < 16:
            raise ValueError("knots must be a whole number, at least 16")
        for name, flag in (("prune", prune), ("bounds", bounds)):
            if not isinstance(flag, bool):
                raise ValueError(f"{name} must be true or false")
        self._knots, self._prune, self._certify = knots, prune, bounds

    def plan(self, window: Window) -> dict[str, float] | None:
        problem = self._problem(window)
        # The proofs do not cover costs of a subclass's own making.
        kinds = set(map(type, [problem.shortfall, *problem.curves]))
        certify = self._certify and kinds == {Shortfall, PriceCurve}
        if not problem.energy:
            return _in_cents(problem, *[_cost_of_idling(problem)] * 2) if certify else None
        solve = _solve if problem.can_be_shared else _solve.__wrapped__
        self._policy, bounds = solve(problem, self._knots, self._prune, certify)
        figures = _in_cents(problem, *bounds) if bounds else {}
        if not self._prune and hasattr(self._policy, "knots"):
            figures["knots"] = self._policy.knots
        return figures or None

    def act(self, obs: Observation) -> float:
        return self._policy.decide(obs) if obs.limit else 0.0

    def _problem(self, window: Window) -> Problem:
        return Problem.of(window)


@lru_cache(maxsize=1)  # the identical loads of a crowd plan one after another
def _solve(
    problem: Problem, knots: int, prune: bool, certify: bool
) -> tuple["MarginalValues | ValueGrid", tuple[float, float] | None]:
    # The solvers load their kernels on import, which only a process that plans should pay for.
    if problem.is_linear:
        from ._marginal_value import marginal_values

        polylines = marginal_values(problem, knots if prune else None, certify=certify)
        return polylines, polylines.bounds
    from ._grid_bounds import grid_bounds
    from ._value_grid import ValueGrid

    values = ValueGrid(problem, knots)
    return values, grid_bounds(problem, values.grid) if certify else None


def _cost_of_idling(problem: Problem) -> float:
    bills = sum(problem.bills(period, np.zeros(1))[:, 0] for period in range(len(problem)))
    return float(np.sum(problem.estimates.weights * bills))


def _in_cents(problem: Problem, lower: float, upper: float) -> dict[str, float]:
    """Round outwards, by more than floating-point arithmetic can have moved the bounds."""
    margin = 1e-6 + 1e-10 * max(abs(lower), abs(upper)) + 1e-13 * problem.shortfall(problem.energy)
    return {
        "lower_bound": math.floor(100 * (lower - margin)) / 100,
        "upper_bound": math.ceil(100 * (upper + margin)) / 100,
    }
