"""The trading floor: it shows every agent what is public, and carries out the answers.

Only the calls to agents are made one by one. All else is done for all units at once.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.views import Observation, Settlement
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._data.series import Background
from marketsim._markets.day_ahead.clearing import Orders
from marketsim._markets.day_ahead.order_book import OrderBook
from marketsim._markets.real_time.price_rules import Pricing

from .agent_runner import AgentMonitor, AgentRunner, decide
from .assets import Assets
from .ledger import ENTRIES, DayLedger
from .participant import Participant
from .positions import Positions
from .public_information import PublicInformation
from .setup import Setup
from .unit_group import UnitGroup, group


class Turn(NamedTuple):
    """What the units with an open window see as a period begins. It is reused in the next."""

    columns: list[int]
    observations: Sequence[Observation]


class _Open:
    """What stays the same for the units with an open window, until one plans or closes."""

    def __init__(
        self, cohorts: list[UnitGroup], traders: Sequence[Participant], assets: Assets
    ) -> None:
        self.cohorts = cohorts
        stops = {column: each.periods.stop for each in cohorts for column in each.members}
        self.columns = sorted(stops)
        self.at = np.array(self.columns, dtype=np.int64)
        self.stops = np.array([stops[column] for column in self.columns], dtype=np.int64)
        self.max_energy, self.rounding = assets.max_energy[self.at], assets.rounding[self.at]
        self.max_energies = self.max_energy.tolist()
        traders = [traders[column] for column in self.columns]
        self.guards = [trader.guard for trader in traders]
        self.windows = [trader.window for trader in traders]
        self.sensors = [trader.sensor for trader in traders]
        self.observations: deque[Observation] = deque(maxlen=len(traders))
        """Each new one frees an old one, so that a crowd never sets off garbage collection."""
        self.all_see_the_truth = all(sensor.is_exact for sensor in self.sensors)


class Participants:
    """All the units of one replication, with their agents."""

    _time: datetime
    _limits: tuple[Floats, Floats]
    """The least and the most that each unit with an open window can take in this period."""

    def __init__(
        self,
        setup: Setup,
        agents: Mapping[str, AgentRecipe],
        monitors: Mapping[str, AgentMonitor],
        background: Background,
        bulletin: PublicInformation,
        replication: int,
    ) -> None:
        self._setup, self._bulletin = setup, bulletin
        self.assets = assets = Assets(setup, replication)
        self.schedules = Positions(setup.timetables.values())
        self.traders: list[Participant] = []
        for name, unit in zip(setup.timetables, assets.units, strict=True):
            guard = AgentRunner(agents[name], f"{unit.role} '{name}'", monitors.get(name))
            self.traders.append(Participant(name, guard, setup, background, replication))
        self._cohorts = [
            UnitGroup(columns, self.traders, setup, assets, self.schedules, bulletin)
            for columns in group(self.traders)
        ]
        self._learners = {at: each for at, each in enumerate(self.traders) if each.guard.learns}
        self._open = _Open([], self.traders, assets)

    def bid(self, number: int, day: range) -> Orders:
        """Return the orders of all the units for a day."""
        book = OrderBook(day, self._setup, self.assets, self.schedules)
        bidding = (cohort.auctions(number, day) for cohort in self._cohorts if cohort.bids)
        auctions = sorted((each for own in bidding for each in own), key=itemgetter(0))
        for column, first_period, auction in auctions:
            book.take(column, self.traders[column].guard, auction, first_period)
        return book.orders()

    def observe(self, period: int, truth: Pricing, scheduled: Floats) -> Turn | None:
        """Have the agents plan if they must. Return what they see, if any window is open."""
        cohorts = [cohort for cohort in self._cohorts if period in cohort.periods]
        plans = [plan for cohort in cohorts if cohort.must_plan() for plan in cohort.plans(period)]
        for column, window in sorted(plans, key=itemgetter(0)):
            self.traders[column].window = window
            self.traders[column].guard.plan(window, period)
        if plans or cohorts != self._open.cohorts:
            self._open = _Open(cohorts, self.traders, self.assets)
        if not cohorts:
            return None

        units, assets = self._open, self.assets
        least, remaining = assets.minimum(period)[units.at], assets.remaining[units.at]
        self._limits = least, np.minimum(units.max_energy, remaining)
        self._time, da_price, da_volume, _ = self._bulletin.quote(period)
        seen: Iterable[Iterable[object]] = (repeat(truth.imbalance), repeat(truth.curve))
        if not units.all_see_the_truth:
            seen = zip(*(sensor.read(period, truth) for sensor in units.sensors), strict=True)
        fields = zip(  # in the order of Observation's
            repeat(self._time),
            remaining.tolist(),
            scheduled[units.at].tolist(),
            units.max_energies,
            (units.stops - period).tolist(),
            repeat(da_price),
            repeat(da_volume),
            *seen,
            units.windows,
            least.tolist(),
            assets.stored[units.at].tolist(),
        )
        units.observations.extend(map(tuple.__new__, repeat(Observation), fields))
        return Turn(units.columns, units.observations)

    def deliver(self, turn: Turn) -> Floats:
        """Return the MWh that every unit takes."""
        units, taken = self._open, np.zeros(len(self.traders))
        taken[units.at] = decide(units.guards, turn.observations, *self._limits, units.rounding)
        self.assets.take(taken)
        return taken

    def conclude(self, period: int, ledger: DayLedger) -> None:
        """After a period: close the windows that end, and tell the agents what they may know."""
        row, units = period - ledger.periods.start, self._open
        learning = self._learners and self._learners.keys() & units.columns
        remaining = {column: self.assets.remaining.item(column) for column in learning}
        for cohort in units.cohorts:
            if period + 1 == cohort.periods.stop:
                if cohort.is_loads:
                    ledger.fall_short(
                        row, cohort.columns, *self.assets.close_windows(cohort.columns)
                    )
                cohort.await_next_window()
        if learning:
            ledger.settle()
        for column, trader in self._learners.items():
            settlement = None
            if column in remaining:
                settlement = Settlement(
                    time=self._time,
                    remaining=remaining[column],
                    net_imbalance=ledger.net_imbalance.item(row),
                    rt_price=ledger.rt_price.item(row),
                    **dict(zip(ENTRIES, ledger.entries[:, row, column].tolist(), strict=True)),
                )
            trader.tell(period, settlement)
