"""What a unit would have paid in a run, had it known each window's prices and imbalances.

Its schedule, its activations, the day-ahead prices and everyone else's deviations stay as they were
in that run, so no agent that ran it can have paid less.
"""

from collections import deque

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import JUMP, PriceCurve, gets_helping_price
from marketsim._base.calendar import overlap
from marketsim._engine.ledger import OWN_COSTS, DayLedger
from marketsim._engine.setup import Setup
from marketsim._markets.real_time.market import IMBALANCE_BILL
from .allocation import Pieces, least_costs

_BATCH = 20_000
"""How many pieces to gather before their windows are solved together."""
_LEAST_JUMP = 1e-3
_Piece = tuple[float, float, float, float, float]
_Window = list[list[_Piece]]
"""The pieces of each settlement period's bill, and then the shortfall cost."""


class Foresight:
    """Follows one unit through the ledgers of one run."""

    def __init__(self, setup: Setup, name: str) -> None:
        spec = setup.units[name]
        self._column, self._energy = list(setup.units).index(name), spec.rating.size
        self._limit, cost = min(spec.rating.max_energy, self._energy), spec.rating.shortfall
        self._shortfall = (0.0, self._energy, 0.0, cost.linear, cost.quadratic)
        days = setup.counted_on(list(spec.windows)).tolist()
        self._windows = deque(zip(days, spec.windows.values(), strict=True))
        self._open: _Window = []
        self._closed: dict[int, _Window] = {}
        self._size = 0
        self.cost = np.zeros(len(setup.days))
        """By the simulated day on which each window opens. It is complete after the last ledger."""

    def record(self, ledger: DayLedger) -> None:
        """Take in the next day's ledger."""
        own, first = self._column, ledger.periods.start
        deviations = ledger.deviations(slice(None), ledger.units)
        others = np.delete(deviations, own, axis=1).sum(axis=1).tolist()
        position = sum(ledger[it][:, own] for it in ledger.columns.energies if it != "metered")
        given = [name for name in ledger.columns.costs if name not in (IMBALANCE_BILL, *OWN_COSTS)]
        for rows, truth in ledger.priced:
            periods = ledger.periods[rows.start : rows.stop]
            while self._windows and (both := overlap(periods, self._windows[0][1])):
                day, window = self._windows[0]
                inside = range(both.start - first, both.stop - first)
                self.cost[day] += sum(ledger[name][row, own] for name in given for row in inside)
                rest = sum(others[row] + deviations[row, own] * (row not in inside) for row in rows)
                limit = min(self._limit * len(both), self._energy)
                scheduled = float(np.take(position, inside).sum())
                bill = _bill(truth.curve, truth.imbalance + rest, scheduled, limit)
                self._open.append(bill)
                self._size += len(bill)
                if both.stop < window.stop:
                    break
                self._closed[day], self._open = [*self._open, [self._shortfall]], []
                self._windows.popleft()
        if self._closed and (self._size > _BATCH or not self._windows):
            pieces = _stacked(list(self._closed.values()))
            self.cost[list(self._closed)] += least_costs(pieces, self._energy)
            self._closed, self._size = {}, 0


def _stacked(windows: list[_Window]) -> Pieces:
    """Return windows as arrays. A short one gets places that can take nothing."""
    most = max(len(place) for window in windows for place in window)
    table = np.zeros((len(windows), max(map(len, windows)), most, len(Pieces._fields)))
    table[:, :, 1:, Pieces._fields.index("constant")] = np.inf
    for rows, window in zip(table, windows, strict=True):
        for row, place in zip(rows, window, strict=False):
            row[: len(place)] = place
    return Pieces(*np.moveaxis(table, -1, 0))


def _bill(curve: PriceCurve, imbalance: float, scheduled: float, limit: float) -> list[_Piece]:
    """Return the real-time bill for P from 0 to `limit`, on each stretch with a linear price."""
    if curve.is_linear:
        return [_piece(0.0, limit, curve(imbalance), curve.slope, scheduled)]
    xs, spreads = np.reshape(curve.points, (-1, 2)).T
    slopes: Floats = curve.slope + np.concatenate([[0], np.diff(spreads) / np.diff(xs), [0]])
    helping, turns = curve.helping_price, [0.0]
    if helping is not None and abs(curve(0.0) - helping) > 1e-9:
        turns.append(curve.imbalance_at(helping))
    bends = scheduled + np.append(np.append(xs, turns) - imbalance, 0)
    # Each end is a stretch of its own, since a dual price may jump just there.
    edges = np.array([0, 0, *np.unique(bends[(bends > 0) & (bends < limit)]), limit, limit])
    deviation = (edges[1:] + edges[:-1]) / 2 - scheduled
    net = imbalance + deviation
    slope = slopes[np.searchsorted(xs, net)]
    # Within a jump nothing is cheaper than on its better side, and its slope would swamp the sums.
    is_jump = (np.diff(edges) < 2 * JUMP) & (slope * JUMP > _LEAST_JUMP)
    slope[is_jump] = 0.0
    if helping is not None:
        slope[gets_helping_price(curve(net) - helping, net, deviation)] = 0.0
    price = curve.settle(net, deviation) - slope * deviation
    is_jump[[0, -1]] = False
    stretches = np.column_stack([edges[:-1], edges[1:], price, slope])[~is_jump].tolist()
    return [_piece(low, high, price, slope, scheduled) for low, high, price, slope in stretches]


def _piece(low: float, high: float, price: float, slope: float, scheduled: float) -> _Piece:
    """Expand (price + slope·δ)·δ in powers of P, where δ = P − scheduled."""
    return low, high, (slope * scheduled - price) * scheduled, price - 2 * slope * scheduled, slope
