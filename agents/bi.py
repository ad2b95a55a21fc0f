"""BI: the optimal policy under the load's belief, by backward induction."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from marketsim import Agent, Observation, Window
from ._solvers.problem import Problem
from ._solvers.sharing import shared
from ._solvers.value_grid.bounds import grid_bounds
from ._solvers.value_grid.induction import ValueGrid

if TYPE_CHECKING:
    from ._solvers.marginal_value.induction import MarginalValues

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
        certify = self._certify and problem.has_plain_costs  # the proofs cover no others
        if not problem.energy:
            return _in_cents(problem, *[_cost_of_idling(problem)] * 2) if certify else None
        self._policy = policy = shared(self, _solve, problem, self._knots, self._prune, certify)
        figures = _in_cents(problem, *policy.bounds) if policy.bounds else {}
        if not (self._prune or isinstance(policy, ValueGrid)):
            figures["knots"] = policy.knots
        return figures or None

    def act(self, obs: Observation) -> float:
        return self._policy.decide(obs) if obs.limit else 0.0

    def _problem(self, window: Window) -> Problem:
        return Problem.of(window)


def _solve(
    problem: Problem, knots: int, prune: bool, certify: bool
) -> "MarginalValues | ValueGrid":
    if problem.is_linear:
        from ._solvers.marginal_value.induction import marginal_values  # loads Numba

        return marginal_values(problem, knots if prune else None, certify=certify)
    values = ValueGrid.of(problem, knots)
    return replace(values, bounds=grid_bounds(problem, values.grid)) if certify else values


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
