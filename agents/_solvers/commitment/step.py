"""The kernel that takes a plant's values back by one period."""

import numpy as np

from ..bill import Floats
from ..compiled import COUNT, INDEX_MATRIX, MATRIX, NUMBER, VECTOR, Indices, kernel


@kernel(MATRIX, VECTOR, MATRIX, VECTOR, INDEX_MATRIX, COUNT, COUNT, NUMBER)
def step_back(
    costs: Floats,
    weights: Floats,
    on: Floats,
    off: Floats,
    reach: Indices,
    starts: int,
    stops: int,
    start_cost: float,
) -> tuple[Floats, Floats]:
    """Return `on` and `off` as a period begins, given those as it ends.

    `costs` has a row for each level above idling, and a column for each reading. `reach` has the
    first and the stop of the levels that can follow each earlier one. The plant can start at the
    lowest `starts` levels, and stop from the lowest `stops` earlier ones.
    """
    readings, least = len(weights), np.empty(len(weights))
    earlier_on, earlier_off = np.empty((len(on), len(reach))), np.empty(len(off))
    for wait in range(len(on)):
        later = on[max(wait - 1, 0)]
        for last in range(len(reach)):
            may_stop = len(costs) == 0 or (wait == 0 and last < stops)
            least[:] = off[-1] if may_stop else np.inf
            for level in range(reach[last, 0], reach[last, 1]):
                for at in range(readings):
                    least[at] = min(least[at], costs[level, at] + later[level])
            total = 0.0
            for at in range(readings):
                total += weights[at] * least[at]
            earlier_on[wait, last] = total
    for wait in range(1, len(off)):
        earlier_off[wait] = off[wait - 1]
    earlier_off[0] = 0.0
    for at in range(readings):
        best = off[0]
        for level in range(starts):
            best = min(best, costs[level, at] + start_cost + on[-1, level])
        earlier_off[0] += weights[at] * best
    return earlier_on, earlier_off
