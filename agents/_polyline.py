"""Kernels that weigh a quadratic bill against V′, a rising polyline of `energy` and `price`."""

import numpy as np

from ._bill import Floats
from ._compiled import NUMBER, VECTOR, helper, kernel


@helper
def _count_up_to(rising: Floats, limit: float) -> int:
    low, left = 0, len(rising)
    while left > 1:
        half = left >> 1
        low += half * (rising[low + half] <= limit)
        left -= half
    return low + int(rising[low] <= limit)


@helper
def _height(xs: Floats, ys: Floats, x: float, passed: int) -> float:
    """Interpolate after `passed` knots, flat beyond the ends, taking the top of any jump."""
    left, right = max(passed - 1, 0), min(passed, len(xs) - 1)
    width = xs[right] - xs[left]
    share = (x - xs[left]) / width if width > 0 else 0.0
    height: float = min(ys[left] + share * (ys[right] - ys[left]), ys[right])
    return height


@kernel(VECTOR, VECTOR, NUMBER, NUMBER)
def left_for_later(energy: Floats, price: Floats, rise: float, target: float) -> float:
    """Return the largest r with V′(r) + rise·r ≤ target, or 0."""
    tilted = np.empty(len(energy))
    for knot in range(len(energy)):
        tilted[knot] = price[knot] + rise * energy[knot]
    return _height(tilted, energy, target, _count_up_to(tilted, target))


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, NUMBER, NUMBER)
def least_expected_cost(
    energy: Floats, price: Floats, linear: Floats, weights: Floats, quadratic: float, limit: float
) -> float:
    """Return the mean of min g(P) + V(E − P) over the bills, less g(0) + V(0).

    E is the polyline's end.
    """
    demand, rise = energy[-1], 2 * quadratic
    tilted, value = np.empty(len(energy)), np.empty(len(energy))
    area = 0.0
    for knot in range(len(energy)):
        before = max(knot - 1, 0)
        area += (energy[knot] - energy[before]) * (price[knot] + price[before]) / 2
        tilted[knot], value[knot] = price[knot] + rise * energy[knot], area
    mean = 0.0
    for bill in range(len(linear)):
        target = linear[bill] + rise * demand
        wanted = demand - _height(tilted, energy, target, _count_up_to(tilted, target))
        taken = min(max(wanted, 0.0), limit)
        left = demand - taken
        knot = _count_up_to(energy, left) - 1
        mean_price = (price[knot] + _height(energy, price, left, knot + 1)) / 2
        later = value[knot] + (left - energy[knot]) * mean_price
        mean += weights[bill] * ((linear[bill] + quadratic * taken) * taken + later)
    return mean


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, NUMBER, NUMBER)
def earlier_segments(
    energy: Floats, price: Floats, linear: Floats, weights: Floats, quadratic: float, most: float
) -> tuple[Floats, Floats, float]:
    """Return segments that add up to V′ one period earlier, and its height at 0: (8).

    At any marginal price, the energy worth taking now and the energy worth leaving for later add
    up to the remaining demand. That gives a polyline for each bill. Below the price of the bill's
    first MWh it is the later V′, and above that of its last it is the same moved by `most`. Those
    two stretches are listed once for all the bills, which saves most of the work.

    Segment n runs from place n to place n + 1, and its rise is weighted by its probability.
    """
    knots, span = len(energy), 2 * quadratic * most
    size = (len(linear) + 2) * (knots + 4)
    places, rises = np.empty(size), np.empty(size)
    # The weights of the bills whose first, and last, MWh costs as much as so many knots.
    starting, filling = np.zeros(knots + 1), np.zeros(knots + 1)
    n, height, last_idle, first_full = 0, 0.0, 0, knots
    for bill in range(len(linear)):
        weight, first, last = weights[bill], linear[bill], linear[bill] + span
        idle, full = _count_up_to(price, first), _count_up_to(price, last)
        starting[idle] += weight
        filling[full] += weight
        last_idle, first_full = max(last_idle, idle), min(first_full, full)
        height += weight * min(first, price[0])

        if idle:
            places[n], rises[n] = energy[idle - 1], weight * (first - price[idle - 1])
            n += 1
        places[n], reached = _height(price, energy, first, idle), first
        for knot in range(idle, full):
            rises[n], reached = weight * (price[knot] - reached), price[knot]
            n += 1
            places[n] = energy[knot] + most * ((reached - first) / (last - first))
        rises[n] = weight * (last - reached)
        n += 1
        places[n] = _height(price, energy, last, full) + most
        if full < knots:
            rises[n] = weight * (price[full] - last)
            n += 1
            places[n] = energy[full] + most
        rises[n] = 0.0
        n += 1

    weight = 0.0
    for knot in range(last_idle - 1, -1, -1):
        places[n + knot] = energy[knot]
        rises[n + knot] = weight * (price[min(knot + 1, knots - 1)] - price[knot])
        weight += starting[knot + 1]
    n, weight = n + last_idle, 0.0
    for knot in range(first_full, knots):
        weight += filling[knot]
        places[n] = energy[knot] + most
        rises[n] = weight * (price[min(knot + 1, knots - 1)] - price[knot])
        n += 1
    return places[:n], rises[:n], height
