"""The kernel for QARG's cutting problem (16): where each period's constraint is violated most."""

import numpy as np

from ..bill import Floats
from ..compiled import MATRIX, NUMBER, VECTOR, kernel


@kernel(MATRIX, VECTOR, VECTOR, NUMBER)
def deepest_cuts(
    values: Floats, linear: Floats, quadratic: Floats, limit: float
) -> tuple[Floats, Floats, Floats]:
    """Maximise Cᵢ = Vᵢ(s) − gᵢ(P) − Vᵢ₊₁(s − P) over 0 ≤ s ≤ 1 and 0 ≤ P ≤ min(limit, s).

    `values` has a row (θ, α, β) for each period and one for the end. The bill is
    gᵢ(P) = linearᵢ·P + quadraticᵢ·P², and `limit` is at most 1. Return the fields of `Cuts`.

    Despite Lemma 2, C need not be concave. But a quadratic peaks on a polygon at a corner, at
    the top of an edge or at its stationary point, and all of those are compared.
    """
    periods = len(linear)
    state, action, violation = np.empty(periods), np.empty((periods, 1)), np.empty(periods)
    corners = (0.0, 0.0), (1.0, 0.0), (1.0, limit), (limit, limit)
    states, actions = np.empty(9), np.empty(9)
    for i in range(periods):
        # C = c + cs·s + cp·P + css·s² + csp·s·P + cpp·P², which is (12).
        now, later = values[i], values[i + 1]
        c, cs, css = now[0] - later[0], now[1] - later[1], now[2] - later[2]
        cp, csp, cpp = later[1] - linear[i], 2 * later[2], -later[2] - quadratic[i]

        for edge in range(4):
            (s, p), (next_s, next_p) = corners[edge], corners[(edge + 1) % 4]
            ds, dp = next_s - s, next_p - p
            slope = (cs + 2 * css * s + csp * p) * ds + (cp + csp * s + 2 * cpp * p) * dp
            curvature = 2 * (css * ds * ds + csp * ds * dp + cpp * dp * dp)
            along = min(max(-slope / curvature, 0.0), 1.0) if curvature < 0 else 0.0
            states[edge], actions[edge] = s, p
            states[4 + edge], actions[4 + edge] = s + ds * along, p + dp * along

        # A stationary point outside the polygon is moved inside, where it is a harmless candidate.
        determinant = 4 * css * cpp - csp * csp
        s = p = 0.0
        if determinant > 0:
            s = min(max((csp * cp - 2 * cpp * cs) / determinant, 0.0), 1.0)
            p = min(max((csp * cs - 2 * css * cp) / determinant, 0.0), min(s, limit))
        states[8], actions[8] = s, p

        for candidate in range(9):
            s, p = states[candidate], actions[candidate]
            depth = c + (cs + css * s + csp * p) * s + (cp + cpp * p) * p
            if not candidate or depth > violation[i]:
                state[i], action[i, 0], violation[i] = s, p, depth
    return state, action, violation
