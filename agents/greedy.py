"""Greedy: do the best for this period, as if every later one will keep to its schedule."""

from marketsim import Agent, Observation

from ._bill import cheapest, current_bill

__all__ = ["Greedy"]


class Greedy(Agent):
    """Minimise this period's bill plus the cost of what the later schedule leaves unmet."""

    def act(self, obs: Observation) -> float:
        bill = current_bill(obs)
        weight = self._shortfall_weight(obs)
        linear = weight * obs.window.shortfall.linear
        quadratic = weight * obs.window.shortfall.quadratic
        uncovered = obs.remaining - float(obs.window.schedule[obs.period + 1 :].sum())

        # The cost is convex, with a kink where the shortfall ends. Beyond it only the bill counts.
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
