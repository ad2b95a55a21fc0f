"""The most profitable departure from `equilibrium`, for one load among copies of itself."""

from dataclasses import dataclass, replace

import numpy as np

from marketsim import Observation, Window
from ._solvers.bill import Floats, bill, corners
from ._solvers.load_site import load_observation, load_problem
from ._solvers.problem import Problem
from ._solvers.sharing import shared
from ._solvers.value_grid.induction import Grid, ValueGrid, step_back
from .equilibrium import Equilibrium

__all__ = ["BestResponse"]


class BestResponse(Equilibrium):
    """Work out what the other loads will do if they play `equilibrium`, and make the most of it.

    The others act on the signal alone, so the load can follow their remaining energy. It solves
    by backward induction over that and its own, on a grid of about `knots`² states and actions.
    A load with a least power, or with limits that differ by period, plays `equilibrium` itself.
    """

    def __init__(self, *, loads: int | None = None, knots: int = 48) -> None:
        super().__init__(loads=loads, knots=knots)
        self._others = Equilibrium(loads=loads)
        self._theirs: float | None = None
        """The energy that each of the others still needs, while a window is open."""

    def plan(self, window: Window) -> None:
        theirs = window.energy if self._theirs is None else self._theirs
        self._theirs = theirs
        self._others.plan(replace(window, energy=theirs))
        # Both start level. After a second publication, one grid must hold both.
        both = replace(window, energy=max(window.energy, theirs))
        self._crowded, self._peak = load_problem(self, both, self._problem)
        if self._crowded.is_restricted:
            self._others.plan(window)
        elif self._crowded.energy:
            self._plan = shared(self, _solve, self._crowded, self._knots)

    def act(self, obs: Observation) -> float:
        if self._crowded.is_restricted:
            self._theirs = None
            return float(self._others.act(obs))
        theirs = self._theirs or 0.0
        taken = float(self._others.act(obs._replace(remaining=theirs)))
        self._theirs = max(theirs - taken, 0.0) if obs.periods_left > 1 else None
        if not obs.limit:
            return 0.0
        added = (self._crowded.crowds[-obs.periods_left] - 1) * (taken - obs.scheduled)
        grid, later = self._plan.grid, self._plan.values[obs.periods_left - 1]
        values = _given(grid, later, np.array([theirs - taken]))[0]
        return grid.decide(load_observation(obs, self._peak), values, others=added)


@dataclass(frozen=True, eq=False)
class _Plan:
    grid: Grid
    values: tuple[Floats, ...]
    """V for 0, 1, ... periods to go, by the others' state and then its own."""


def _solve(crowded: Problem, knots: int) -> _Plan:
    others = ValueGrid.of(crowded, knots)
    grid = others.grid
    values = [np.tile(crowded.shortfall(grid.states), (len(grid.states), 1))]
    for period in range(len(crowded) - 1, 0, -1):
        curve, scheduled = crowded.curves[period], crowded.schedule[period]
        expected = np.zeros_like(values[-1])
        policy = step_back(crowded, period, grid, others.values[len(values) - 1], choose=True)
        for taken, *estimate in zip(policy, *crowded.estimates, strict=True):
            imbalances, odds, weight = estimate
            moves, which = np.unique(taken, return_inverse=True)
            felt = imbalances + (crowded.crowds[period] - 1) * (moves[:, None] - scheduled)
            actions = grid.actions(scheduled + corners(curve, felt @ odds, crowded.reach(period)))
            bills = odds @ bill(curve, felt[:, :, None], actions[:, None] - scheduled)
            later = _given(grid, values[-1], grid.states - taken)
            expected += weight * grid.search(actions[which], bills[which], later)
        values.append(expected)
    return _Plan(grid, tuple(values))


def _given(grid: Grid, values: Floats, theirs: Floats) -> Floats:
    """Return a row of V for each of some states of the others."""
    place = (theirs - grid.states[0]) / grid.step
    below = place.astype(np.intp).clip(0, len(grid.states) - 2)
    share = (place - below).clip(1e-15, 1 - 1e-15)[:, None]
    rows: Floats = (1 - share) * values[below] + share * values[below + 1]
    return rows
