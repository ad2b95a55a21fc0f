"""A window's problem in the units that suit the linear program of quadratic value functions."""

import numpy as np

from ..bill import Floats
from ..problem import Problem

# HiGHS's tolerances are absolute. So energy is counted in units of the load's demand, and money
# in units that give this size to the largest cost in play, usually one period's bill.
_COST_SIZE = 1e3


class ScaledWindow:
    """The bills gᵢ(P) = linearᵢₖ·P + quadraticᵢ·P², for each period i and reading k.

    If they are `averaged`, one mean bill stands for all the readings.

    Value functions in these units are arrays with a row (θ, α, β) for each period and one for
    the end.
    """

    def __init__(self, problem: Problem, *, averaged: bool) -> None:
        energy_unit = problem.energy or 1.0
        self.periods = len(problem)
        self.start = problem.energy / energy_unit
        """The remaining demand s in the first period: 1, unless the load needs nothing."""
        self.limit = limit = problem.limit / energy_unit
        self.schedule = (np.array(problem.schedule) / energy_unit).clip(0, limit)
        self._powers = energy_unit ** np.arange(3.0)

        constant, linear, quadratic = (
            problem.mean_bills() if averaged else problem.quadratic_bills()
        )
        self.weights = np.ones(1) if averaged else problem.estimates.weights
        # The bills' constants only shift θ. Beside a tiny demand they would swamp the rest.
        self._shift = np.append((constant @ self.weights)[::-1].cumsum()[::-1], 0)
        linear, quadratic = linear * energy_unit, quadratic * energy_unit**2

        shortfall = problem.shortfall
        largest_bill = np.max(np.abs(linear) * limit + quadratic * limit**2)
        unavoidable = shortfall(problem.energy - self.periods * problem.max_energy)
        largest = max(largest_bill, unavoidable, 1e-3 * shortfall(problem.energy))
        self.money_unit = unit = float(largest or 1.0) / _COST_SIZE
        self.linear: Floats = linear / unit
        self.quadratic: Floats = quadratic / unit
        """A column, since the slope of the price does not depend on the imbalance."""
        self.final_value = (
            np.array([0, shortfall.linear, shortfall.quadratic]) * self._powers / unit
        )

    def first_value(self, values: Floats) -> float:
        """Return V₁(E) in the scenario's currency."""
        at_start = np.array([1, self.start, self.start**2])
        return float(values[0] @ at_start * self.money_unit + self._shift[0])

    def unscaled(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return θ, α and β in the scenario's currency and MWh."""
        theta, alpha, beta = (values * self.money_unit / self._powers).T
        return theta + self._shift, alpha, beta
