"""A unit in the market: it shows its agent what is public, and carries out the answers."""

from collections import deque
from datetime import datetime

import numpy as np

from .._arrays import Floats, frozen_copy
from .._data.series import Background
from .._streams import participant_stream
from .._views import Auction, Observation, Settlement, Window
from .assets import Asset
from .bulletin import Bulletin
from .clearing import Orders
from .guard import Guard
from .ledger import ENTRIES, DayLedger
from .price_rules import Pricing
from .sensor import Sensor
from .setup import Setup


class Trader:
    """Joins a physical unit to its agent, for one replication."""

    # The window that is open or comes next.
    _opening_day: int
    _periods: range
    _planned_until: int
    """The first period whose price the agent's latest plan did not have."""
    _window: Window
    _time: datetime

    def __init__(
        self,
        name: str,
        asset: Asset,
        guard: Guard,
        setup: Setup,
        background: Background,
        replication: int,
    ) -> None:
        self._timetable = timetable = setup.timetables[name]
        self._asset, self._rules = asset, setup.scenario.day_ahead
        self._guard, self.log = guard, guard.log
        seed = setup.scenario.seed
        self._rng = participant_stream(seed, replication, name)
        self._sensor = Sensor(timetable.section.signal, background, seed, replication, name)
        self._open_windows = setup.open_windows[asset.unit.role]
        self._schedule = timetable.schedule
        """As cleared for the published days, and as it stands without bids for the later ones."""
        self._unseen: deque[tuple[int, Settlement]] = deque()
        """Settlements that wait for the period in which the signal shows their imbalance."""
        self._windows = iter(timetable.windows.items())
        self._await_next_window()

    def bid(self, number: int, day: range, bulletin: Bulletin) -> Orders:
        """Return the unit's orders for a day, which may hold the end of one window and the next."""
        if not self.log.bids:
            return self._standing_orders(day)
        parts = []
        for opening_day in (number - 1, number):
            whole = self._timetable.windows.get(opening_day, range(0))
            if on_sale := range(max(whole.start, day.start), min(whole.stop, day.stop)):
                auction = self._auction(number, whole, on_sale, bulletin)
                orders = self._guard.bid(auction, on_sale.start)
                parts.append(self._standing_orders(on_sale) if orders is None else orders)
        return Orders.joined(parts)

    def accept(self, day: range, schedule: Floats) -> None:
        """Take in the schedule that the day-ahead market gave the unit."""
        if self._schedule is self._timetable.schedule:
            if (schedule == self._schedule[day.start : day.stop]).all():
                return  # a crowd that keeps its schedule shares one array
            self._schedule = self._schedule.copy()
        self._schedule[day.start : day.stop] = schedule

    def observe(self, period: int, truth: Pricing, bulletin: Bulletin) -> Observation | None:
        """Return what the unit sees as a period begins, if its window is open."""
        if period not in self._periods:
            return None
        asset = self._asset
        self._time, da_price, da_volume, _ = bulletin.quote(period)
        if self._planned_until < min(self._periods.stop, bulletin.published):
            periods = range(period, self._periods.stop)
            self._window = self._view(periods, asset.remaining, self._opening_day, bulletin)
            self._planned_until = period + self._window.published
            self._guard.plan(self._window, period)
        imbalance, curve = self._sensor.read(period, truth)
        return Observation(
            time=self._time,
            remaining=asset.remaining,
            scheduled=self._schedule.item(period),
            max_energy=self._timetable.max_energy,
            periods_left=self._periods.stop - period,
            da_price=da_price,
            da_volume=da_volume,
            imbalance=imbalance,
            price_curve=curve,
            window=self._window,
            min_energy=asset.minimum(period),
            stored=asset.stored,
        )

    def deliver(self, obs: Observation) -> float:
        """Return the MWh that the unit takes."""
        energy = self._guard.act(obs)
        self._asset.take(energy)
        return energy

    def conclude(self, period: int, ledger: DayLedger, column: int) -> None:
        """After settlement: bear the unit's own costs, and tell the agent what it may know."""
        if period in self._periods:
            asset, row = self._asset, period - ledger.periods.start
            remaining = asset.remaining
            if cost := asset.unit.marginal_cost:
                ledger.production_cost[row, column] -= cost * ledger.metered[row, column]
            if period + 1 == self._periods.stop:
                ledger.unmet[row, column] = unmet = asset.close_window()
                ledger.shortfall_cost[row, column] = asset.shortfall(unmet)
                self._await_next_window()
            if self._guard.learns:
                settlement = Settlement(
                    time=self._time,
                    remaining=remaining,
                    net_imbalance=ledger.net_imbalance.item(row),
                    rt_price=ledger.rt_price.item(row),
                    **dict(zip(ENTRIES, ledger.entries[:, row, column].tolist(), strict=True)),
                )
                # It would give away an imbalance that a late signal has yet to show.
                self._unseen.append(
                    (min(period + self._sensor.lag, len(self._schedule)), settlement)
                )
        while self._unseen and self._unseen[0][0] <= period + 1:
            self._guard.learn(self._unseen.popleft()[1])

    @property
    def withheld(self) -> list[Settlement]:
        """The settlements that the agent has not been told yet, oldest first."""
        return [settlement for _, settlement in self._unseen]

    def _await_next_window(self) -> None:
        self._opening_day, self._periods = next(self._windows, (0, range(0)))
        self._planned_until = 0

    def _standing_orders(self, periods: range) -> Orders:
        energy, price = self._asset.standing_orders(periods, self._rules.limits[1])
        return Orders(np.arange(periods.start, periods.stop), energy, np.full(len(periods), price))

    def _auction(self, day: int, whole: range, on_sale: range, bulletin: Bulletin) -> Auction:
        periods = range(on_sale.start, whole.stop)
        needed = self._asset.still_to_buy(float(self._schedule[whole.start : on_sale.start].sum()))
        floor, cap = self._rules.limits
        return Auction(
            # The gate closes the day before, which has not ended and so is not yet history.
            window=self._view(periods, needed, day - 1, bulletin),
            periods=len(on_sale),
            price_floor=floor,
            price_cap=cap,
            price_slope=bulletin.price_slope,
            past_prices=bulletin.past_prices(periods),
            past_imbalances=bulletin.past_imbalances(day - 1, periods, self._sensor.lag),
            renewable_forecast=frozen_copy([bulletin.renewable_forecast[at] for at in on_sale]),
        )

    def _view(self, periods: range, energy: float, today: int, bulletin: Bulletin) -> Window:
        asset, section, outlook = self._asset, self._timetable.section, bulletin.outlook(periods)
        belief, signal = bulletin.sight(
            today, section.belief, section.signal.noise, self._sensor.lag
        )
        others = self._open_windows[periods.start : periods.stop] - 1
        return Window(
            times=outlook.times,
            energy=energy,
            max_energy=self._timetable.max_energy,
            schedule=frozen_copy(self._schedule[periods.start : periods.stop]),
            da_price=outlook.da_price,
            da_volume=outlook.da_volume,
            price_curves=outlook.price_curves,
            published=outlook.published,
            shortfall=asset.shortfall,
            belief=belief,
            rng=self._rng,
            signal=signal,
            unit=asset.unit,
            stored=asset.stored,
            min_energy=frozen_copy(asset.expected_minimum(periods)),
            peers=tuple(others.tolist()),
        )
