"""The most profitable departure from `equilibrium`, for one load among copies of itself."""

from dataclasses import replace

import numpy as np

from marketsim import Observation, Window

from ._bill import Floats
from ._problem import Problem
from ._search import best_energy
from ._value_grid import ValueGrid
from .equilibrium import Equilibrium

__all__ = ["BestResponse"]


class BestResponse(Equilibrium):
    """Work out what the other loads will do if they play `equilibrium`, and make the most of it.

    The others act on the signal alone, so the load can follow their remaining energy. It solves
    by backward induction over that and its own, on a grid of about `knots`² states and actions.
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
        self._crowded = self._problem(replace(window, energy=max(window.energy, theirs)))
        if self._crowded.energy:
            self._states, self._values = _solve(self._crowded, self._knots)

    def act(self, obs: Observation) -> float:
        theirs = self._theirs or 0.0
        taken = self._others.act(obs._replace(remaining=theirs))
        theirs = max(theirs - taken, 0.0)
        self._theirs = theirs if obs.periods_left > 1 else None
        if not obs.limit:
            return 0.0
        added = (self._crowded.crowds[-obs.periods_left] - 1) * (taken - obs.scheduled)
        if obs.periods_left == 1:
            return best_energy(
                obs, lambda own: obs.window.shortfall(obs.remaining - own), others=added
            )
        states = self._states
        place = np.interp(theirs, states, np.arange(len(states)))
        nearness = (1 - np.abs(np.arange(len(states)) - place)).clip(min=0)
        values = nearness @ self._values[obs.periods_left - 2]
        return best_energy(
            obs,
            lambda own: np.interp(obs.remaining - own, states, values),
            obs.remaining - states,
            others=added,
        )


def _solve(crowded: Problem, knots: int) -> tuple[Floats, list[Floats]]:
    """Return the states, and V by their state and then its own for 1, 2, ... periods to go."""
    others, alone = ValueGrid(crowded, knots), replace(crowded, crowds=(1,) * len(crowded))
    grid, weights = others.grid, crowded.estimates.weights
    places = np.arange(len(grid.states))
    values = [np.tile(crowded.shortfall(grid.states), (len(places), 1))]
    for period in range(len(crowded) - 1, 0, -1):
        added = (crowded.crowds[period] - 1) * (grid.actions - crowded.schedule[period])
        bills = np.array([alone.bills(period, grid.actions, each) for each in added.tolist()])
        later = grid.left_after(values[-1]).transpose(2, 0, 1).copy()
        expected = np.zeros_like(values[-1])
        for reading, costs in enumerate(others.costs(period)):
            moves = costs.argmin(axis=0)
            totals = later[:, places - moves] + bills[moves, reading].T[:, :, None]
            expected += weights[reading] * totals.min(axis=0)
        values.append(expected)
    return grid.states, values[1:]
