"""The market's timeline on the SimPy clock, which counts UTC seconds.

Two processes run side by side. The day-ahead market trades tomorrow and hands the result to the
real-time market, which delivers and settles it period by period.
"""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import numpy as np
import simpy

from marketsim._api.errors import AgentError, InputError
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._base.calendar import wall_instant
from marketsim._data.keys import minutes
from marketsim._markets.day_ahead.clearing import clear_day
from marketsim._markets.real_time.price_rules import Pricing, price_rule

from .agent_runner import AgentMonitor
from .ledger import DayLedger
from .participants import Participants, Turn
from .public_information import PublicInformation
from .setup import Setup
from .utilities import UtilityDeviations

_Process = Generator[simpy.Event, Any, None]


class Market:
    """One replication of a scenario. `record` receives each day's ledger as the day ends."""

    def __init__(
        self,
        setup: Setup,
        agents: Mapping[str, AgentRecipe],
        monitors: Mapping[str, AgentMonitor],
        replication: int,
        record: Callable[[DayLedger], None],
    ) -> None:
        scenario = setup.scenario
        self._calendar, self._data, self._rules = setup.calendar, setup.data, scenario.day_ahead
        self._record = record
        self.background = background = setup.background(replication)
        self._bulletin = PublicInformation(setup, price_rule(scenario), background.history)
        self._floor = Participants(setup, agents, monitors, background, self._bulletin, replication)
        self.traders = self._floor.traders
        self._utilities = UtilityDeviations(
            scenario.utilities, background, scenario.seed, replication
        )
        self._env = simpy.Environment(initial_time=self._eve_of(0, "00:00"))
        self._cleared = simpy.Store(self._env)
        self._turns: list[Turn] = []

    def turns(self) -> Iterator[Turn]:
        """Run the market, halting in each period between what the agents see and what they do."""
        self._env.process(self._day_ahead_market())
        self._env.process(self._real_time_market())
        try:
            while self._env.peek() < math.inf:
                self._env.step()
                if self._turns:
                    yield self._turns.pop()
        except (AgentError, InputError) as copy:
            error = copy.__cause__ or copy  # SimPy raises a copy of the process's exception
            raise error from error.__cause__

    def _day_ahead_market(self) -> _Process:
        assets = self._floor.assets
        for number, day in enumerate(self._calendar.days):
            if not day:
                continue

            # Gate closure and clearing.
            yield self._until(self._eve_of(number, self._rules.gate_closure))
            forecasts = -assets.expected_minimum(assets.renewables, day)
            self._bulletin.publish_forecast(day, sum(forecasts, np.zeros(len(day))))
            orders = self._floor.bid(number, day)
            recorded_price = self._data.da_price[day.start : day.stop]
            demand = self._data.da_volume[day.start : day.stop]
            cleared = clear_day(self._rules, orders, len(self.traders), recorded_price, demand)

            # Publication.
            yield self._until(self._eve_of(number, self._rules.publication))
            self._bulletin.publish_day_ahead(day, cleared.price, demand)
            self._floor.schedules.publish(day, cleared.schedules)
            yield self._cleared.put(cleared)

    def _real_time_market(self) -> _Process:
        floor, replayed = self._floor, self._data.rt_price
        for day in self._calendar.days:
            background = self.background.simulated[day.start : day.stop]
            if not day:
                self._bulletin.publish_imbalances(background)  # beliefs count back in days
                continue
            cleared = yield self._cleared.get()
            ledger = DayLedger(day, cleared, self._utilities, floor.assets.marginal_cost)

            for row, period in enumerate(day):
                # Delivery. Even a wait of zero lets a publication at this instant go first.
                start = self._calendar.starts.item(period)
                yield self._until(start)
                curve, imbalance = self._bulletin.quote(period).price_curve, background.item(row)
                truth = Pricing(
                    curve, imbalance, None if replayed is None else replayed.item(period)
                )
                deviation = 0.0
                if turn := floor.observe(period, truth, cleared.schedules[row]):
                    self._turns.append(turn)
                    yield self._until(start)
                    deviation = ledger.meter(row, floor.deliver(turn))

                # Settlement. The bills wait for midnight, unless an agent learns from its own.
                yield self._until(start + self._calendar.step)
                ledger.price(imbalance + deviation, truth)
                floor.conclude(period, ledger)

            ledger.settle()
            self._bulletin.publish_imbalances(background)
            self._record(ledger)

    def _eve_of(self, day: int, time_of_day: str) -> int:
        """Return the instant of a local time on the day before `day`."""
        eve = self._calendar.date_of(day - 1)
        return wall_instant(eve, minutes(time_of_day), self._calendar.zone)

    def _until(self, instant: int) -> simpy.Timeout:
        # A time of day that spring skips falls an hour later, so the next may already be past.
        return self._env.timeout(max(instant - self._env.now, 0))
