"""BI: the optimal policy under the load's belief, by backward induction."""

import numpy as np

from marketsim import Agent, Observation, Window

from ._bill import current_bill, expand_bill
from ._marginal_value import MarginalValue

__all__ = ["BI"]


class BI(Agent):
    """Consume until one more MWh costs as much now as it is expected to cost later.

    `knots` bounds the size of each period's marginal value function.
    """

    def __init__(self, *, knots: int = 128) -> None:
        if not isinstance(knots, int) or knots < 16:
            raise ValueError("knots must be a whole number, at least 16")
        self._knots = knots
        self._later: list[MarginalValue] = []
        """Item n is the marginal value when n periods remain."""

    def plan(self, window: Window) -> None:
        if window.energy == 0:
            return
        shortfall, belief = window.shortfall, window.belief
        demand = np.array([0.0, window.energy])
        self._later = [MarginalValue(demand, shortfall.linear + 2 * shortfall.quadratic * demand)]
        ones = np.ones_like(belief.values)
        for period in range(len(window) - 1, 0, -1):
            curve = window.price_curves[period]
            bills = expand_bill(
                curve.intercept + curve.slope * belief.values,
                curve.slope * ones,
                window.schedule[period] * ones,
            )
            exact = self._later[-1].step_back(bills, belief.weights, window.max_energy)
            self._later.append(exact.thinned(self._knots))

    def act(self, obs: Observation) -> float:
        if obs.limit == 0:
            return 0.0
        later = self._later[obs.periods_left - 1]
        return later.decide(current_bill(obs), obs.remaining, obs.limit)
