"""The kernel that adds up rising segments to one polyline."""

import numpy as np
from numpy.typing import NDArray

from ._bill import Floats
from ._compiled import NUMBER, VECTOR, helper, kernel

_Indices = NDArray[np.uint32]

_CROWDED = 24
"""A bucket with more places than this is dealt into buckets of its own."""


@helper
def _deal(places: Floats, order: _Indices, low: float, high: float) -> _Indices:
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
def _rising_order(places: Floats, end: float) -> _Indices:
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


@kernel(VECTOR, VECTOR, NUMBER, NUMBER)
def summed(places: Floats, rises: Floats, height: float, end: float) -> tuple[Floats, Floats]:
    """Return the knots of the polyline from (0, `height`) to `end` that has all the rises.

    Segment n runs from place n to place n + 1. It adds its slope where it starts and takes it
    back where it stops, so one running sum gives the polyline's slope, and a second its height.
    """
    slopes, jumps = np.zeros(len(places) + 1), np.zeros(len(places))
    for n in range(len(places) - 1):
        run = places[n + 1] - places[n]
        upright = run <= end * 1e-11  # as a slope, its rounding error would swamp the running sum
        slopes[n + 1] = 0.0 if upright else rises[n] / run
        jumps[n] = rises[n] if upright else 0.0

    order = _rising_order(places, end)
    energy, price = np.empty(2 * len(order) + 1), np.empty(2 * len(order) + 1)
    energy[0], price[0] = 0.0, height
    knots, here, slope, jump = 1, 0.0, 0.0, 0.0
    for n in range(len(order)):
        item = order[n]
        slope += slopes[item + 1] - slopes[item]
        jump += jumps[item]
        following = places[order[n + 1]] if n + 1 < len(order) else end
        if following > here:
            if jump > 0:
                height += jump
                energy[knots], price[knots] = here, height
                knots += 1
            height += max(slope, 0.0) * (following - here)
            energy[knots], price[knots] = following, height
            knots, here, jump = knots + 1, following, 0.0
    return energy[:knots], price[:knots]
