"""What the units have traded before delivery."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._base.calendar import overlap


class Positions:
    """As cleared for the published days, and as they stand without bids for the later ones."""

    def __init__(self, standing: Sequence[Floats]) -> None:
        self._standing = standing
        self._cleared: deque[tuple[range, Floats]] = deque(maxlen=2)

    def publish(self, day: range, schedules: Floats) -> None:
        """Take in a day's result, with a column for each unit. Only the day before is kept too."""
        self._cleared.append((day, schedules))

    @property
    def published(self) -> int:
        """The first period whose schedules are not final."""
        return self._cleared[-1][0].stop if self._cleared else 0

    def of(self, columns: Integers, periods: range) -> Floats:
        """Return the MWh in some periods, with a row for each of some units."""
        first, stop = periods.start, periods.stop
        table = np.array([self._standing[column][first:stop] for column in columns.tolist()])
        table = table.reshape(len(columns), len(periods))
        for day, cleared in self._cleared:
            if both := overlap(day, periods):
                rows = cleared[both.start - day.start : both.stop - day.start]
                table[:, both.start - first : both.stop - first] = rows[:, columns].T
        return table
