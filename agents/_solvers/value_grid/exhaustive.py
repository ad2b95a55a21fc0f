"""The kernel that tries every action in every state of a grid."""

import numpy as np

from ..bill import Floats
from ..compiled import COUNT, FLAG, MATRIX, NUMBER, kernel


@kernel(MATRIX, MATRIX, MATRIX, NUMBER, COUNT, FLAG)
def search(
    actions: Floats, bills: Floats, later: Floats, step: float, steps: int, choose: bool
) -> Floats:
    """Return the least g(P) + V(s − P) for each case and s, or to `choose`, the first such P.

    `actions` and their `bills` have a row for each case, and `later` has V for each case or for
    all. The first actions are 0 to `steps` whole steps. For the others V is interpolated.
    """
    cases, states = len(actions), later.shape[1]
    least, best = np.empty((cases, states)), np.empty((cases, states))
    mixed = np.empty(states)
    for case in range(cases):
        values = later[min(case, len(later) - 1)]
        least[case] = np.inf
        if choose:
            best[case] = 0.0
        for column in range(actions.shape[1]):
            action, bill = actions[case, column], bills[case, column]
            first, after = column, values  # P may not exceed s
            if column > steps:
                first = min(int(action / step), steps - 1) + 1
                # Never quite 0 or 1, which would multiply an infinite cost to NaN.
                share = min(max(action / step - (first - 1), 1e-15), 1 - 1e-15)
                for left in range(states - 1):
                    mixed[left] = (1 - share) * values[left + 1] + share * values[left]
                after = mixed
            costs = least[case, first:]
            if choose:
                choices = best[case, first:]
                for left in range(len(costs)):
                    choices[left] = action if bill + after[left] < costs[left] else choices[left]
            for left in range(len(costs)):
                costs[left] = min(costs[left], bill + after[left])
    return best if choose else least
