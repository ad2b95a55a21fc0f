"""The cheapest way to share a total among places whose costs are known, convex or not.

Each place's cost is a convex quadratic piece by piece. Put a price μ on the total and let each
place choose alone: what they pay is a lower bound, for any μ. At the μ that makes the amounts add
up the bound is exact, unless a place is torn between two pieces. Its pieces are then split in two,
and both cases are solved. Many problems are solved side by side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim._api.arrays import Floats

_CLOSE = 1e-4
"""A bound this near to a cost that can be had needs no more work."""
_MOST_CASES = 64
"""For one problem at a time. Beyond that it keeps the bound that it has."""


class Pieces(NamedTuple):
    """The cost constant + linear·P + quadratic·P² for P from `low` to `high`.

    Each array has an axis for the problem, the place and the piece, by rising P. The constant of
    a piece that does not exist is infinite.
    """

    low: Floats
    high: Floats
    constant: Floats
    linear: Floats
    quadratic: Floats

    def cost(self, amount: Floats) -> Floats:
        total: Floats = self.constant + (self.linear + self.quadratic * amount) * amount
        return total


class _Choice(NamedTuple):
    piece: NDArray[np.intp]
    amount: Floats
    bound: Floats


def least_costs(pieces: Pieces, total: float) -> tuple[Floats, Floats]:
    """Return each problem's least cost, never above the true one, and a cost that can be had."""
    problem = np.arange(len(pieces.low))
    floor, attained = np.full((2, len(problem)), np.inf)
    while len(problem):
        under, over = _bracket(pieces, total)
        bound = np.maximum(under.bound, over.bound)
        np.minimum.at(attained, problem, _feasible_cost(pieces, under.amount, over.amount, total))

        torn = (over.amount - under.amount) * (under.piece != over.piece)
        split = (torn.max(axis=1) > 0) & (bound < attained[problem] - _CLOSE)
        split &= 2 * np.bincount(problem, split)[problem] <= _MOST_CASES
        np.minimum.at(floor, problem[~split], bound[~split])

        rows = np.flatnonzero(split)
        place = torn[rows].argmax(axis=1)
        later = np.arange(pieces.low.shape[-1]) > under.piece[rows, place, None]
        problem, pieces = np.tile(problem[rows], 2), Pieces(*(x[np.tile(rows, 2)] for x in pieces))
        cases = np.arange(len(problem)), np.tile(place, 2)
        pieces.constant[cases] += np.where(np.vstack([later, ~later]), np.inf, 0)
    return floor, attained


def _bracket(pieces: Pieces, total: float) -> tuple[_Choice, _Choice]:
    """Return the choices at two all but equal prices, which take too little and too much."""
    low, high = np.full((2, len(pieces.low)), [[-64.0], [64.0]])
    for _ in range(58):  # on a scale that is as fine near a price of 1 as near one of 10²⁷
        middle = (low + high) / 2
        short = _choose(pieces, np.sinh(middle), total).amount.sum(axis=1) < total
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return _choose(pieces, np.sinh(low), total), _choose(pieces, np.sinh(high), total)


def _choose(pieces: Pieces, price: Floats, total: float) -> _Choice:
    margin = price[:, None, None] - pieces.linear
    amounts = (margin / np.maximum(2 * pieces.quadratic, 1e-200)).clip(pieces.low, pieces.high)
    costs = pieces.cost(amounts)
    piece = (costs - price[:, None, None] * amounts).argmin(axis=-1, keepdims=True)
    amount, cost = (np.take_along_axis(each, piece, -1)[..., 0] for each in (amounts, costs))
    gap = total - amount.sum(axis=1)
    gap[np.abs(gap) <= 1e-14 * total] = 0  # a huge price would turn rounding into money
    return _Choice(piece[..., 0], amount, cost.sum(axis=1) + price * gap)


def _feasible_cost(pieces: Pieces, under: Floats, over: Floats, total: float) -> Floats:
    """Return the cost of raising one place after another from `under` until the total is met."""
    room = (over - under).clip(min=0)
    lacking = total - under.sum(axis=1, keepdims=True)
    amount = (under + (lacking - (room.cumsum(axis=1) - room)).clip(0, room))[..., None]
    rounding = 1e-12 * total
    within = (pieces.low - rounding <= amount) & (amount <= pieces.high + rounding)
    cost = np.where(within, pieces.cost(amount), np.inf).min(axis=-1).sum(axis=1)
    return np.where(np.abs(amount.sum(axis=(1, 2)) - total) <= rounding, cost, np.inf)
