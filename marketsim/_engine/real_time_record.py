"""The real-time prices so far, and as much of them as a signal has shown."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from marketsim._api.arrays import Floats, frozen_copy
from marketsim._api.history import History
from marketsim._data.series import HISTORY_DAYS


def shown(days: Sequence[Floats], lag: int) -> list[Floats]:
    """Return some days, whose last axis is the period, as a signal has shown them by midnight."""
    known, unseen = list(days), lag - 1
    while known and unseen > 0:
        last = known.pop()
        if unseen < last.shape[-1]:
            known.append(last[..., :-unseen])
        unseen -= last.shape[-1]
    return known


class RealTimeRecord:
    def __init__(self) -> None:
        self._days: deque[tuple[int, Floats]] = deque(maxlen=HISTORY_DAYS + 2)
        """Each day's number, with a row for each field of `History`."""
        self._prices: list[tuple[float, float]] = []
        """The price and its residual, for every period that has been priced."""
        self._before = 0
        """How many of those are from before the first day."""
        self._histories: dict[tuple[int, int], History] = {}

    def add_past_day(self, number: int, rows: Floats) -> None:
        """Take in a day before the first, whose number is negative."""
        self._days.append((number, rows))
        self._prices += zip(*rows[2:].tolist(), strict=True)
        self._before = len(self._prices)

    def add_prices(self, price: float, residual: float, periods: int) -> None:
        """Take in a settlement period that has ended."""
        self._prices += [(price, residual)] * periods

    def close_day(self, number: int, da_price: Floats, imbalance: Floats) -> None:
        prices = zip(*self._prices[-len(da_price) :], strict=True)
        self._days.append((number, np.array([da_price, imbalance, *prices])))
        self._histories.clear()

    def latest(self, period: int, lag: int) -> tuple[float | None, float]:
        """Return the latest price that is known as a period begins, and its residual."""
        at = min(self._before + period - (lag or 1), len(self._prices) - 1)
        return self._prices[at] if at >= 0 else (None, 0.0)

    def days(self, before: int, lag: int) -> list[Floats]:
        return shown([rows for day, rows in self._days if day < before][-HISTORY_DAYS:], lag)

    def history(self, before: int, lag: int) -> History:
        if (key := (before, lag)) not in self._histories:
            rows = np.concatenate([np.zeros((4, 0)), *self.days(before, lag)], axis=1)
            self._histories[key] = History(*map(frozen_copy, rows))
        return self._histories[key]
