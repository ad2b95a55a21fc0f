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
def _cut(planned: float, limit: float, sizes: Floats) -> int:
    """Cut a limit into whole steps, of which one ends at the plan. Return their number."""
    count, start, stop = 0, 0.0, planned % 1.0
    stop = stop if stop > 1e-6 else stop + 1
    while start < limit and count < len(sizes):
        stop = stop if stop < limit - 1e-6 else limit
        sizes[count], count, start, stop = stop - start, count + 1, stop, stop + 1
    return count


@helper
def _mean_prices(
    edges: Floats, costs: Floats, first: float, width: float, sizes: Floats, prices: Floats
) -> None:
    """Fill in each reading's price in steps of the period's total, whose sizes are in `width`s.

    Beyond its edges a cost goes on in a straight line.
    """
    cell, stop, before = 0, first, np.empty(len(costs))
    for step in range(-1, len(sizes)):
        stop += width * sizes[step] if step >= 0 else 0.0
        while cell < len(edges) - 2 and edges[cell + 1] < stop:
            cell += 1
        part = (stop - edges[cell]) / (edges[cell + 1] - edges[cell])
        for reading in range(len(costs)):
            cost = costs[reading, cell] + part * (costs[reading, cell + 1] - costs[reading, cell])
            if step >= 0:
                prices[reading, step] = (cost - before[reading]) / (width * sizes[step])
            before[reading] = cost


@helper
def _merge(later: Floats, sizes: Floats, prices: Floats, dearest: float, merged: Floats) -> int:
    """List the steps of two costs cheapest first, until there are enough. Return their number.

    `later` and `merged` have rows of a size and a price.
    """
    one = other = 0
    while one + other < len(merged) and (one < len(later) or other < len(sizes)):
        at = one + other
        if other == len(sizes) or (one < len(later) and later[one, 1] <= prices[other]):
            merged[at, 0], merged[at, 1] = later[one, 0], later[one, 1]
            one += 1
        else:
            merged[at, 0], merged[at, 1] = sizes[other], min(prices[other], dearest)
            other += 1
    return one + other


@helper
def _add_up(steps: Floats, costs: Floats) -> None:
    """Add what the steps cost to the whole steps in which they fall."""
    cell, room = 0, 1.0
    for at in range(len(steps)):
        size, price = steps[at, 0], steps[at, 1]
        while size >= room:
            costs[cell] += room * price
            cell, size, room = cell + 1, size - room, 1.0
            if cell == len(costs):
                return
        costs[cell] += size * price
        room -= size


@helper
def _later_cost(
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
) -> Floats:
    """Return the expected cost after period 0, as rows of a share of `size` and a price."""
    readings, cells = len(costs) // len(edges), int(np.ceil(energy / size))
    rows = cells + 2 * (2 if readings > 1 else len(limits))  # a period can add two short steps
    later, merged = np.zeros((rows, 2)), np.zeros((rows, 2))
    sums, sizes, prices = np.zeros(cells), np.zeros(cells + 2), np.zeros((readings, cells + 2))
    count, end = 0, 0.0
    for at in range(len(limits) - 1, 0, -1):
        reach = min(limits[at, session], energy)
        if reach <= 0:
            continue
        share = reach / reaches[at]
        limit = min(reach, plan[at, session] + share * max(caps[at] - totals[at], 0.0))
        if limit <= 1e-9 * size:
            continue
        first, bills = totals[at] - plan[at, session] / share, costs[at * readings :][:readings]
        own = sizes[: _cut(plan[at, session] / size, limit / size, sizes)]
        _mean_prices(edges[at], bills, first, size / share, own, prices)
        if readings == 1:
            count = _merge(later[:count], own, prices[0], dearest, merged)
            later, merged = merged, later
            continue
        sums[:] = 0.0
        for reading in range(readings):
            found = _merge(later[:count], own, prices[reading], dearest, merged)
            _add_up(merged[:found], sums)
        end = min(end + limit / size, cells)
        count = max(int(np.ceil(end - 1e-9)), 1)
        for cell in range(count):
            later[cell, 0] = min(end - cell, 1.0)
            later[cell, 1] = sums[cell] / readings / later[cell, 0]
    return later[:count]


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
    steps, filled = np.empty((len(power) * 2 * (cells + len(limits) + 3), 4)), 0
    for session in range(len(power)):
        needed = energy[session]
        if needed <= 0 or limits[0, session] <= 0:
            continue
        # A whole period is a whole number of steps, so that its corners stay sharp.
        size = power[session] / max(np.floor(cells * power[session] / needed), 1.0)
        dearest = linear[session] + 2 * quadratic * needed
        later = _later_cost(
            session, needed, size, dearest, limits, plan, totals, reaches, caps, edges, costs
        )
        # The shortfall is not averaged into a step, or a little of it might seem cheap.
        passed, kept, one, unmet = 0.0, max(needed - limits[0, session], 0.0), 0, 0
        while passed < needed:
            price, width = linear[session] + quadratic * size * (2 * unmet + 1), size
            if one < len(later) and later[one, 1] <= price:
                price, width, one = later[one, 1], size * later[one, 0], one + 1
            else:
                unmet += 1
            start, passed = max(passed, kept), min(passed + width, needed)
            if passed > start:
                steps[filled] = float(session), passed - start, price, passed
                filled += 1
    return steps[:filled]
