"""The market's timeline on the SimPy clock, which counts UTC seconds.

Two processes run side by side. The day-ahead market trades tomorrow and hands its ledger to the
real-time market, which delivers and settles it period by period.
"""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import numpy as np
import simpy

from .._calendar import wall_instant
from .._errors import AgentError, InputError
from .._plugins import AgentRecipe
from .._scenario.fields import minutes
from .._views import Observation
from .assets import ROUNDING, build_assets
from .bulletin import Bulletin
from .clearing import clear_day
from .guard import Guard, Witness
from .ledger import DayLedger
from .price_rules import Pricing, price_rule
from .setup import Setup
from .trader import Trader
from .utilities import UtilityCrowd

_Process = Generator[simpy.Event, Any, None]
Turn = list[Observation | None]
"""What each unit sees as a period begins, or None if its window is closed."""


class Market:
    """One replication of a scenario. `record` receives each day's ledger as the day ends."""

    def __init__(
        self,
        setup: Setup,
        agents: Mapping[str, AgentRecipe],
        witnesses: Mapping[str, Witness],
        replication: int,
        record: Callable[[DayLedger], None],
    ) -> None:
        scenario = setup.scenario
        self._calendar, self._data, self._rules = setup.calendar, setup.data, scenario.day_ahead
        self._record = record
        self.background = background = setup.background(replication)
        assets = dict(build_assets(setup, replication))
        self._renewables = [each for each in assets.values() if each.unit.role == "renewable"]
        self.traders: list[Trader] = []
        for name, asset in assets.items():
            title, rounding = f"{asset.unit.role} '{name}'", ROUNDING * asset.size
            guard = Guard(agents[name], title, rounding, witnesses.get(name))
            self.traders.append(Trader(name, asset, guard, setup, background, replication))
        self._utilities = UtilityCrowd(
            scenario.utilities, background.std, scenario.seed, replication
        )
        self._bulletin = Bulletin(setup, price_rule(scenario), background.history)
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
        for number, day in enumerate(self._calendar.days):
            if not day:
                continue

            # Gate closure and clearing.
            yield self._until(self._eve_of(number, self._rules.gate_closure))
            forecasts = (-unit.expected_minimum(day) for unit in self._renewables)
            self._bulletin.publish_forecast(day, sum(forecasts, np.zeros(len(day))))
            orders = [trader.bid(number, day, self._bulletin) for trader in self.traders]
            recorded_price = self._data.da_price[day.start : day.stop]
            demand = self._data.da_volume[day.start : day.stop]
            cleared = clear_day(self._rules, day, orders, recorded_price, demand)
            ledger = DayLedger(day, cleared, self._utilities.schedules(cleared.served))

            # Publication.
            yield self._until(self._eve_of(number, self._rules.publication))
            self._bulletin.publish_day_ahead(day, cleared.price, demand)
            for trader, schedule in zip(self.traders, cleared.schedules.T, strict=True):
                trader.accept(day, schedule)
            yield self._cleared.put(ledger)

    def _real_time_market(self) -> _Process:
        replayed = self._data.rt_price
        for day in self._calendar.days:
            background = self.background.simulated[day.start : day.stop]
            if not day:
                self._bulletin.publish_imbalances(background)  # beliefs count back in days
                continue
            ledger: DayLedger = yield self._cleared.get()
            deviations = self._utilities.deviations(background)

            for row, period in enumerate(day):
                # Delivery. Even a wait of zero lets a publication at this instant go first.
                start = self._calendar.starts.item(period)
                yield self._until(start)
                curve, imbalance = self._bulletin.quote(period).price_curve, background.item(row)
                truth = Pricing(
                    curve, imbalance, None if replayed is None else replayed.item(period)
                )
                turn = [trader.observe(period, truth, self._bulletin) for trader in self.traders]
                if any(turn):
                    self._turns.append(turn)
                    yield self._until(start)
                taken = [
                    trader.deliver(obs) if obs else 0.0
                    for trader, obs in zip(self.traders, turn, strict=True)
                ]
                net_imbalance = imbalance + ledger.meter(row, taken, deviations[row])

                # Settlement.
                yield self._until(start + self._calendar.step)
                ledger.settle(row, net_imbalance, truth)
                for column, trader in enumerate(self.traders):
                    trader.conclude(period, ledger, column)

            self._bulletin.publish_imbalances(background)
            self._record(ledger)

    def _eve_of(self, day: int, time_of_day: str) -> int:
        """Return the instant of a local time on the day before `day`."""
        eve = self._calendar.date_of(day - 1)
        return wall_instant(eve, minutes(time_of_day), self._calendar.zone)

    def _until(self, instant: int) -> simpy.Timeout:
        # A time of day that spring skips falls an hour later, so the next may already be past.
        return self._env.timeout(max(instant - self._env.now, 0))
