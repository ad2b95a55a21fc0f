"""What a load does under quadratic value functions when it sees each imbalance before it acts."""

import numpy as np

from ..bill import Floats
from .algorithm import Cuts
from .scaled_window import ScaledWindow

_GRID = np.linspace(0, 1, 101)


class Response:
    """The P that minimises gᵢ(P) + Vᵢ₊₁(s − P), for every period, imbalance and state s.

    It is linear in s on three stretches. First the load takes everything or nothing, then it
    shares each further MWh between now and later, and at last it is at its limit. Arrays have an
    axis for the stretch, then the period, then the imbalance, in the units of `ScaledWindow`.
    """

    def __init__(self, window: ScaledWindow, values: Floats) -> None:
        self._window, self._values = window, values
        limit, quadratic = window.limit, window.quadratic
        self._alpha, self._beta = alpha, beta = values[1:, 1:2], values[1:, 2:].clip(min=0)
        self._dearer = dearer = window.linear - alpha
        self._curvature = curvature = quadratic + beta

        cheap = dearer < 0
        sharing = np.where(cheap, _run(-dearer, quadratic, limit), _run(dearer, beta, 1))
        full = limit + _run(dearer + 2 * quadratic * limit, beta, 1 - limit)
        self._ends = np.array([sharing, np.maximum(sharing, full)])
        share = np.divide(beta, curvature, out=np.zeros_like(beta), where=curvature > 0)
        zeros = np.zeros_like(dearer)
        self._intercept = np.array([zeros, (cheap - share) * sharing, zeros + limit])
        self._slope = np.array([cheap, zeros + share, zeros])

    def deepest_cuts(self) -> Cuts:
        """Maximise Cᵢ = Vᵢ(s) − E[min gᵢ(P) + Vᵢ₊₁(s − P)] over 0 ≤ s ≤ 1, exactly.

        C is quadratic between the ends of the stretches, and the tops of all pieces are compared.
        """
        u, v, beta = self._intercept, self._slope, self._beta
        # The cost of P = u + v·s, in powers of s.
        cost = self._window.weights * np.array(
            [
                (self._dearer + self._curvature * u) * u + self._values[1:, :1],
                self._alpha + self._dearer * v + 2 * (self._curvature * v - beta) * u,
                beta + (self._curvature * v - 2 * beta) * v,
            ]
        )
        # Each end changes the cost under one imbalance, so a running sum gives every piece.
        periods, ends = np.arange(self._window.periods), np.hstack(list(self._ends))
        order = periods[:, None], ends.argsort(axis=1)
        changes = np.concatenate([cost[:, 1] - cost[:, 0], cost[:, 2] - cost[:, 1]], axis=-1)
        first = cost[:, 0].sum(axis=-1, keepdims=True)
        pieces = np.concatenate([first, changes[:, *order]], axis=-1).cumsum(axis=-1)
        c, cs, css = self._values[:-1].T[:, :, None] - pieces

        zeros = np.zeros((len(periods), 1))
        left, right = np.hstack([zeros, ends[order]]), np.hstack([ends[order], zeros + 1])
        higher_end = np.where(cs + css * (left + right) > 0, right, left)
        s = np.divide(-cs, 2 * css, out=higher_end, where=css < 0).clip(left, right)
        violation = c + (cs + css * s) * s
        best = periods, violation.argmax(axis=1)
        return Cuts(s[best], self._take(slice(None), s[best]), violation[best])

    def visited_states(self) -> Floats:
        """Return a row for each period with the expected 1, s and s² as it begins."""
        states, odds = np.array([self._window.start]), np.ones(1)
        moments = [states ** np.arange(3.0)]
        for period in range(self._window.periods - 1):
            left = (states[:, None] - self._take(period, states)).ravel().clip(0, 1)
            odds = np.outer(odds, self._window.weights).ravel()
            moments.append(np.array([1, odds @ left, odds @ left**2]))
            # The paths multiply, so each is shared between the two nearest states of a grid.
            place = left * (len(_GRID) - 1)
            below = place.astype(np.intp).clip(max=len(_GRID) - 2)
            upper = odds * (place - below)
            shares = np.append(below, below + 1), np.append(odds - upper, upper)
            states, odds = _GRID, np.bincount(*shares, len(_GRID)).astype(np.float64)
        return np.array(moments)

    def _take(self, period: int | slice, states: Floats) -> Floats:
        """Return P, with a row for each state and a column for each imbalance."""
        s = states[:, None]
        lines = (self._intercept[j, period] + self._slope[j, period] * s for j in range(3))
        stretch = (s > self._ends[0, period]).astype(np.intp) + (s > self._ends[1, period])
        chosen: Floats = np.choose(stretch, list(lines))
        return chosen


def _run(rise: Floats, curvature: Floats, most: float) -> Floats:
    """Return the energy, from 0 to `most`, over which a marginal price climbs by `rise`."""
    inside = (rise >= 0) & (rise < 2 * curvature * most)
    return np.divide(rise, 2 * curvature, out=np.where(rise < 0, 0.0, most), where=inside)
