"""The cheapest way to charge many sessions, if each period's cost is convex in their total.

The totals that the sessions can take form a polymatroid, so greed is exact: buy the cheapest step
of any period's cost, and never sell it again. To make use of a step, sessions may have to swap
energy among the periods that are already bought, along an augmenting path.
"""

import numpy as np
from numpy.typing import NDArray

from ..bill import Floats
from ..compiled import MATRIX, NUMBER, VECTOR, helper, kernel

_Flags = NDArray[np.bool_]
_Places = NDArray[np.int64]
_DUST, _SAME_PRICE = 1e-12, 1e-7


@helper
def _path(
    first: int,
    limits: Floats,
    plan: Floats,
    spare: Floats,
    dust: float,
    closed: _Flags,
    done: _Flags,
    parents: _Places,
) -> int:
    """Return the nearest period in which a session with `spare` energy has room, or -1.

    Sessions can move energy from each period on the way to its parent. If there is no such period,
    there never will be for those that were searched: they are `closed`, and their sessions `done`.
    """
    periods, sessions = limits.shape
    seen, used, queue = closed.copy(), done.copy(), np.full(periods, first)
    seen[first], head, tail = True, 0, 1
    while head < tail:
        at, head = queue[head], head + 1
        for session in range(sessions):
            if spare[session] > dust and limits[at, session] - plan[at, session] > dust:
                return int(at)
        for session in range(sessions):
            if used[session] or limits[at, session] - plan[at, session] <= dust:
                continue
            used[session] = True
            for other in range(periods):
                if not seen[other] and plan[other, session] > dust:
                    seen[other], parents[other], queue[tail], tail = True, at, other, tail + 1
    closed[:], done[:] = seen, used
    return -1


@helper
def _movable(limits: Floats, plan: Floats, source: Floats) -> float:
    total = 0.0
    for session in range(len(plan)):
        total += max(min(limits[session] - plan[session], source[session]), 0.0)
    return total


@helper
def _move(limits: Floats, plan: Floats, source: Floats, energy: float) -> None:
    """Move energy into a period, from all the sessions in proportion to what they can move."""
    share = min(energy / _movable(limits, plan, source), 1.0)
    for session in range(len(plan)):
        moved = share * max(min(limits[session] - plan[session], source[session]), 0.0)
        plan[session] += moved
        source[session] -= moved


@kernel(MATRIX, VECTOR, MATRIX, MATRIX, VECTOR, VECTOR, NUMBER)
def cheapest_plan(
    limits: Floats,
    energy: Floats,
    edges: Floats,
    prices: Floats,
    caps: Floats,
    linear: Floats,
    quadratic: float,
) -> tuple[Floats, float]:
    """Return the energies, by period and session like `limits`, and their cost with shortfall.

    A period's `prices` rise, and hold between its `edges`. The last goes on to its cap. A
    `quadratic` shortfall makes the plan approximate, since no session gives energy back.
    """
    periods, sessions = limits.shape
    plan, left, spare = np.zeros(limits.shape), energy.copy(), energy.copy()
    totals, steps, parents = np.zeros(periods), np.zeros(periods, np.int64), np.arange(periods)
    closed, done = np.zeros(periods, np.bool_), np.zeros(sessions, np.bool_)
    dust, last, cost = _DUST * energy.sum(), prices.shape[1] - 1, 0.0
    while True:
        first, price = -1, np.inf
        for at in range(periods):
            is_open = not closed[at] and totals[at] < caps[at]
            if is_open and prices[at, steps[at]] < price - _SAME_PRICE:
                first, price = at, prices[at, steps[at]]
        if first < 0:
            break
        while steps[first] <= last and prices[first, steps[first]] <= price + _SAME_PRICE:
            steps[first] += 1
        goal = min(edges[first, steps[first]], caps[first]) if steps[first] <= last else caps[first]
        for session in range(sessions):
            excess = price - linear[session]
            spare[session] = max(left[session] - (excess / (2 * quadratic) if excess > 0 else 0), 0)
        left -= spare
        while goal - totals[first] > dust:
            end = _path(first, limits, plan, spare, dust, closed, done, parents)
            if end < 0:
                break
            moved, at = min(goal - totals[first], _movable(limits[end], plan[end], spare)), end
            while at != first:
                to = parents[at]
                moved, at = min(moved, _movable(limits[to], plan[to], plan[at])), to
            _move(limits[end], plan[end], spare, moved)
            while end != first:
                to = parents[end]
                _move(limits[to], plan[to], plan[end], moved)
                end = to
            totals[first] += moved
            cost += moved * price
        left += spare
        if goal >= caps[first] and not closed[first]:
            totals[first] = np.inf
    return plan, cost + float(np.sum((linear + quadratic * left) * left))


@kernel(MATRIX, MATRIX)
def rising(edges: Floats, costs: Floats) -> Floats:
    """Return, for each row, the slopes of the greatest convex function below its costs."""
    rows, points = costs.shape
    slopes, hull = np.empty((rows, points - 1)), np.zeros(points, np.int64)
    for row in range(rows):
        x, y, count = edges[row], costs[row], 1
        for point in range(1, points):
            while True:
                corner = hull[count - 1]
                slope = (y[point] - y[corner]) / (x[point] - x[corner])
                if count == 1 or slope >= slopes[row, corner - 1]:
                    break
                count -= 1
            slopes[row, point - 1], hull[count], count = slope, point, count + 1
        for corner in range(1, count):
            slopes[row, hull[corner - 1] : hull[corner]] = slopes[row, hull[corner] - 1]
    return slopes
