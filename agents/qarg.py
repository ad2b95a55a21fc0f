"""QARG: the paper's quadratic approximation with row generation."""

from marketsim import Agent, Observation, Window

from ._bill import cheapest, current_bill
from ._row_generation import Solution, generate_rows

__all__ = ["QARG", "Solution"]


class QARG(Agent):
    """Plan by Algorithm 2 and decide by Proposition 1."""

    solution: Solution
    """The latest plan."""

    def plan(self, window: Window) -> dict[str, float]:
        self.solution = solution = generate_rows(window)
        return {
            "iterations": solution.iterations,
            "rows": solution.rows,
            "objective": solution.objective,
            "bound": solution.bound,
            "violation": solution.violation,
        }

    def act(self, obs: Observation) -> float:
        # Minimise g(P) + α·(s − P) + β·(s − P)², with the next period's α and β.
        alpha = float(self.solution.alpha[obs.period + 1])
        beta = float(self.solution.beta[obs.period + 1])
        bill = current_bill(obs)
        return cheapest(
            bill.linear - alpha - 2 * beta * obs.remaining, bill.quadratic + beta, obs.limit
        )
