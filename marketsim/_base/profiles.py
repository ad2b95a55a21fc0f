"""Series for many units, most of which are constant or shared."""

from collections.abc import Sequence

import numpy as np

from marketsim._api.arrays import Floats, Integers


class Profiles:
    """A value for each unit and period. Constants take no room, and copies share a row."""

    def __init__(self, rows: Sequence[Floats | float]) -> None:
        arrays = [np.atleast_1d(row) for row in rows]
        self._constant = np.array([row[0] for row in arrays], np.float64)
        distinct = {id(row): row for row in arrays if len(row) > 1 and row.strides[0]}
        numbers = {key: number for number, key in enumerate(distinct)}
        self._row = np.array([numbers.get(id(row), -1) for row in arrays])
        self._table = np.array(list(distinct.values()))

    def at(self, period: int) -> Floats:
        if not len(self._table):
            return self._constant
        return np.where(self._row < 0, self._constant, self._table[self._row, period])

    def over(self, periods: range, units: Integers | slice = slice(None)) -> Floats:
        """Return `[unit, period]`."""
        constant, row = self._constant[units, None], self._row[units]
        if not len(self._table):
            return constant.repeat(len(periods), axis=1)
        return np.where(row[:, None] < 0, constant, self._table[row, periods.start : periods.stop])
