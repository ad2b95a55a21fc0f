"""QARG's cutting problem (16): where each period's constraint is violated most."""

from typing import NamedTuple

import numpy as np

from ._bill import Floats


class Cuts(NamedTuple):
    """For each period, the state s and action P with the largest violation C, and that C."""

    state: Floats
    action: Floats
    """With a column for each imbalance that the plan tells apart."""
    violation: Floats


def deepest_cuts(values: Floats, linear: Floats, quadratic: Floats, limit: float) -> Cuts:
    """Maximise Cᵢ = Vᵢ(s) − gᵢ(P) − Vᵢ₊₁(s − P) over 0 ≤ s ≤ 1 and 0 ≤ P ≤ min(limit, s).

    `values` has a row (θ, α, β) for each period and one for the end. The bill is
    gᵢ(P) = linearᵢ·P + quadraticᵢ·P², and `limit` is at most 1.

    Despite Lemma 2, C need not be concave. But a quadratic peaks on a polygon at a corner, at
    the top of an edge or at its stationary point, and all of those are compared.
    """
    (theta, alpha, beta), (_, next_alpha, next_beta) = (values[:-1] - values[1:]).T, values[1:].T
    # C = c + cs·s + cp·P + css·s² + csp·s·P + cpp·P², which is (12).
    c, cs, css = theta, alpha, beta
    cp, csp, cpp = next_alpha - linear, 2 * next_beta, -next_beta - quadratic

    # Each edge runs from a corner (s0, p0) along (ds, dp) to the next.
    s0, p0 = np.array([[0, 1, 1, limit], [0, 0, limit, limit]])[:, :, None]
    ds, dp = np.array([[1, 0, limit - 1, -limit], [0, limit, 0, -limit]])[:, :, None]
    slope = (cs + 2 * css * s0 + csp * p0) * ds + (cp + csp * s0 + 2 * cpp * p0) * dp
    curvature = 2 * (css * ds * ds + csp * ds * dp + cpp * dp * dp)
    along = np.divide(-slope, curvature, out=np.zeros_like(slope), where=curvature < 0).clip(0, 1)

    # A stationary point outside the polygon is moved inside, where it is a harmless candidate.
    determinant = 4 * css * cpp - csp * csp
    determinant[determinant <= 0] = np.inf
    inner_s = ((csp * cp - 2 * cpp * cs) / determinant).clip(0, 1)
    inner_p = ((csp * cs - 2 * css * cp) / determinant).clip(0, np.minimum(inner_s, limit))

    zeros = np.zeros_like(along)
    s = np.vstack([s0 + zeros, s0 + ds * along, inner_s])
    p = np.vstack([p0 + zeros, p0 + dp * along, inner_p])
    violation = c + (cs + css * s + csp * p) * s + (cp + cpp * p) * p
    best = violation.argmax(axis=0), np.arange(len(c))
    return Cuts(s[best], p[best][:, None], violation[best])
