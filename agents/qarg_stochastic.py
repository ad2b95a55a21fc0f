"""QARG with its constraint repaired, so that the plan allows for the spread of the imbalance."""

from ._solvers.problem import Problem
from ._solvers.row_generation.algorithm import RowGeneration, Solution
from ._solvers.row_generation.response import Response
from ._solvers.row_generation.scaled_window import ScaledWindow
from ._solvers.sharing import shared
from .qarg import QARG

__all__ = ["StochasticQARG"]


class StochasticQARG(QARG):
    """Fit Vᵢ(s) ≤ E[min g + Vᵢ₊₁(s − P)], highest over the states that the policy visits.

    Under linear prices, the plan's objective is a lower bound on the expected cost of any policy.
    """

    def _solve(self, problem: Problem) -> Solution:
        return shared(self, _repaired_plan, problem)


def _repaired_plan(problem: Problem) -> Solution:
    scaled = ScaledWindow(problem, averaged=False)
    program = RowGeneration(scaled, lambda values: Response(scaled, values).deepest_cuts())
    # The paper's objective gives a first policy, and with it the states that matter.
    first = program.maximise(program.at_the_start())
    program.maximise(Response(scaled, first).visited_states() / scaled.periods)
    return program.solution()
