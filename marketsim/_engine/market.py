"""The market's timeline on the SimPy clock, which counts UTC seconds.

Two processes run side by side. The day-ahead market trades tomorrow and hands its ledger to the
real-time market, which delivers and settles it period by period.
"""

from collections.abc import Callable, Generator, Mapping
from typing import Any

import numpy as np
import simpy

from .._calendar import wall_instant
from .._errors import AgentError
from .._plugins import AgentRecipe
from .._scenario.fields import minutes
from .._streams import participant_stream
from .bulletin import Bulletin
from .ledger import DayLedger
from .load import Load
from .setup import Setup
from .utilities import UtilityCrowd

_Process = Generator[simpy.Event, Any, None]


class Market:
    """One replication of a scenario. `record` receives each day's ledger as the day ends."""

    def __init__(
        self,
        setup: Setup,
        agents: Mapping[str, AgentRecipe],
        replication: int,
        record: Callable[[DayLedger], None],
    ) -> None:
        scenario, seed = setup.scenario, setup.scenario.seed
        self._calendar, self._data, self._rules = setup.calendar, setup.data, scenario.day_ahead
        self._record = record
        self.background = setup.background(replication)
        self.loads = [
            Load(name, table, agents[name], participant_stream(seed, replication, name))
            for name, table in setup.timetables.items()
        ]
        self._utilities = UtilityCrowd(scenario.utilities, seed, replication)
        self._bulletin = Bulletin(setup.calendar, scenario.real_time, self.background.history)
        self._env = simpy.Environment(initial_time=self._eve_of(0, "00:00"))
        self._cleared = simpy.Store(self._env)

    def run(self) -> None:
        self._env.process(self._day_ahead_market())
        self._env.process(self._real_time_market())
        try:
            self._env.run()
        except AgentError as copy:
            error = copy.__cause__ or copy  # SimPy raises a copy of the process's exception
            raise error from error.__cause__

    def _day_ahead_market(self) -> _Process:
        for number, day in enumerate(self._calendar.days):
            yield self._until(self._eve_of(number, self._rules.gate_closure))
            price = self._data.da_price[day.start : day.stop]
            volume = self._data.da_volume[day.start : day.stop]
            schedules = [load.schedule(day) for load in self.loads]
            schedules.append(self._utilities.schedules(volume))
            ledger = DayLedger(day, np.column_stack(schedules), price)

            yield self._until(self._eve_of(number, self._rules.publication))
            self._bulletin.publish_day_ahead(day, price, volume)
            yield self._cleared.put(ledger)

    def _real_time_market(self) -> _Process:
        for day in self._calendar.days:
            ledger: DayLedger = yield self._cleared.get()
            background = self.background.simulated[day.start : day.stop]
            deviations = self._utilities.deviations(background)

            for row, period in enumerate(day):
                # Delivery. Even a wait of zero lets a publication at this instant go first.
                start = self._calendar.starts.item(period)
                yield self._until(start)
                imbalance = background.item(row)
                consumed = [load.consume(period, imbalance, self._bulletin) for load in self.loads]
                net_imbalance = imbalance + ledger.meter(row, consumed, deviations[row])
                price = self._bulletin.quote(period).price_curve(net_imbalance)

                # Settlement.
                yield self._until(start + self._calendar.step)
                ledger.settle(row, net_imbalance, price)
                for column, load in enumerate(self.loads):
                    load.conclude(period, ledger, column)

            self._bulletin.publish_imbalances(background)
            self._record(ledger)

    def _eve_of(self, day: int, time_of_day: str) -> int:
        """Return the instant of a local time on the day before `day`."""
        eve = self._calendar.date_of(day - 1)
        return wall_instant(eve, minutes(time_of_day), self._calendar.zone)

    def _until(self, instant: int) -> simpy.Timeout:
        # A time of day that spring skips falls an hour later, so the next may already be past.
        return self._env.timeout(max(instant - self._env.now, 0))
