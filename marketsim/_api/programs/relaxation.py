"""A program on HiGHS, with each square replaced by some of its tangents.

The tangents lie below the square, so every optimum is a lower bound. Each is a variable with its
slope as its cost, which adds no row.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from marketsim._api.arrays import Floats
from .program import InfeasibleError, Program

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "parallel": "off",
    # The relaxations are tight, and these take longer than the search that they are to shorten.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_abs_gap": 1e-7,
}
_Status = highspy.HighsModelStatus


class Point(NamedTuple):
    values: Floats
    sums: Floats
    """What each square is taken of."""
    cost: float
    """With the true squares."""
    bound: float


class Relaxation:
    def __init__(self, program: Program) -> None:
        self.low, self.high, self.is_switch, self.sizes = program.columns.read()
        self._periods, self._size = program.periods, program.size
        self._paid, self._prices, paid_at = program.costs.read()
        self._costs = np.bincount(self._paid, self._prices, len(self.low))
        self._squared, self.weights, self.least, self.most, squared_at = program.squares.read()
        self._at = np.append(paid_at, squared_at)

        rows, columns, factors = program.entries.read()
        factors, self._row_sizes = factors * self.sizes[columns], np.zeros(program.rows.size)
        np.maximum.at(self._row_sizes, rows, np.abs(factors))
        self._row_sizes[self._row_sizes == 0] = 1.0
        self._row_low, self._row_high = (each / self._row_sizes for each in program.rows.read())
        shape = program.rows.size, len(self.low)
        self._matrix = sparse.csc_array((factors / self._row_sizes[rows], (rows, columns)), shape)

        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set(_OPTIONS)
        self._basis: highspy.HighsBasis | None = None

    def linear(self, touches: Floats, fixed: Floats | None = None) -> Point:
        """Solve with the switches free between 0 and 1, or as they are in `fixed`.

        `touches` has a rising row for each square, of the points at which tangents touch it.
        """
        low, high = self.low, self.high
        if fixed is not None:
            low, high = (np.where(self.is_switch, fixed.round(), each) for each in (low, high))
        self._load(touches, low, high, whole=False)
        self._set({"presolve": "off"})
        if self._basis is not None:
            self._highs.setBasis(self._basis)
        self._highs.run()
        if self._highs.getModelStatus() != _Status.kOptimal:
            self._highs.clearSolver()
            self._set({"presolve": "on"})
            self._highs.run()
        self._check(self._highs.getModelStatus() == _Status.kOptimal)
        self._basis = self._highs.getBasis()
        return self._point(self._highs.getInfo().objective_function_value)

    def whole(self, touches: Floats, gap: float, nodes: int) -> Point:
        """Solve with whole switches, until the relative gap or the number of nodes is reached."""
        self._load(touches, self.low, self.high, whole=True)
        self._set({"mip_max_nodes": nodes, "mip_max_improving_sols": highspy.kHighsIInf})
        self._set({"presolve": "on", "mip_rel_gap": gap})
        self._highs.run()
        if self._highs.getModelStatus() == _Status.kSolutionLimit and not self._has_solution():
            self._set({"mip_max_nodes": highspy.kHighsIInf, "mip_max_improving_sols": 1})
            self._highs.run()
        self._check(self._has_solution())
        return self._point(self._highs.getInfo().mip_dual_bound)

    def by_period(self, point: Point) -> Floats:
        """Return the parts of a point's cost."""
        costs = np.append(self._prices * point.values[self._paid], self.weights * point.sums**2)
        return np.bincount(self._at, costs, self._periods).astype(np.float64)

    def _load(self, touches: Floats, low: Floats, high: Floats, *, whole: bool) -> None:
        weights, least, most = self.weights[:, None], self.least[:, None], self.most[:, None]
        edges = np.hstack([least, (touches[:, 1:] + touches[:, :-1]) / 2, most]).clip(least, most)
        sizes = self._row_sizes[self._squared, None]
        widths, slopes = np.diff(edges) / sizes, 2 * weights * touches * sizes
        at_least = (weights * touches * (2 * least - touches)).max(axis=1, initial=-np.inf).sum()
        matrix, added = self._matrix, touches.size
        self._highs.passModel(
            len(low) + added,
            len(self._row_sizes),
            matrix.nnz + added,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            at_least / self._size,
            np.append(self._costs * self.sizes, slopes) / self._size,
            np.append(low / self.sizes, np.zeros(added)),
            np.append(high / self.sizes, widths),
            self._row_low,
            self._row_high,
            np.append(matrix.indptr, matrix.nnz + 1 + np.arange(added)).astype(np.int32),
            np.append(matrix.indices, self._squared.repeat(touches.shape[1])).astype(np.int32),
            np.append(matrix.data, np.full(added, -1.0)),
            np.append(self.is_switch & whole, np.zeros(added)).astype(np.int32),
        )

    def _point(self, bound: float) -> Point:
        solution, count = self._highs.getSolution(), len(self.low)
        scaled = np.array(solution.col_value)
        values = (scaled[:count] * self.sizes).clip(self.low, self.high)
        sums = (self._matrix @ scaled[:count] * self._row_sizes)[self._squared]
        cost = float(self._costs @ values + self.weights @ sums**2)
        return Point(values, sums, cost, bound * self._size)

    def _set(self, options: dict[str, bool | int | float | str]) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

    def _has_solution(self) -> bool:
        status = self._highs.getInfo().primal_solution_status
        return bool(status == highspy.SolutionStatus.kSolutionStatusFeasible)

    def _check(self, is_solved: bool) -> None:
        if not is_solved:
            status = self._highs.getModelStatus()
            is_infeasible = status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
            raise (InfeasibleError if is_infeasible else ArithmeticError)(
                f"HiGHS found no plan for the unit: {self._highs.modelStatusToString(status)}"
            )
