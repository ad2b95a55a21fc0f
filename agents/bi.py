"""BI: the optimal policy under the load's belief, by backward induction."""

import numpy as np

from marketsim import Agent, Observation, Window

from ._bill import current_bill, expand_bill
from ._marginal_value import MarginalValue

__all__ = ["BI"]

_MOST_POINTS = 5_000_000  # about 500 MB while a step is worked out


class BI(Agent):
    """Consume until one more MWh costs as much now as it is expected to cost later.

    `knots` bounds the size of each period's marginal value function. With `prune=False` it keeps
    every knot, as the paper does. Their number can then grow exponentially, and `plan` reports it.
    """

    def __init__(self, *, knots: int = 128, prune: bool = True) -> None:
        if not isinstance(knots, int) or knots < 16:
            raise ValueError("knots must be a whole number, at least 16")
        if not isinstance(prune, bool):
            raise ValueError("prune must be true or false")
        self._knots, self._prune = knots, prune
        self._later: list[MarginalValue] = []
        """Item n is the marginal value when n periods remain."""

    def plan(self, window: Window) -> dict[str, float] | None:
        if window.energy == 0:
            return None
        shortfall, belief = window.shortfall, window.belief
        demand = np.array([0.0, window.energy])
        self._later = [MarginalValue(demand, shortfall.linear + 2 * shortfall.quadratic * demand)]
        ones = np.ones_like(belief.values)
        for period in range(len(window) - 1, 0, -1):
            if not self._prune and len(self._later[-1].energy) * len(ones) > _MOST_POINTS:
                raise MemoryError(
                    f"without pruning, {len(window) - period} periods need over {_MOST_POINTS:,} "
                    "knots. Remove prune = false, or use a shorter window or a smaller belief."
                )
            curve = window.price_curves[period]
            bills = expand_bill(
                curve.intercept + curve.slope * belief.values,
                curve.slope * ones,
                window.schedule[period] * ones,
            )
            exact = self._later[-1].step_back(bills, belief.weights, window.max_energy)
            self._later.append(exact.thinned(self._knots) if self._prune else exact)
        return None if self._prune else {"knots": len(self._later[-1].energy)}

    def act(self, obs: Observation) -> float:
        if obs.limit == 0:
            return 0.0
        later = self._later[obs.periods_left - 1]
        return later.decide(current_bill(obs), obs.remaining, obs.limit)
