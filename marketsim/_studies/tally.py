"""Adding up a run day by day: what everyone pays, and what the loads under study pay it for."""

from collections.abc import Collection

import numpy as np

from .._engine.ledger import DayLedger
from .._engine.price_rules import price_curve
from .._engine.setup import Setup
from .._scenario.model import bad_key


class Yardstick:
    """What all the runs of one comparison are measured by. Arrays have an item for each period."""

    def __init__(self, setup: Setup, studied: Collection[str]) -> None:
        calendar, data, rule = setup.calendar, setup.data, setup.scenario.real_time
        self.shape = setup.scenario.clock.days, len(setup.participants)
        self.columns = np.flatnonzero([name in studied for name in setup.timetables])
        """The places of the loads under study among the participants."""
        quotes = zip(data.da_price.tolist(), data.da_volume.tolist(), strict=True)
        self.balanced_price = np.array([price_curve(rule, *quote)(0.0) for quote in quotes])
        self.day = np.repeat(range(len(calendar.days)), list(map(len, calendar.days)))
        self.open = np.zeros(len(calendar), dtype=bool)

        timetables = [table for name, table in setup.timetables.items() if name in studied]
        sections = {table: number for number, table in enumerate(dict.fromkeys(timetables))}
        self.section = [sections[table] for table in timetables]
        """The section of each load under study."""
        self.window_price = np.zeros((len(calendar), len(sections)))
        """By section: the balanced price, averaged over the window as the schedule weighs it."""
        for timetable, number in sections.items():
            for day, window in timetable.windows.items():
                # A window counts whole on the day it opens. Cut at midnight, energy moved from
                # the evening to the morning would look like one day's gain and the next's loss.
                periods = slice(window.start, window.stop)
                self.day[periods] = self.day[periods].clip(max=day)
                self.open[periods] = True
                schedule = timetable.schedule[periods]
                self.window_price[periods, number] = np.average(
                    self.balanced_price[periods], weights=schedule if schedule.any() else None
                )
        self.day = self.day.clip(max=setup.scenario.clock.days - 1)
        if not self.open.any():
            raise bad_key(
                setup.scenario, "clock.days", "the clocks skip the only window. Simulate more days."
            )


class Tally:
    """The daily sums of one run, or of several replications once they have been added to it."""

    LEVELS = ("squared_imbalance", "energy", "balancing", "shortfall", "unmet_energy")
    """x² in the windows, then the three parts of the studied loads' cost and their unmet MWh."""

    def __init__(self, yardstick: Yardstick) -> None:
        self.replications = 1
        self.cost = np.zeros(yardstick.shape)
        """By day and participant."""
        self.levels = np.zeros((yardstick.shape[0], len(self.LEVELS)))
        """By day and level."""
        self.scheduled, self.metered = np.zeros((2, len(yardstick.day)))
        """The studied loads' energy in each period of the first replication."""

    def record(self, yardstick: Yardstick, ledger: DayLedger) -> None:
        periods, studied = slice(ledger.periods.start, ledger.periods.stop), yardstick.columns
        scheduled, metered, da_bill, rt_bill, shortfall_cost = ledger.entries[..., studied].sum(-1)
        self.scheduled[periods], self.metered[periods] = scheduled, metered

        at_balance = yardstick.balanced_price[periods] * (metered - scheduled)
        # Energy that is never taken has not moved to a cheaper hour, so the money saved on it
        # is set against the shortfall cost.
        unmet = ledger.unmet[:, studied]
        not_bought = (unmet * yardstick.window_price[periods, yardstick.section]).sum(axis=1)
        levels = np.column_stack(
            [
                ledger.net_imbalance**2 * yardstick.open[periods],
                da_bill + at_balance + not_bought,
                rt_bill - at_balance,
                shortfall_cost - not_bought,
                unmet.sum(axis=1),
            ]
        )
        cost, days = ledger.da_bill + ledger.rt_bill + ledger.shortfall_cost, yardstick.day[periods]
        for day in set(days.tolist()):
            self.cost[day] += cost[days == day].sum(axis=0)
            self.levels[day] += levels[days == day].sum(axis=0)

    def add(self, other: "Tally") -> "Tally":
        """Take in another replication. They share their prices, and so are no new days."""
        self.replications += other.replications
        self.cost += other.cost
        self.levels += other.levels
        return self
