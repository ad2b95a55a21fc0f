"""Backward induction on a grid of remaining energy. It needs no convexity: every P is tried."""

import math
from dataclasses import dataclass

import numpy as np

from marketsim import Observation
from ..bill import Floats
from ..problem import Problem
from ..search import best_energy


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced states s and actions P."""

    step: float
    moves: Floats
    """The actions, from 0 to the load's limit."""
    states: Floats

    @classmethod
    def of(cls, problem: Problem, knots: int) -> "Grid":
        """Return a grid with about `knots`² pairs of a state and an action, for 64 readings.

        Each reading puts kinks into V, which are sharper the fewer readings there are. So fewer
        readings get a finer grid, for the same work.
        """
        limit = problem.limit
        reach = min(problem.energy, len(problem) * limit)
        finer = max(64 / len(problem.estimates.weights), 1)
        fewest = max(math.ceil(knots * math.sqrt(finer * limit / reach)), 8)
        # V has kinks where the demand only just fits, so the step divides the limit. Dual prices
        # add kinks where it equals the later schedule, so the step comes near dividing those too.
        choices = np.arange(fewest, fewest * 4 // 3 + 1)
        places = np.cumsum(problem.schedule[::-1]) * choices[:, None] / limit
        misfit = np.abs(places - places.round()).mean(axis=1) / choices
        steps = int(choices[misfit.round(12).argmin()])
        step = limit / steps
        lowest = math.floor((problem.energy - reach) / step)
        states = step * (float(lowest) + np.arange(math.ceil(reach / step) + 2.0))
        return cls(step, np.linspace(0, limit, steps + 1), states)

    def actions(self, corners: Floats) -> Floats:
        """Return a row of actions for each row of corners: the grid's, then those corners.

        At the foot of a steep price, being one step off is costly.
        """
        inside = (corners > 0) & (corners < self.moves[-1])
        most = min(inside.sum(axis=1).max(), len(self.moves) - 1)
        extra = np.sort(corners * inside, axis=1)[:, corners.shape[1] - most :]
        return np.hstack([np.tile(self.moves, (len(corners), 1)), extra])

    def search(
        self, actions: Floats, bills: Floats, later: Floats, *, choose: bool = False
    ) -> Floats:
        """Return the least g(P) + V(s − P), with a row for each of actions and a column for each s.

        `later` is V, in one row or in one for each row of actions. `choose` asks for P instead.
        """
        from .exhaustive import search  # loads Numba

        actions, bills, later = map(np.ascontiguousarray, (actions, bills, np.atleast_2d(later)))
        return search(actions, bills, later, self.step, len(self.moves) - 1, choose)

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


@dataclass(frozen=True, eq=False)
class ValueGrid:
    """The expected cost V(s) from each period on."""

    grid: Grid
    values: tuple[Floats, ...]
    """Item n is V when n periods remain."""
    crowds: tuple[int, ...]
    bounds: tuple[float, float] | None = None
    """On the optimal expected cost."""

    @classmethod
    def of(cls, problem: Problem, knots: int) -> "ValueGrid":
        grid = Grid.of(problem, knots)
        values = [problem.shortfall(grid.states)]
        for period in range(len(problem) - 1, 0, -1):
            least = step_back(problem, period, grid, values[-1])
            values.append(np.einsum("r,rs->s", problem.estimates.weights, least))
        return cls(grid, tuple(values), problem.crowds)

    def decide(self, obs: Observation) -> float:
        later, crowd = self.values[obs.periods_left - 1], self.crowds[-obs.periods_left]
        return self.grid.decide(obs, later, crowd)


def step_back(
    problem: Problem, period: int, grid: Grid, later: Floats, *, choose: bool = False
) -> Floats:
    """Return `Grid.search` of a period's actions, with a row for each reading."""
    actions = grid.actions(problem.corners(period))
    return grid.search(actions, problem.bills(period, actions), later, choose=choose)
