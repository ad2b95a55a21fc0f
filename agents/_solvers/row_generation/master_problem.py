"""QARG's restricted master problem (15): a linear program on HiGHS that grows by rows."""

import highspy
import numpy as np
from numpy.typing import NDArray

from ..bill import Floats
from .scaled_window import ScaledWindow

_Options = dict[str, bool | int | float | str]
_OPTIONS: _Options = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,  # the caller has scaled the problem
    "simplex_dual_edge_weight_strategy": 1,  # Devex: the cheapest to restart after new rows
    "small_matrix_value": 1e-12,  # or HiGHS drops the s² of a row near s = 0
}
_RESCUES: tuple[_Options, ...] = (
    {"solver": "ipm"},
    {"presolve": "on", "simplex_scale_strategy": 2},
    {"simplex_strategy": 4},  # primal
)


class MasterProblem:
    """The coefficients (θ, α, β) of every period, under the rows Θ found so far."""

    def __init__(self, window: ScaledWindow) -> None:
        self._window = window
        self.rows: set[tuple[float, ...]] = set()
        """Θ, as the period, s, and the means of s − P and of its square."""
        self._columns = (3 * np.arange(window.periods)[:, None] + np.arange(6)).astype(np.int32)
        self._highs = _solver(_OPTIONS)
        # β ≥ 0 keeps V convex, as Proposition 1 needs, and costs nothing: β = 0 can be optimal.
        lower = np.append(np.tile([-np.inf, -np.inf, 0], window.periods), window.final_value)
        upper = np.append(np.full(3 * window.periods, np.inf), window.final_value)
        self._highs.addVars(len(lower), lower, upper)

    def maximise(self, weights: Floats) -> None:
        """Set the objective: a weight for each of θ, α and β, in a row for each period."""
        columns = np.arange(weights.size, dtype=np.int32)
        self._highs.changeColsCost(weights.size, columns, -weights.ravel())

    def add_rows(self, periods: NDArray[np.intp], state: Floats, action: Floats) -> int:
        """Require Vᵢ(s) ≤ E[gᵢ(P) + Vᵢ₊₁(s − P)] at some points. Return how many are new.

        `action` has a column for each imbalance.
        """
        window, rest = self._window, state[:, None] - action
        means, squares = rest @ window.weights, rest**2 @ window.weights
        rows = list(map(tuple, np.array([periods, state, means, squares]).T.tolist()))
        new = [n for n, row in enumerate(rows) if row not in self.rows]
        if not new:
            return 0
        self.rows.update(rows)
        i, p, added = periods[new], action[new], (rows[n] for n in new)
        entries = np.array([(1, s, s * s, -1, -mean, -square) for _, s, mean, square in added])
        bills = ((window.linear[i] + window.quadratic[i] * p) * p) @ window.weights
        self._append(i, entries, bills)
        return len(new)

    def _append(self, periods: NDArray[np.intp], entries: Floats, bills: Floats) -> None:
        """Give HiGHS rows with an entry for each coefficient of a period and of the next."""
        starts = np.arange(0, entries.size, 6, dtype=np.int32)
        unbounded, columns = np.full(len(bills), -np.inf), self._columns[periods].ravel()
        self._highs.addRows(
            len(bills), unbounded, bills, entries.size, starts, columns, entries.ravel()
        )

    def solve(self) -> Floats:
        """Return a row (θ, α, β) for each period and one for the end, from a warm start."""
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return _coefficients(self._highs)
        # Late rows are nearly parallel, and a basis that holds several can be too ill-conditioned
        # to continue from. No single method copes with every such problem.
        for options in _RESCUES:
            fresh = _solver(_OPTIONS | options)
            fresh.passModel(self._highs.getLp())
            fresh.run()
            if fresh.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                self._highs.clearSolver()
                self._highs.setBasis(fresh.getBasis())
                return _coefficients(fresh)
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        raise ArithmeticError(f"HiGHS could not solve QARG's master problem: {status}")


def _solver(options: _Options) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in options.items():
        highs.setOptionValue(option, value)
    return highs


def _coefficients(highs: highspy.Highs) -> Floats:
    return np.array(highs.getSolution().col_value).reshape(-1, 3)
