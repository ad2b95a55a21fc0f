"""Backward induction for a load with a least power, or with limits that differ by period.

V jumps at each multiple of the least energy, where one more period of running becomes possible.
So the states are uneven: they hold both sides of each jump, and the energies at which V bends most.
"""

from dataclasses import dataclass

import numpy as np

from marketsim import Observation
from ..bill import Floats
from ..problem import Problem
from ..search import best_energy

_ROUNDING, _JUMP = 1e-10, 1e-7
"""As shares of a period's energy."""


@dataclass(frozen=True, eq=False)
class RestrictedGrid:
    states: Floats
    values: tuple[Floats, ...]
    """Item n is V when n periods remain."""
    crowds: tuple[int, ...]
    rounding: float
    """A state this far below a jump counts as above it."""

    @classmethod
    def of(cls, problem: Problem, knots: int) -> "RestrictedGrid":
        states, rounding = _states(problem, knots), _ROUNDING * problem.limit
        least, weights = problem.min_running, problem.estimates.weights
        # Beside a grid of actions, it may leave nothing, or just what some whole periods take.
        runs, top = np.maximum(states // (least or np.inf) - 1, 0), problem.max_energy
        rests = [0 * states, least * runs.clip(max=1), least * runs, states // top * top]
        values = [problem.shortfall(states)]
        for period, most in reversed(list(enumerate(problem.most.tolist()))):
            running = np.append(np.linspace(least, most, knots // 8 + 1), problem.schedule[period])
            actions = np.unique(np.append(0, running.clip(least, most) * (least <= most)))
            left = states - actions[:, None] + rounding
            later = np.where(left < 0, np.inf, np.interp(left, states, values[-1]))
            best = (problem.bills(period, actions)[:, :, None] + later).min(axis=1)
            for rest in rests:
                can = (least <= states - rest) & (states - rest <= most)
                later = np.interp(rest[can] + rounding, states, values[-1])
                costs = problem.bills(period, (states - rest)[can]) + later
                best[:, can] = np.minimum(best[:, can], costs)
            values.append(weights @ best)
        return cls(states, tuple(values), problem.crowds, rounding)

    @property
    def cost(self) -> float:
        """The expected cost of the whole window."""
        return float(self.values[-1][-1])

    def decide(self, obs: Observation) -> float:
        values, needed = self.values[obs.periods_left - 1], obs.remaining

        def later(taken: Floats) -> Floats:
            if obs.periods_left == 1:
                return obs.window.shortfall(needed - taken)
            return np.interp(needed - taken + self.rounding, self.states, values)

        return best_energy(obs, later, needed - self.states, crowd=self.crowds[-obs.periods_left])


def _states(problem: Problem, knots: int) -> Floats:
    energy, least, most = problem.energy, problem.min_running, problem.most
    even = 0 if (most[most > 0] == least).all() else knots  # on or off, it reaches few states
    jumps = least * np.arange(len(problem) + 1)
    spans = [jumps, most.cumsum(), np.cumsum(problem.schedule)]
    later = [jumps - _JUMP * problem.limit, np.cumsum(problem.schedule[::-1])]
    later += [most[::-1].cumsum() + runs * least for runs in range(3)]
    grid = np.linspace(max(energy - most.sum(), 0), energy, even)
    states = np.concatenate([grid, jumps, *later, *(energy - each for each in spans)])
    return np.unique(states.clip(0, energy))
