"""Kernels that weigh a quadratic bill against V′, a rising polyline of `energy` and `price`."""

import numpy as np

from ..bill import Floats
from ..compiled import NUMBER, VECTOR, Indices, helper, kernel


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


@helper
def _copy(items: Indices, prices: Floats, first_item: int, source: Floats) -> None:
    for n in range(len(source)):
        items[n], prices[n] = first_item + n, source[n]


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


@kernel(VECTOR, VECTOR, VECTOR, NUMBER, NUMBER)
def earlier_polylines(
    energy: Floats, price: Floats, linear: Floats, quadratic: float, most: float
) -> tuple[Floats, Indices, Floats]:
    """Return V′ one period earlier under each bill, a row each: (8).

    At any marginal price, the energy worth taking now and the energy worth leaving for later add
    up to the remaining demand. Below the price of a bill's first MWh that is the later V′, and
    above that of its last it is the same moved by `most`. So the rows have most of their energies
    in common, and are returned as a list of places, each knot's item in it, and each knot's price.
    """
    bills, knots = len(linear), len(energy)
    places = np.empty((bills + 2) * (knots + 2))
    items, prices = np.empty((bills, knots + 2), np.uint32), np.empty((bills, knots + 2))
    listed, last_idle, first_full = 2 * knots, 0, knots
    for bill in range(bills):
        first, last = linear[bill], linear[bill] + 2 * quadratic * most
        idle, full = _count_up_to(price, first), _count_up_to(price, last)
        last_idle, first_full = max(last_idle, idle), min(first_full, full)
        _copy(items[bill], prices[bill], 0, price[:idle])

        sharing, shared = places[listed:], price[idle:full]
        sharing[0] = _height(price, energy, first, idle)
        later = energy[idle:]
        for n in range(len(shared)):
            sharing[n + 1] = later[n] + most * ((shared[n] - first) / (last - first))
        sharing[len(shared) + 1] = _height(price, energy, last, full) + most
        items[bill, idle], prices[bill, idle] = listed, first
        _copy(items[bill, idle + 1 :], prices[bill, idle + 1 :], listed + 1, shared)
        items[bill, full + 1], prices[bill, full + 1] = listed + len(shared) + 1, last
        listed += len(shared) + 2

        _copy(items[bill, full + 2 :], prices[bill, full + 2 :], knots + full, price[full:])
    for knot in range(knots):
        places[knot] = energy[knot] if knot < last_idle else np.inf
        places[knots + knot] = energy[knot] + most if knot >= first_full else np.inf
    return places[:listed], items, prices
