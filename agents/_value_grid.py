"""Backward induction on a grid of remaining energy. It needs no convexity: every P is tried."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from marketsim import Observation

from ._bill import Floats
from ._problem import Problem
from ._search import best_energy


class Grid:
    """Evenly spaced states s and actions P: about `knots`² pairs of them for 64 readings.

    Each reading puts kinks into V, which are sharper the fewer readings there are. So fewer
    readings get a finer grid, for the same work.
    """

    def __init__(self, problem: Problem, knots: int) -> None:
        limit = problem.limit
        reach = min(problem.energy, len(problem) * limit)
        finer = max(64 / len(problem.estimates.weights), 1)
        fewest = max(math.ceil(knots * math.sqrt(finer * limit / reach)), 8)
        # V has kinks where the demand only just fits, so the step divides the limit. Dual prices
        # add kinks where it equals the later schedule, so the step comes near dividing those too.
        choices = np.arange(fewest, fewest * 4 // 3 + 1)
        places = np.cumsum(problem.schedule[::-1]) * choices[:, None] / limit
        misfit = np.abs(places - places.round()).mean(axis=1) / choices
        self._steps = int(choices[misfit.round(12).argmin()])
        self.step = step = limit / self._steps
        self._actions = np.linspace(0, limit, self._steps + 1)
        lowest = math.floor((problem.energy - reach) / step)
        self.states = step * (float(lowest) + np.arange(math.ceil(reach / step) + 2.0))

    def actions(self, corners: Floats) -> Floats:
        """Return a row of actions for each row of corners: the grid's, then those corners.

        At the foot of a steep price, being one step off is costly.
        """
        inside = (corners > 0) & (corners < self._actions[-1])
        most = min(inside.sum(axis=1).max(), self._steps)
        extra = np.sort(corners * inside, axis=1)[:, corners.shape[1] - most :]
        return np.hstack([np.tile(self._actions, (len(corners), 1)), extra])

    def costs(self, actions: Floats, bills: Floats, later: Floats) -> Iterator[Floats]:
        """Yield g(P) + V(s − P) for each column of actions, with a column for each state.

        `later` is V, in one row or in one for each row of actions.
        """
        rows, states = np.arange(len(actions)), len(self.states)
        padded = np.full((len(rows), self._steps + states), np.inf)  # P may not exceed s
        padded[:, self._steps :] = later
        after = sliding_window_view(padded, states, axis=1)[:, ::-1]
        for column in range(actions.shape[1]):
            if column <= self._steps:
                yield bills[:, column, None] + after[:, column]
            else:
                below, share = self.between(actions[:, column], self._steps)
                left = (1 - share) * after[rows, below] + share * after[rows, below + 1]
                yield bills[:, column, None] + left

    def between(self, energy: Floats, steps: int) -> tuple[NDArray[np.intp], Floats]:
        """Split energies into whole steps, fewer than `steps`, and a column of shares of one."""
        below = (energy / self.step).astype(np.intp).clip(0, steps - 1)
        # Never quite 0 or 1, which would multiply an infinite cost to NaN.
        return below, (energy / self.step - below).clip(1e-15, 1 - 1e-15)[:, None]

    def decide(self, obs: Observation, values: Floats, crowd: int = 1, others: float = 0) -> float:
        """Return the best P, given V. It need not be on the grid: g is exact, V interpolated."""
        if obs.periods_left == 1:
            shortfall = obs.window.shortfall
            return best_energy(
                obs, lambda taken: shortfall(obs.remaining - taken), crowd=crowd, others=others
            )
        return best_energy(
            obs,
            lambda taken: np.interp(obs.remaining - taken, self.states, values),
            obs.remaining - self.states,
            crowd=crowd,
            others=others,
        )


class ValueGrid:
    """The expected cost V(s) from each period on."""

    def __init__(self, problem: Problem, knots: int) -> None:
        self._problem, self.grid = problem, Grid(problem, knots)
        self._values = [problem.shortfall(self.grid.states)]
        """Item n is V when n periods remain."""
        for period in range(len(problem) - 1, 0, -1):
            _, costs = self._options(period)
            best = reduce(np.minimum, costs)
            self._values.append(np.einsum("r,rs->s", problem.estimates.weights, best))

    def policy(self, period: int) -> Floats:
        """Return the best P, with a row for each reading and a column for each state."""
        actions, costs = self._options(period)
        return np.take_along_axis(actions, np.argmin(list(costs), axis=0), axis=1)

    def decide(self, obs: Observation) -> float:
        crowd = self._problem.crowds[-obs.periods_left]
        return self.grid.decide(obs, self._values[obs.periods_left - 1], crowd)

    def _options(self, period: int) -> tuple[Floats, Iterator[Floats]]:
        problem = self._problem
        actions = self.grid.actions(problem.corners(period))
        later = self._values[len(problem) - 1 - period]
        return actions, self.grid.costs(actions, problem.bills(period, actions), later)
