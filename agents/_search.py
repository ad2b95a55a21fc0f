"""The best energy for this period under any price curve, whether or not the cost is convex."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from marketsim import Observation

from ._bill import Floats, bill

_MOST_CORNERS = 256
_ASIDE = 1e-6
"""MWh. A dual price can jump where the imbalance changes sign, so both sides are tried."""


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
    """
    low, high = obs.min_energy, obs.limit
    if high <= low:
        return high
    curve, estimate = obs.price_curve, obs.estimate
    imbalance = estimate.values[:, None] + others

    def cost(energy: Floats) -> Floats:
        bills = bill(curve, imbalance, energy - obs.scheduled, crowd)
        total: Floats = estimate.weights @ bills + later(energy)
        return total

    dual = curve.helping_price is not None
    bends = np.array([x for x, _ in curve.points] + [0.0] * dual)
    corners = (obs.scheduled + (bends - imbalance) / crowd).ravel()
    corners = corners[(low <= corners) & (corners <= high)]
    if len(corners) > _MOST_CORNERS:  # so many that g is all but smooth
        corners = np.linspace(low, high, _MOST_CORNERS)
    edges = np.concatenate([[low, high, obs.scheduled], corners, np.ravel(kinks)])
    edges = np.unique(edges.clip(low, high))

    middle, quarter = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 4
    left, centre, right = cost(
        np.concatenate([middle - quarter, middle, middle + quarter])
    ).reshape(3, -1)
    curvature = left - 2 * centre + right
    steps = np.divide(left - right, 2 * curvature, out=np.zeros_like(middle), where=curvature > 0)
    inside = np.abs(steps) < 2
    candidates = [edges, (middle + steps * quarter)[inside & (curvature > 0)]]
    if dual and abs(curve(0.0) - (curve.helping_price or 0.0)) > 1e-9:
        candidates += [corners - _ASIDE, corners + _ASIDE]
    energy = np.unique(np.concatenate(candidates).clip(low, high))
    costs = cost(energy)
    tie = 1e-9 + 1e-13 * np.abs(costs).max()
    return float(energy[np.argmax(costs <= costs.min() + tie)])
