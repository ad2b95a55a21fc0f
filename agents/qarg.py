"""QARG: the paper's quadratic approximation with row generation."""

import math
from copy import deepcopy

from marketsim import Agent, Observation, Window
from ._solvers.bill import Floats, cheapest, current_bill
from ._solvers.load_site import load_observation, load_problem, stranded
from ._solvers.problem import Problem
from ._solvers.row_generation.algorithm import Cuts, RowGeneration, Solution
from ._solvers.row_generation.scaled_window import ScaledWindow
from ._solvers.search import best_energy
from ._solvers.sharing import shared

__all__ = ["QARG", "Solution"]


class QARG(Agent):
    """Plan by Algorithm 2 and decide by Proposition 1."""

    unit_roles = ("load",)

    solution: Solution
    """The latest plan. It is the agent's own copy, so changing it affects no other."""
    _peak = math.inf

    def plan(self, window: Window) -> dict[str, float]:
        problem, self._peak = load_problem(self, window)
        self._followed = self._solve(problem)  # holding it keeps it in the store
        self.solution = solution = deepcopy(self._followed)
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
        obs = load_observation(obs, self._peak)
        if obs.status.commitment or not obs.price_curve.is_linear:
            marginal, (too_little, kinks) = alpha + 2 * beta * obs.remaining, stranded(obs)

            def later(taken: Floats) -> Floats:
                # The plan knows nothing of a least power, nor of the rest that it can leave.
                unmet = too_little(taken) * (obs.periods_left > 1)
                return (beta * taken - marginal) * taken + obs.window.shortfall(unmet)

            return best_energy(obs, later, kinks)
        bill = current_bill(obs)
        return cheapest(
            bill.linear - alpha - 2 * beta * obs.remaining, bill.quadratic + beta, obs.limit
        )

    def _solve(self, problem: Problem) -> Solution:
        return shared(self, _published_plan, problem)


def _published_plan(problem: Problem) -> Solution:
    from ._solvers.row_generation.cutting_problem import deepest_cuts  # loads Numba

    # P does not depend on m in (12), so only the mean bill enters.
    scaled = ScaledWindow(problem, averaged=True)
    linear, quadratic = scaled.linear.ravel(), scaled.quadratic.ravel()
    program = RowGeneration(
        scaled, lambda values: Cuts(*deepest_cuts(values, linear, quadratic, scaled.limit))
    )
    program.maximise(program.at_the_start())
    return program.solution()
