"""What a unit would have paid in a run, had it known each window's prices and imbalances.

Its schedule, the day-ahead prices and everyone else's deviations stay as they were in that run, so
no agent that ran it can have paid less.
"""

from collections import deque

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import PriceCurve, settled_price
from marketsim._engine.ledger import DayLedger
from marketsim._engine.setup import Setup
from marketsim._markets.real_time.market import IMBALANCE_BILL
from .allocation import Pieces, least_costs

_BATCH = 20_000
"""How many pieces to gather before their windows are solved together."""
_Piece = tuple[float, float, float, float, float]
_Window = list[list[_Piece]]
"""The pieces of each period's bill, and then the shortfall cost."""


class Foresight:
    """Follows one unit through the ledgers of one run."""

    def __init__(self, setup: Setup, name: str) -> None:
        spec = setup.units[name]
        flexibility = spec.kind.flexibility(spec)
        assert flexibility
        self._column, self._energy = list(setup.units).index(name), flexibility.energy
        self._limit, cost = flexibility.max_energy, flexibility.shortfall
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
        deviations = (ledger.metered - ledger.scheduled)[:, ledger.units]
        others = np.delete(deviations, self._column, axis=1).sum(axis=1).tolist()
        traded = [ledger[name] for name in ledger.columns.bills if name != IMBALANCE_BILL]
        for row, (period, truth) in enumerate(zip(ledger.periods, ledger.pricing, strict=True)):
            if not self._windows or period not in self._windows[0][1]:
                continue
            day, window = self._windows[0]
            scheduled = ledger.scheduled.item(row, self._column)
            self.cost[day] += sum(bill[row, self._column] for bill in traded)
            bill = _bill(truth.curve, truth.imbalance + others[row], scheduled, self._limit)
            self._open.append(bill)
            self._size += len(bill)
            if period + 1 == window.stop:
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
    bends = scheduled + np.append(np.append(xs, 0) - imbalance, 0)
    # Each end is a stretch of its own, since a dual price may jump just there.
    edges = np.array([0, 0, *np.unique(bends[(bends > 0) & (bends < limit)]), limit, limit])
    deviation = (edges[1:] + edges[:-1]) / 2 - scheduled
    net = imbalance + deviation
    helping_slope = None if curve.helping_price is None else 0.0
    slope = settled_price(slopes[np.searchsorted(xs, net)], helping_slope, net, deviation)
    price = curve.settle(net, deviation) - slope * deviation
    stretches = np.column_stack([edges[:-1], edges[1:], price, slope]).tolist()
    return [_piece(low, high, price, slope, scheduled) for low, high, price, slope in stretches]


def _piece(low: float, high: float, price: float, slope: float, scheduled: float) -> _Piece:
    """Expand (price + slope·δ)·δ in powers of P, where δ = P − scheduled."""
    return low, high, (slope * scheduled - price) * scheduled, price - 2 * slope * scheduled, slope
