"""Kernels that drop knots from V′, and bound what that does to V."""

import numpy as np

from ..bill import Floats
from ..compiled import COUNT, VECTOR, helper, kernel


@helper
def _nth_largest(values: Floats, rank: int, spare: Floats) -> float:
    """Quickselect, counting from 1. Its loops do not branch on the values, for speed."""
    while True:
        pivot: float = values[len(values) // 2]
        above = below = 0
        for n in range(len(values)):
            above += values[n] > pivot
            below += values[n] < pivot
        if above < rank <= len(values) - below:
            return pivot
        side = 1.0
        if rank > above:
            side, rank = -1.0, rank - (len(values) - below)
        kept = 0
        for n in range(len(values)):
            spare[kept] = value = values[n]
            kept += side * value > side * pivot
        values = spare[:kept]


@kernel(VECTOR, VECTOR, COUNT)
def thinned(all_energy: Floats, all_price: Floats, knots: int) -> tuple[Floats, Floats]:
    """Return the polyline with at most `knots` knots, dropping those that matter least.

    Dropping a knot changes V by the area of the triangle it forms with its neighbours. Each
    round spares the largest triangles, such as the corners of jumps, and halves the rest.
    """
    energy, price, count = all_energy.copy(), all_price.copy(), len(all_energy)
    areas, spare = np.empty(count), np.empty(count)
    while count > knots:
        for n in range(count - 2):
            before = (energy[n + 2] - energy[n + 1]) * (price[n + 1] - price[n])
            areas[n] = abs(before - (energy[n + 1] - energy[n]) * (price[n + 2] - price[n + 1]))
        threshold = _nth_largest(areas[: count - 2], knots * 3 // 4, spare)
        kept, its_turn = 1, True
        for n in range(count - 2):
            minor = not areas[n] > threshold
            energy[kept], price[kept] = energy[n + 1], price[n + 1]
            kept += not (minor & its_turn)
            its_turn ^= minor
        energy[kept], price[kept] = energy[count - 1], price[count - 1]
        count = kept + 1
    return energy[:count].copy(), price[:count].copy()


@kernel(VECTOR, VECTOR, VECTOR, VECTOR)
def excess(
    energy: Floats, price: Floats, kept_energy: Floats, kept_price: Floats
) -> tuple[float, float]:
    """Return the least and the most by which V exceeds that of some of its own knots."""
    total = least = most = bow = 0.0
    n = 0
    for chord in range(len(kept_energy) - 1):
        start, stop, base = kept_energy[chord], kept_energy[chord + 1], kept_price[chord]
        slope = (kept_price[chord + 1] - base) / (stop - start)
        while energy[n] < stop:
            run = energy[n + 1] - energy[n]
            early = price[n] - base - slope * (energy[n] - start)
            late = price[n + 1] - base - slope * (energy[n + 1] - start)
            total += run * (early + late) / 2
            least, most = min(least, total), max(most, total)
            bow = max(bow, run * abs(late - early) / 8)  # between two knots it is a parabola
            n += 1
    return least - bow, most + bow
