"""Adding up a run day by day: what everyone pays, and what the loads under study pay it for.

A window counts whole on the day it opens. Cut at midnight, energy moved from the evening to the
morning would look like one day's gain and the next day's loss.
"""

from collections.abc import Collection

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._base.calendar import Calendar
from marketsim._engine.ledger import DayLedger
from marketsim._engine.setup import Setup
from marketsim._engine.timetable import Timetable
from marketsim._scenario.model import bad_key

from .foresight import Foresight


class Accounting:
    """What all the runs of one comparison are measured by."""

    def __init__(self, setup: Setup, studied: Collection[str], lone_load: str | None) -> None:
        calendar = setup.calendar
        self.lone_load = lone_load
        """The load to measure against perfect foresight, if any."""
        self.days, self.participants = len(setup.days), len(setup.participants)
        self.columns = np.flatnonzero([name in studied for name in setup.timetables])
        """The places of the units under study among the participants."""

        self._tables = tables = list(dict.fromkeys(setup.timetables.values()))
        numbers = {table: number for number, table in enumerate(tables)}
        self._section = np.array([numbers[table] for table in setup.timetables.values()])
        self._overhang = np.column_stack([_overhang(table, calendar) for table in tables])

        self._own = own = np.unique(self._section[self.columns])
        # What the loads do to everyone else counts with the window that closes last.
        self._common_overhang = self._overhang[:, own].max(axis=1)
        firsts = [periods.start for periods in calendar.days] + self._common_overhang
        later = firsts[setup.days[1:]]
        self.day = np.searchsorted(later, np.arange(len(calendar)), side="right")
        """The simulated day on which each period counts for the grid."""
        traded = [number for number, periods in enumerate(calendar.days) if periods]
        self.ledgers = list(zip(traded, setup.counted_on(traded).tolist(), strict=True))
        """For each ledger: its day in the calendar, and the simulated day that it counts on."""
        self._numbers = setup.days.tolist()
        self.open = np.zeros(len(calendar), dtype=bool)
        """Whether a window of a load under study is open in each period."""
        for section in own.tolist():
            for window in tables[section].windows.values():
                self.open[window.start : window.stop] = True
        if not self.open.any():
            raise bad_key(
                setup.scenario, "clock.days", "the clocks skip the only window. Simulate more days."
            )

    def overhang(self, day: int) -> Integers:
        """Return how many of a day's first periods count on the day before, by participant."""
        others = np.full(self.participants - len(self._section), self._common_overhang[day])
        return np.append(self._overhang[day, self._section], others)

    def window_price(self, day: int, prices: Floats) -> Floats:
        """Return the mean price in a simulated day's window, for each unit under study."""
        means = np.zeros(len(self._tables))
        for section in self._own.tolist():
            if window := self._tables[section].windows.get(self._numbers[day]):
                weights = self._tables[section].schedule[window]
                means[section] = np.average(
                    prices[window], weights=weights if weights.any() else None
                )
        by_unit: Floats = means[self._section[self.columns]]
        return by_unit


def _overhang(timetable: Timetable, calendar: Calendar) -> Integers:
    stops = {day + 1: window.stop for day, window in timetable.windows.items()}
    return np.array(
        [max(stops.get(day, 0) - periods.start, 0) for day, periods in enumerate(calendar.days)]
    )


class DailyTotals:
    """The daily sums of one run."""

    def __init__(self, setup: Setup, gauge: Accounting) -> None:
        self.cost = np.zeros((gauge.days, gauge.participants))
        """By day and participant."""
        self.levels = np.zeros((gauge.days, 5))
        """By day: x² in the windows, the three parts of the loads' cost, and their unmet MWh."""
        self.scheduled, self.metered = np.zeros((2, len(gauge.day)))
        """The studied loads' energy in each period."""
        self.foresight = Foresight(setup, gauge.lone_load) if gauge.lone_load else None
        self._balanced_price = np.zeros(len(gauge.day))
        self._recorded = 0

    def record(self, gauge: Accounting, ledger: DayLedger) -> None:
        """Take in the next day's ledger."""
        periods, studied = slice(ledger.periods.start, ledger.periods.stop), gauge.columns
        scheduled, metered, da_bill, rt_bill, shortfall_cost, fuel = ledger.entries[..., studied]
        self._balanced_price[periods] = ledger.balanced_price
        self.scheduled[periods], self.metered[periods] = scheduled.sum(1), metered.sum(1)
        squares = ledger.net_imbalance**2 * gauge.open[periods]
        np.add.at(self.levels[:, 0], gauge.day[periods], squares)

        cost = ledger.da_bill + ledger.rt_bill + ledger.shortfall_cost + ledger.production_cost
        at_balance = ledger.balanced_price[:, None] * (metered - scheduled)
        number, today = gauge.ledgers[self._recorded]
        yesterday = gauge.ledgers[self._recorded - 1][1]
        early = np.arange(len(cost))[:, None] < gauge.overhang(number)
        for day, counted in ((yesterday, early), (today, ~early)):
            if not counted.any():
                continue
            # Energy that is never taken has not moved to a cheaper hour, so the money saved on
            # it is set against the shortfall cost.
            unmet = ledger.unmet[:, studied]
            not_bought = unmet * gauge.window_price(day, self._balanced_price)
            parts = (
                da_bill + at_balance + not_bought + fuel,
                rt_bill - at_balance,
                shortfall_cost - not_bought,
            )
            self.levels[day, 1:] += np.sum([*parts, unmet], axis=(1, 2), where=counted[:, studied])
            self.cost[day] += cost.sum(axis=0, where=counted)
        if self.foresight:
            self.foresight.record(ledger)
        self._recorded += 1
