"""What the planners are timed against, and the expected cost of BI's decisions."""

import numpy as np
from marketsim.agents._solvers.row_generation.master_problem import MasterProblem
from marketsim.agents.bi import BI
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.optimize import linprog

from marketsim import Window

STEP = 0.5
"""MWh between the states, and between the actions, of dynamic programming."""


def bills(window: Window, period: int, energy: np.ndarray) -> np.ndarray:
    """Return the real-time bills, with a row for each imbalance."""
    deviation = energy - window.schedule[period]
    return window.price_curves[period](window.belief.values[:, None] + deviation) * deviation


def in_one_array(bill: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Minimise over an array of every imbalance, action and state."""
    return (bill[:, :, None] + later).min(axis=1)


def action_by_action(bill: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Find the same minima in two arrays that are small enough for the processor's cache."""
    least = bill[:, :1] + later[0]
    cost = np.empty_like(least)
    for action in range(1, len(later)):
        np.minimum(least, np.add(bill[:, action, None], later[action], out=cost), out=least)
    return least


def dynamic_programming(window: Window, minimise=in_one_array) -> float:
    """Return the expected cost of the best policy that keeps to the grid."""
    states, actions = (
        STEP * np.arange(round(most / STEP) + 1) for most in (window.energy, window.max_energy)
    )
    value, too_much = window.shortfall(states), np.full(len(actions) - 1, np.inf)
    for period in reversed(range(len(window))):
        later = sliding_window_view(np.append(too_much, value), len(states))[::-1]
        value = window.belief.weights @ minimise(bills(window, period, actions), later)
    return float(value[-1])


def cost_of_following(window: Window, agent: BI, step: float = 0.02) -> float:
    """Return the expected cost of BI's decisions, with that of later periods interpolated.

    `act` would be too slow for so many states, so this reads the decisions off the plan. The
    price must have a slope.
    """
    agent.plan(window)
    plan, states = (
        agent._planner._policy,
        np.linspace(0, window.energy, round(window.energy / step) + 1),
    )
    value = window.shortfall(states)
    for left, period in enumerate(reversed(range(len(window)))):
        knots, curve = slice(*plan.edges[left : left + 2]), window.price_curves[period]
        energy, rise = plan.energy[knots], 2 * curve.slope
        marginal = curve(window.belief.values[:, None]) + rise * (states - window.schedule[period])
        later = np.interp(marginal, plan.price[knots] + rise * energy, energy)
        taken = (states - later).clip(0, window.max_energy)
        costs = bills(window, period, taken) + np.interp(states - taken, states, value)
        value = window.belief.weights @ costs
    return float(value[-1])


def certified_optimum(window: Window) -> tuple[float, float]:
    """Return BI's bounds with 32 times its usual knots, before they are rounded to the cent."""
    agent = BI(knots=4096)
    agent.plan(window)
    return agent._planner._policy.bounds


class MasterAfresh(MasterProblem):
    """QARG's master problem, handed whole to `linprog` for each solve."""

    def __init__(self, window) -> None:
        super().__init__(window)
        free = [(None, None), (None, None), (0, None)]
        self._bounds = free * window.periods + [(value, value) for value in window.final_value]
        self._blocks = []

    def maximise(self, weights: np.ndarray) -> None:
        self._costs = np.append(-weights.ravel(), np.zeros(3))

    def _append(self, periods: np.ndarray, entries: np.ndarray, bills: np.ndarray) -> None:
        self._blocks.append((self._columns[periods], entries, bills))

    def solve(self) -> np.ndarray:
        columns, entries, limits = map(np.concatenate, zip(*self._blocks, strict=True))
        rows = sparse.csr_array(
            (entries.ravel(), columns.ravel(), 6 * np.arange(len(limits) + 1)),
            shape=(len(limits), len(self._costs)),
        )
        for presolve in (False, True):  # it is faster without, but may then fail
            options = {"presolve": presolve}
            solved = linprog(self._costs, rows, limits, bounds=self._bounds, options=options)
            if solved.success:
                return solved.x.reshape(-1, 3)
        raise ArithmeticError(solved.message)
