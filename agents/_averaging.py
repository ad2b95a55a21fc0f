"""The kernel that averages rising polylines."""

import numpy as np

from ._bill import Floats
from ._compiled import INDEX_MATRIX, MATRIX, NUMBER, VECTOR, Indices, helper, kernel

_CROWDED = 24
"""A bucket with more places than this is dealt into buckets of its own."""


@helper
def _deal(places: Floats, order: Indices, low: float, high: float) -> Indices:
    """Reorder stably into as many even buckets as there are items. Return where each ends."""
    count = len(order)
    buckets, items = np.empty(count, np.uint32), np.empty(count, np.uint32)
    ends = np.empty(count + 1, np.uint32)
    ends[:] = 0
    for n in range(count):
        items[n] = order[n]
        buckets[n] = int((places[order[n]] - low) / (high - low) * (count - 1))
    for n in range(count):
        ends[buckets[n] + 1] += 1
    total = 0
    for n in range(count + 1):
        total += ends[n]
        ends[n] = total
    for n in range(count):
        order[ends[buckets[n]]] = items[n]
        ends[buckets[n]] += 1
    return ends[:count]


@helper
def _rising_order(places: Floats, end: float) -> Indices:
    """Return the stable order of the places below `end`. A bucket sort beats any general one."""
    order, count = np.empty(len(places), np.uint32), 0
    for n in range(len(places)):
        order[count] = n
        count += places[n] < end
    pending = np.empty(2 * (count // _CROWDED + 1), np.uint32)
    pending[0], pending[1], waiting = 0, count, 2
    while waiting:
        waiting -= 2
        start = pending[waiting]
        stretch = order[start : pending[waiting + 1]]
        low, high = end, 0.0
        for n in range(len(stretch)):
            low, high = min(low, places[stretch[n]]), max(high, places[stretch[n]])
        if low < high:
            ends, before = _deal(places, stretch, low, high), 0
            for n in range(len(ends)):
                if ends[n] - before > _CROWDED:
                    pending[waiting], pending[waiting + 1] = start + before, start + ends[n]
                    waiting += 2
                before = ends[n]
    for n in range(1, count):
        item, slot = order[n], n
        while slot and places[order[slot - 1]] > places[item]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = item
    return order[:count]


@kernel(VECTOR, INDEX_MATRIX, MATRIX, VECTOR, NUMBER, NUMBER)
def averaged(
    places: Floats, items: Indices, prices: Floats, weights: Floats, height: float, end: float
) -> tuple[Floats, Floats]:
    """Return the weighted mean of the rows' polylines, from (0, `height`) to `end`.

    A row's knots are at its `items` of the places. Each segment adds its weighted slope where it
    starts and takes it back where it stops, so one running sum over all the knots gives the mean's
    slope, and a second its height.
    """
    order = _rising_order(places, end)
    distinct, slots = np.zeros(len(order) + 2), np.empty(len(places), np.uint32)
    count, here = 0, 0.0
    for n in range(len(order)):
        place = places[order[n]]
        count += place > here
        distinct[count], slots[order[n]], here = place, count, place
    count += 1
    distinct[count] = end

    bends, jumps = np.zeros(count), np.zeros(count)
    for row in range(len(weights)):
        item, price, weight = items[row], prices[row], weights[row]
        here, before = places[item[0]], 0.0
        for n in range(len(item)):
            if not here < end:
                break
            slot, slope = slots[item[n]], 0.0
            if n + 1 < len(item):
                run, rise = places[item[n + 1]] - here, (price[n + 1] - price[n]) * weight
                if run > end * 1e-11:
                    slope = rise / run
                else:  # as a slope, its rounding error would swamp the running sum
                    jumps[slot] += rise
                here = places[item[n + 1]]
            bends[slot] += slope - before
            before = slope

    energy, price = np.empty(2 * count + 1), np.empty(2 * count + 1)
    energy[0], price[0] = 0.0, height
    knots, slope = 1, 0.0
    for n in range(count):
        if jumps[n] > 0:
            height += jumps[n]
            energy[knots], price[knots] = distinct[n], height
            knots += 1
        slope += bends[n]
        height += max(slope, 0.0) * (distinct[n + 1] - distinct[n])
        energy[knots], price[knots] = distinct[n + 1], height
        knots += 1
    return energy[:knots], price[:knots]
