"""Bounds on the optimal expected cost under any price curve, from two inductions on BI's grid.

The upper one is the exact cost of a policy that keeps to the grid. For the lower one, every bill
and the shortfall cost are replaced by polylines beneath them, with their knots on the grid. The
best cost from a state between two of the grid's is then never below the chord that joins theirs.
"""

import numpy as np

from ..bill import Floats, bill, corners
from ..problem import Problem
from .induction import Grid


def grid_bounds(problem: Problem, grid: Grid) -> tuple[float, float]:
    """Return the two bounds for a lone load."""
    weights, states = problem.estimates.weights, grid.states
    actions = grid.actions(np.zeros((len(weights), 0)))

    def step_back(bills: Floats, later: Floats) -> Floats:
        values: Floats = weights @ grid.search(actions, bills, later)
        return values

    upper = problem.shortfall(states)
    lower = upper - problem.shortfall.quadratic * grid.step**2 / 4
    for period in reversed(range(len(problem))):
        bills = problem.bills(period, actions[0])
        lower = step_back(bills - _sag(problem, period, actions[0]), lower)
        if period:
            upper = step_back(bills, upper)

    # The demand need not be on the grid, so the first action is one that lands there.
    first = (problem.energy - states).clip(0, problem.limit)
    lands = np.abs(problem.energy - states - first) <= 1e-15 * max(problem.energy, states[-1])
    best = (problem.bills(0, first[lands]) + upper[lands]).min(axis=1)
    return float(np.interp(problem.energy, states, lower)), float(weights @ best)


def _sag(problem: Problem, period: int, actions: Floats) -> Floats:
    """Return how far the expected g can lie below its chords to either side of each action."""
    curve, scheduled, step = problem.curves[period], problem.schedule[period], actions[1]
    values, odds, _ = problem.estimates

    # g is furthest below a chord at one of its corners, give or take its curvature.
    imbalance = values.reshape(-1, 1)
    bends = corners(curve, imbalance[:, 0], problem.reach(period))
    energy = (scheduled + bends).clip(0, actions[-1])
    cell = (energy / step).astype(np.intp).clip(max=len(actions) - 2)
    left, right, corner = (
        bill(curve, imbalance, at - scheduled) for at in (actions[cell], actions[cell + 1], energy)
    )
    depth = (left + (right - left) * (energy / step - cell) - corner).clip(min=0)
    sag = np.zeros((len(values), len(actions) + 1))
    reading = np.arange(len(values)).repeat(values.shape[1])[:, None]
    np.add.at(sag, (reading, cell + 1), depth * odds.reshape(-1, 1))

    runs, rises = np.diff(np.reshape(curve.points, (-1, 2)), axis=0).T
    bow = curve.slope * step**2 + np.max(rises / runs * runs.clip(max=step) ** 2, initial=0)
    total: Floats = np.maximum(sag[:, :-1], sag[:, 1:]) + bow / 4
    return total
