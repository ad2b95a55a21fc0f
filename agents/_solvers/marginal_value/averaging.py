"""The kernel that averages rising polylines."""

import numpy as np

from ..bill import Floats
from ..compiled import INDEX_MATRIX, MATRIX, NUMBER, VECTOR, Indices, helper, kernel


@helper
def _insertion_sort(keys: Floats, order: Indices, gap: int, patience: float) -> bool:
    """Sort keys that are `gap` apart, and `order` with them. Give up after too many moves."""
    for n in range(gap, len(keys)):
        key, item, slot = keys[n], order[n], n
        if keys[n - gap] > key:
            while slot >= gap and keys[slot - gap] > key:
                keys[slot], order[slot] = keys[slot - gap], order[slot - gap]
                slot -= gap
            keys[slot], order[slot] = key, item
            patience -= n - slot
            if patience < 0:
                return False
    return True


@helper
def _sorted_below(places: Floats, end: float) -> tuple[Floats, Indices]:
    """Return the places from 0 to below `end` in rising order, and where each came from.

    They are usually spread out, so dealing them into even buckets leaves little to sort.
    """
    beyond = 2 * len(places)
    buckets, starts = np.empty(len(places), np.uint32), np.empty(beyond + 2, np.uint32)
    starts[:] = 0
    for n in range(len(places)):
        buckets[n] = int(places[n] / end * (beyond - 1)) if 0 <= places[n] < end else beyond
    for n in range(len(places)):
        starts[buckets[n] + 1] += 1
    total = 0
    for n in range(len(starts)):
        total += starts[n]
        starts[n] = total
    count = starts[beyond]
    keys, order = np.empty(len(places)), np.empty(len(places), np.uint32)
    for n in range(len(places)):
        slot = starts[buckets[n]]
        keys[slot], order[slot], starts[buckets[n]] = places[n], n, slot + 1

    keys, order = keys[:count], order[:count]
    if not _insertion_sort(keys, order, 1, 16.0 * count):
        gap = len(keys)  # they are crowded after all, and Shell's sort does not mind that
        while gap > 1:
            gap = gap * 3 // 7 | 1
            _insertion_sort(keys, order, gap, np.inf)
    return keys, order


@kernel(VECTOR, INDEX_MATRIX, MATRIX, VECTOR, NUMBER, NUMBER)
def averaged(
    places: Floats, items: Indices, prices: Floats, weights: Floats, height: float, end: float
) -> tuple[Floats, Floats]:
    """Return the weighted mean of the rows' polylines, from (0, `height`) to `end`.

    A row's knots are at its `items` of the places. Each segment adds its weighted slope where it
    starts and takes it back where it stops, so one running sum over all the knots gives the mean's
    slope, and a second its height.

    The order of the additions shows in the result: the last bit can decide whether two knots are
    one, and so which of their neighbours are dropped later.
    """
    rising, order = _sorted_below(places, end)
    distinct, slots = np.zeros(len(order) + 2), np.empty(len(places), np.uint32)
    count, here = 0, 0.0
    for n in range(len(order)):
        count += rising[n] > here
        distinct[count], slots[order[n]], here = rising[n], count, rising[n]
    count += 1
    distinct[count] = end

    bends, jumps = np.zeros(count), np.zeros(count)
    for row in range(len(weights)):
        item, price, weight = items[row], prices[row], weights[row]
        here, before = places[item[0]], 0.0
        for n in range(len(item)):
            if not 0 <= here < end:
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
