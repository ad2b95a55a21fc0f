"""The paper's Algorithm 2: fit quadratic value functions by generating the rows of an LP."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..bill import Floats
from .master_problem import MasterProblem
from .scaled_window import ScaledWindow

_TOLERANCE = 1e-6
"""The violation that counts as none, in scaled units: a billionth of the largest cost."""

_TIE_WEIGHT = 1e-4
"""The weight of the tie-break, beside 1 for the objective."""

_EVERY_STATE = np.array([1, 1 / 2, 1 / 3])
"""The means of 1, s and s² over 0 ≤ s ≤ 1."""


class Cuts(NamedTuple):
    """For each period, the state s and action P with the largest violation C, and that C."""

    state: Floats
    action: Floats
    """With a column for each imbalance that the plan tells apart."""
    violation: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """The value functions Vᵢ(s) = θᵢ + αᵢ·s + βᵢ·s², and how they were found.

    The arrays have an item for each period, then one for the shortfall cost. Money is in the
    scenario's currency and energy in MWh.
    """

    theta: Floats
    alpha: Floats
    beta: Floats
    objectives: tuple[float, ...]
    """V₁(E) after each solve of the restricted master problem."""
    bound: float
    """The last master's optimum of V₁(E) alone. No feasible V₁(E) is higher."""
    violation: float
    """The largest amount by which any constraint is exceeded."""
    rows: int
    """The number of rows in the last master problem."""

    @property
    def objective(self) -> float:
        """V₁(E): the plan's estimate of the window's real-time bill plus shortfall cost."""
        return self.objectives[-1]

    @property
    def iterations(self) -> int:
        """How often the master and cutting problems were solved."""
        return len(self.objectives)


class RowGeneration:
    """The approximate linear program (14) of a window. `cut` solves its cutting problems."""

    def __init__(self, window: ScaledWindow, cut: Callable[[Floats], Cuts]) -> None:
        self._window, self._cut = window, cut
        self._master = MasterProblem(window)
        self._objectives: list[float] = []
        self._add_first_rows()

    def maximise(self, weights: Floats) -> Floats:
        """Return the feasible values with the highest weighted sum. Earlier rows are kept."""
        # (15) has many optima, each a different policy: it only fixes V where the weights lie.
        # Every feasible Vᵢ is below the true one, so prefer those highest on average over [0, E].
        self._master.maximise(weights / _TIE_WEIGHT + _EVERY_STATE / self._window.periods)
        while True:
            self._values = self._master.solve()
            self._objectives.append(self._window.first_value(self._values))
            self._cuts = cuts = self._cut(self._values)
            violated = np.flatnonzero(cuts.violation > _TOLERANCE)
            if not self._master.add_rows(violated, cuts.state[violated], cuts.action[violated]):
                return self._values

    def at_the_start(self) -> Floats:
        """Return the weights of the paper's objective, V₁(E)."""
        weights = np.zeros((self._window.periods, 3))
        weights[0] = self._window.start ** np.arange(3.0)
        return weights

    def solution(self) -> Solution:
        """Return the outcome of the last `maximise`."""
        self._master.maximise(self.at_the_start())
        theta, alpha, beta = self._window.unscaled(self._values)
        return Solution(
            theta=theta,
            alpha=alpha,
            beta=beta,
            objectives=tuple(self._objectives),
            bound=self._window.first_value(self._master.solve()),
            violation=max(float(self._cuts.violation.max()), 0.0) * self._window.money_unit,
            rows=len(self._master.rows),
        )

    def _add_first_rows(self) -> None:
        """Start from the schedule's path, as the paper does, and three rows that bound each Vᵢ."""
        start, schedule = self._window.start, self._window.schedule
        periods, ones = np.arange(len(schedule)), np.ones_like(self._window.linear)
        state = (start - (schedule.cumsum() - schedule)).clip(0, start)
        self._master.add_rows(periods, state, np.minimum(schedule, state)[:, None] * ones)
        for idle_state in (0, 0.5, 1):
            self._master.add_rows(periods, np.full_like(schedule, idle_state), 0 * ones)
