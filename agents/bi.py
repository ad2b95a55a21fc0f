"""BI: the optimal policy under the load's belief, by backward induction."""

from functools import lru_cache

from marketsim import Agent, Observation, Window

from ._marginal_value import MarginalValues
from ._problem import Problem
from ._value_grid import ValueGrid

__all__ = ["BI"]


class BI(Agent):
    """Consume until one more MWh costs as much now as it is expected to cost later.

    `knots` bounds the size of each period's marginal value function. With `prune=False` it keeps
    every knot, as the paper does. Their number can then grow exponentially, and `plan` reports it.
    Under a price that is not linear it searches a grid of about `knots`² states and actions.
    """

    unit_roles = ("load",)

    def __init__(self, *, knots: int = 128, prune: bool = True) -> None:
        if not isinstance(knots, int) or knots < 16:
            raise ValueError("knots must be a whole number, at least 16")
        if not isinstance(prune, bool):
            raise ValueError("prune must be true or false")
        self._knots, self._prune = knots, prune

    def plan(self, window: Window) -> dict[str, float] | None:
        if window.energy == 0:
            return None
        problem = self._problem(window)
        solve = _solve if problem.can_be_shared else _solve.__wrapped__
        self._policy = solve(problem, self._knots, self._prune)
        if isinstance(self._policy, MarginalValues) and not self._prune:
            return {"knots": self._policy.knots}
        return None

    def act(self, obs: Observation) -> float:
        return self._policy.decide(obs) if obs.limit else 0.0

    def _problem(self, window: Window) -> Problem:
        return Problem.of(window)


@lru_cache(maxsize=1)  # the identical loads of a crowd plan one after another
def _solve(problem: Problem, knots: int, prune: bool) -> MarginalValues | ValueGrid:
    if problem.is_linear:
        return MarginalValues(problem, knots if prune else None)
    return ValueGrid(problem, knots)
