"""The paper's Algorithm 2: fit quadratic value functions by generating the rows of an LP."""

from dataclasses import dataclass

import numpy as np

from marketsim import Window

from ._bill import Floats, expand_bill
from ._cutting_problem import deepest_cuts
from ._master_problem import MasterProblem

# HiGHS's tolerances are absolute. So energy is counted in units of the load's demand, and money
# in units that give this size to the largest cost in play, usually one period's bill.
_COST_SIZE = 1e3
_TOLERANCE = 1e-6
"""The violation that counts as none, in those units: a billionth of that cost."""

_TIE_WEIGHT = 1e-4
"""The weight of the tie-break, beside 1 for the objective V₁(E)."""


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
    """The last master's optimum without the tie-break. No feasible V₁(E) is higher."""
    violation: float
    """The largest amount by which any constraint is exceeded."""
    rows: int
    """The number of rows in the last master problem."""

    @property
    def objective(self) -> float:
        """V₁(E): the window's real-time bill plus shortfall cost, if m is always its mean."""
        return self.objectives[-1]

    @property
    def iterations(self) -> int:
        """How often the master and cutting problems were solved."""
        return len(self.objectives)


def generate_rows(window: Window) -> Solution:
    """Solve the approximate linear program (14) for a window."""
    periods = len(window)
    energy_unit = window.energy or 1.0
    limit = min(window.max_energy, window.energy) / energy_unit
    to_units = energy_unit ** np.arange(3.0)

    # P does not depend on m in (12), so only the mean of m enters.
    mean = window.belief.mean
    prices, slopes = np.array([(curve(mean), curve.slope) for curve in window.price_curves]).T
    constant, linear, quadratic = expand_bill(prices, slopes, window.schedule)
    # The bills' constants only shift θ. Beside a tiny demand they would swamp the rest.
    shift = np.append(constant[::-1].cumsum()[::-1], 0)
    linear, quadratic = linear * energy_unit, quadratic * energy_unit**2
    final_value = np.array([0, window.shortfall.linear, window.shortfall.quadratic]) * to_units
    largest_bill = np.max(np.abs(linear) * limit + quadratic * limit**2)
    unavoidable = window.shortfall(window.energy - periods * window.max_energy)
    largest = max(largest_bill, unavoidable, 1e-3 * window.shortfall(window.energy))
    money_unit = float(largest or 1.0) / _COST_SIZE
    linear, quadratic = linear / money_unit, quadratic / money_unit

    master = MasterProblem(linear, quadratic, final_value / money_unit)
    start = window.energy / energy_unit
    _add_first_rows(master, start, np.minimum(window.schedule / energy_unit, limit))

    # (15) has many optima, each a different policy: it only fixes V where the best path passes.
    # Every feasible Vᵢ lies below the true one, so prefer those highest on average over [0, E].
    objective = np.zeros((periods, 3))
    objective[0] = 1, start, start**2
    master.maximise(objective / _TIE_WEIGHT + np.array([1, 1 / 2, 1 / 3]) / periods)

    objectives = []
    while True:
        values = master.solve()
        objectives.append(float(values[0] @ objective[0] * money_unit + shift[0]))
        cuts = deepest_cuts(values, linear, quadratic, limit)
        violated = np.flatnonzero(cuts.violation > _TOLERANCE)
        if not master.add_rows(violated, cuts.state[violated], cuts.action[violated]):
            break

    master.maximise(objective)
    theta, alpha, beta = (values * money_unit / to_units).T
    return Solution(
        theta=theta + shift,
        alpha=alpha,
        beta=beta,
        objectives=tuple(objectives),
        bound=float(master.solve()[0] @ objective[0] * money_unit + shift[0]),
        violation=max(float(cuts.violation.max()), 0.0) * money_unit,
        rows=len(master.rows),
    )


def _add_first_rows(master: MasterProblem, start: float, schedule: Floats) -> None:
    """Start from the schedule's path, as the paper does, and three rows that bound each Vᵢ."""
    periods = np.arange(len(schedule))
    state = (start - (schedule.cumsum() - schedule)).clip(0, start)
    master.add_rows(periods, state, np.minimum(schedule, state))
    for idle_state in (0, 0.5, 1):
        master.add_rows(periods, np.full_like(schedule, idle_state), np.zeros_like(schedule))
