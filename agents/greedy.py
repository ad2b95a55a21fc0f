"""Greedy: do the best for this period, as if every later one will keep to its schedule."""

import numpy as np

from marketsim import Agent, Observation
from ._solvers.bill import Floats, cheapest, current_bill
from ._solvers.load_site import is_plain, load_observation, peak_cost, stranded
from ._solvers.search import best_energy

__all__ = ["Greedy"]


class Greedy(Agent):
    """Minimise this period's bill plus the cost of what the later schedule leaves unmet."""

    unit_roles = ("load",)

    def act(self, obs: Observation) -> float:
        weight, shortfall = self._shortfall_weight(obs), obs.window.shortfall
        uncovered = obs.remaining - float(obs.window.schedule[obs.period + 1 :].sum())
        if not is_plain(obs.window):
            return _best_at_site(obs, weight, uncovered)
        if not obs.price_curve.is_linear:
            return best_energy(obs, lambda taken: weight * shortfall(uncovered - taken), uncovered)

        # The cost is convex, with a kink where the shortfall ends. Beyond it only the bill counts.
        bill = current_bill(obs)
        linear, quadratic = weight * shortfall.linear, weight * shortfall.quadratic
        beyond = cheapest(bill.linear, bill.quadratic, obs.limit)
        if beyond >= uncovered:
            return beyond
        return cheapest(
            bill.linear - linear - 2 * quadratic * uncovered,
            bill.quadratic + quadratic,
            min(obs.limit, uncovered),
        )

    def _shortfall_weight(self, obs: Observation) -> float:
        return 1.0


def _best_at_site(obs: Observation, weight: float, uncovered: float) -> float:
    (peak, peak_price), (too_little, kinks) = peak_cost(obs), stranded(obs)

    def later(taken: Floats) -> Floats:
        unmet = np.maximum(uncovered - taken, too_little(taken))
        return weight * obs.window.shortfall(unmet) + peak_price * np.maximum(taken - peak, 0)

    return best_energy(load_observation(obs), later, [uncovered, peak, *kinks])
