"""The three wins: the fall in a load's cost, the grid's imbalance and the utilities' bills."""

from collections.abc import Collection, Sequence

import numpy as np

from .._arrays import Floats
from .._engine.setup import Setup
from .._engine.simulation import Outcome
from .._scenario.model import bad_key


class Scorer:
    """Measures runs day by day, over the windows of the loads under study."""

    def __init__(self, setup: Setup, studied: Collection[str]) -> None:
        self._days = setup.scenario.clock.days
        # A window counts whole on the day it opens. Cut at midnight, energy moved from the
        # evening to the morning would look like one day's gain and the next day's loss.
        self._day = np.repeat(range(len(setup.calendar.days)), list(map(len, setup.calendar.days)))
        self._open = np.zeros(len(setup.calendar), dtype=bool)
        for timetable in {setup.timetables[name] for name in studied}:
            for day, window in timetable.windows.items():
                periods = slice(window.start, window.stop)
                self._day[periods] = self._day[periods].clip(max=day)
                self._open[periods] = True
        self._day = self._day.clip(max=self._days - 1)
        if not self._open.any():
            raise bad_key(
                setup.scenario, "clock.days", "the clocks skip the only window. Simulate more days."
            )

    def daily_levels(self, outcomes: Sequence[Outcome]) -> dict[str, Floats]:
        """Return, by metric, each day's level of the quantity that should fall.

        Replications share their prices and so are no new days: they are averaged within each.
        """
        periods_a_day = self._open.sum() / self._days
        return {
            "load_gain": self._by_day([run.studied_cost for run in outcomes]),
            "imbalance_reduction": self._by_day(
                [run.net_imbalance**2 * self._open / periods_a_day for run in outcomes]
            ),
            "utilities_saving": self._by_day([run.utilities_bill for run in outcomes]),
        }

    def _by_day(self, replications: Sequence[Floats]) -> Floats:
        return np.bincount(self._day, np.mean(replications, axis=0)).astype(np.float64)
