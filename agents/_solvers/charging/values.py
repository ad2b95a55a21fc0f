"""What each session's energy will cost if it is left for later, by backward induction.

The sessions depend on each other through each period's price and cap. So each is given a share of
every period: where it departs from a joint plan, it pays as if all departed with it, in proportion
to their shares. The costs are convex, so that overstates the joint cost. It is exact on the plan,
for sessions that are all alike, and for any number that take the price as given.

A cost is held as steps: each has a size in MWh and a price, and the prices rise.
"""

import numpy as np

from ..bill import Floats
from ..compiled import COUNT, MATRIX, NUMBER, VECTOR, helper, kernel


@helper
def _own_steps(
    edges: Floats, costs: Floats, first: float, width: float, last: float, prices: Floats
) -> int:
    """Fill in each reading's mean price in steps of the period's total, and return their number.

    Beyond its edges a cost goes on in a straight line.
    """
    count = min(int(np.ceil((last - first) / width * (1 - 1e-9))), prices.shape[1])
    cell, start, before = 0, first, np.empty(len(costs))
    for step in range(-1, count):
        stop = last if step == count - 1 else first + (step + 1) * width
        while cell < len(edges) - 2 and edges[cell + 1] < stop:
            cell += 1
        part = (stop - edges[cell]) / (edges[cell + 1] - edges[cell])
        for reading in range(len(costs)):
            cost = costs[reading, cell] + part * (costs[reading, cell + 1] - costs[reading, cell])
            if step >= 0:
                prices[reading, step] = (cost - before[reading]) / (stop - start)
            before[reading] = cost
        start = stop
    return count


@helper
def _add_cheapest(
    later: Floats, later_end: float, own: Floats, own_end: float, dearest: float, costs: Floats
) -> None:
    """Take the steps of two costs cheapest first, and add what each whole step then costs.

    Sizes are in whole steps. Each cost ends with a step that may be shorter.
    """
    one = other = cell = 0
    room = 1.0
    while cell < len(costs) and (one < len(later) or other < len(own)):
        if other == len(own) or (one < len(later) and later[one] <= own[other]):
            price, size, one = later[one], min(later_end - one, 1.0), one + 1
        else:
            price, size, other = min(own[other], dearest), min(own_end - other, 1.0), other + 1
        if size < room:
            costs[cell] += size * price
            room -= size
            continue
        costs[cell] += room * price
        cell, size = cell + 1, size - room
        room = 1 - size
        if cell < len(costs):
            costs[cell] += size * price


@helper
def _later_prices(
    session: int,
    energy: float,
    size: float,
    dearest: float,
    limits: Floats,
    plan: Floats,
    totals: Floats,
    reaches: Floats,
    caps: Floats,
    edges: Floats,
    costs: Floats,
) -> tuple[Floats, float]:
    """Return the expected prices of steps of that size after period 0, and how many there are."""
    readings, most = len(costs) // len(edges), energy / size
    cells = int(np.ceil(most))
    later, sums, own = np.zeros(cells), np.zeros(cells), np.zeros((readings, cells + 1))
    count, end = 0, 0.0
    for at in range(len(limits) - 1, 0, -1):
        reach = min(limits[at, session], energy)
        if reach <= 0:
            continue
        share = reach / reaches[at]
        limit = min(reach, plan[at, session] + share * max(caps[at] - totals[at], 0.0))
        if limit <= 1e-9 * size:
            continue
        first, rows = totals[at] - plan[at, session] / share, costs[at * readings :][:readings]
        steps = _own_steps(edges[at], rows, first, size / share, first + limit / share, own)
        sums[:] = 0.0
        for reading in range(readings):
            _add_cheapest(later[:count], end, own[reading, :steps], limit / size, dearest, sums)
        end = min(end + limit / size, cells)
        count = max(int(np.ceil(end - 1e-6)), 1)
        for cell in range(count):
            later[cell] = sums[cell] / readings / min(end - cell, 1.0)
    return later[:count], end


@kernel(MATRIX, MATRIX, VECTOR, VECTOR, VECTOR, MATRIX, MATRIX, VECTOR, NUMBER, COUNT)
def worth_now(
    limits: Floats,
    plan: Floats,
    energy: Floats,
    power: Floats,
    caps: Floats,
    edges: Floats,
    costs: Floats,
    linear: Floats,
    quadratic: float,
    cells: int,
) -> Floats:
    """Return the steps that sessions can take in period 0, and the later cost that each spares.

    A row has the session, the size, the price, and what the session needs before it takes the step.
    `costs` has a row for each period and equally likely reading. Only the first sessions, which
    have a `power`, are valued. The energy of each is cut into about `cells` steps.
    """
    totals, reaches = plan.sum(axis=1), np.minimum(limits, energy).sum(axis=1)
    steps, filled = np.empty((len(power) * (2 * cells + 6), 4)), 0
    for session in range(len(power)):
        needed = energy[session]
        if needed <= 0 or limits[0, session] <= 0:
            continue
        # A whole period is a whole number of steps, so that its corners stay sharp.
        size = power[session] / max(np.floor(cells * power[session] / needed), 1.0)
        dearest = linear[session] + 2 * quadratic * needed
        later, end = _later_prices(
            session, needed, size, dearest, limits, plan, totals, reaches, caps, edges, costs
        )
        # The shortfall is not averaged into a step, or a little of it might seem cheap.
        passed, kept, one, unmet = 0.0, max(needed - limits[0, session], 0.0), 0, 0
        while passed < needed:
            price, width = linear[session] + quadratic * size * (2 * unmet + 1), size
            if one < len(later) and later[one] <= price:
                price, width, one = later[one], size * min(end - one, 1.0), one + 1
            else:
                unmet += 1
            start, passed = max(passed, kept), min(passed + width, needed)
            if passed > start:
                steps[filled] = float(session), passed - start, price, passed
                filled += 1
    return steps[:filled]
