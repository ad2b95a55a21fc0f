"""Backward induction on a grid of remaining energy. It needs no convexity: every P is tried."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from marketsim import Observation

from ._bill import Floats
from ._problem import Problem
from ._search import best_energy


class Grid:
    """Evenly spaced states s and actions P, about `knots`² pairs of them."""

    def __init__(self, problem: Problem, knots: int) -> None:
        limit = problem.limit
        reach = min(problem.energy, len(problem) * limit)
        # A step that divides the limit puts the kinks, where demand only just fits, on the grid.
        steps = max(math.ceil(knots * math.sqrt(limit / reach)), 8)
        step = limit / steps
        self.actions = np.linspace(0, limit, steps + 1)
        lowest = math.floor((problem.energy - reach) / step)
        self.states = step * np.arange(lowest, math.ceil(problem.energy / step) + 1.0)

    def left_after(self, values: Floats) -> Floats:
        """Return V(s − P), with a new last axis for P. It is infinite where P exceeds s."""
        shape = (*values.shape[:-1], len(self.actions) - 1)
        padded = np.concatenate([np.full(shape, np.inf), values], axis=-1)
        windows: Floats = sliding_window_view(padded, len(self.actions), axis=-1)[..., ::-1]
        return windows


class ValueGrid:
    """The expected cost V(s) from each period on."""

    def __init__(self, problem: Problem, knots: int) -> None:
        self._problem, self.grid = problem, Grid(problem, knots)
        self._values = [problem.shortfall(self.grid.states)]
        """Item n is V when n periods remain."""
        for period in range(len(problem) - 1, 0, -1):
            best = [costs.min(axis=0) for costs in self.costs(period)]
            self._values.append(problem.estimates.weights @ np.array(best))

    def costs(self, period: int) -> Iterator[Floats]:
        """Yield g(P) + V(s − P) for each reading, with a row for each P and a column for each s."""
        later = self.grid.left_after(self._values[len(self._problem) - 1 - period]).T.copy()
        return (bills[:, None] + later for bills in self._problem.bills(period, self.grid.actions))

    def decide(self, obs: Observation) -> float:
        """Return the best P. It need not be on the grid: V is interpolated, and g is exact."""
        crowd = self._problem.crowds[-obs.periods_left]
        if obs.periods_left == 1:
            shortfall = self._problem.shortfall
            return best_energy(obs, lambda taken: shortfall(obs.remaining - taken), crowd=crowd)
        states, values = self.grid.states, self._values[obs.periods_left - 1]
        return best_energy(
            obs,
            lambda taken: np.interp(obs.remaining - taken, states, values),
            obs.remaining - states,
            crowd=crowd,
        )
