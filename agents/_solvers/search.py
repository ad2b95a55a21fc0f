"""The best energy for this period under any price curve, whether or not the cost is convex."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from marketsim import Observation
from .bill import JUMP, Floats, bill, corners

_MOST_CORNERS = 256


def best_energy(
    obs: Observation,
    later: Callable[[Floats], Floats],
    kinks: ArrayLike = (),
    *,
    crowd: int = 1,
    others: float = 0.0,
) -> float:
    """Return the smallest feasible P that minimises the expected g(P) + later(P).

    `later` must be quadratic between its `kinks`, as g is between the corners of the price
    curve. Three values then give each piece's lowest point, and all of those are compared.
    `crowd` is as in `bill`, and `others` is what other units are known to add to the imbalance.
    A unit with a least power runs at that or more, or not at all.
    """
    low, high = obs.min_energy, obs.limit
    least = state.min_running if (state := obs.status.commitment) else 0.0
    if high <= low:
        return obs.nearest(high) if least else high
    curve, estimate = obs.price_curve, obs.estimate
    imbalance = estimate.values[:, None] + others

    def cost(energy: Floats) -> Floats:
        bills = bill(curve, imbalance, energy - obs.scheduled, crowd)
        total: Floats = np.einsum("v,ve->e", estimate.weights, bills) + later(energy)
        return total

    reach = low - obs.scheduled, high - obs.scheduled
    bends = obs.scheduled + np.unique(corners(curve, imbalance[:, 0], reach, crowd))
    bends = bends[(low < bends) & (bends < high)]
    if len(bends) > _MOST_CORNERS:  # so many that g is all but smooth
        bends = np.append(np.linspace(low, high, _MOST_CORNERS), obs.scheduled)
    ends = [low, high, -least, 0.0, least] if least else [low, high]
    edges = np.unique(np.concatenate([ends, bends, np.ravel(kinks)]).clip(low, high))

    middle, quarter = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 4
    samples = np.concatenate([middle - quarter, middle, middle + quarter])
    left, centre, right = cost(samples).reshape(3, -1)
    curvature, fall = left - 2 * centre + right, left - right
    dips = np.abs(fall) < 4 * curvature  # the parabola's lowest point lies within the piece
    dips &= quarter > JUMP / 2  # the two sides of a jump are all there is to it
    lowest = middle[dips] + quarter[dips] * fall[dips] / (2 * curvature[dips])
    energy = np.unique(np.append(edges, lowest).clip(low, high))
    if least and not len(energy := energy[(energy == 0) | (np.abs(energy) >= least)]):
        return 0.0
    costs = cost(energy)
    tie = 1e-9 + 1e-13 * np.abs(costs).max()
    best = energy[costs <= costs.min() + tie]
    just_aside = JUMP / 2 < obs.scheduled - best[0] < 2 * JUMP and obs.scheduled in best
    return obs.scheduled if just_aside else float(best[0])
