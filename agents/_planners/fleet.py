"""A fleet's planner: each car charges when that costs less than waiting is expected to."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from marketsim import Auction, Bid, Observation, Sessions, Window
from .._solvers.bill import TIE, Floats, bill, corners
from .._solvers.site import best_peak, observation_at_site, unit_costs
from .base import Planner
from .fleet_arrivals import Arrivals, Cars, Expected
from .fleet_bids import fleet_bids
from .fleet_costs import Costs, Day, edges_through

_DAYS_AHEAD = 4
"""A car that stays beyond this many midnights is planned as if it left then."""
_CAUTION = 2.0
"""Below a site's limit, room is kept for this many standard deviations of what is yet to arrive."""


class FleetPlanner(Planner):
    """In each period it plans for the cars that are there, and those that it expects, together.

    Around that plan it values each car's energy by backward induction, and then buys the most
    valuable energy until one more MWh would cost more than it spares.
    """

    _today: Day
    _tomorrow: Day | None
    _expected: Expected
    _costs: Costs | None
    """From today's midnight on. Each day after the last known one repeats it."""

    _arrivals: Arrivals | None = None
    _next: datetime | None = None
    """When the next period begins, unless days are skipped."""

    @property
    def arrivals(self) -> Arrivals:
        if self._arrivals is None:
            self._arrivals = Arrivals(self.days)
        return self._arrivals

    def bid_day_ahead(self, auction: Auction) -> list[Bid] | None:
        return fleet_bids(auction, self.arrivals, self.days, self.knots // 2)

    def plan(self, window: Window) -> None:
        self.arrivals.begin(window.times[0].date())
        self._today, self._tomorrow = Day(window), None
        self._look_ahead()

    def preview(self, tomorrow: Window) -> None:
        self._tomorrow = Day(tomorrow)
        self._look_ahead()

    def act(self, obs: Observation) -> Floats:
        sessions = obs.status.sessions
        assert sessions is not None
        self._remember(obs, sessions)
        obs = observation_at_site(obs)
        if obs.limit <= 0:
            return np.zeros(len(sessions))
        energies, bills = _bills_now(obs, self.knots)
        steps, most = self._steps(obs, sessions, energies, bills)
        car, size, price, needed = steps.T
        car = car.astype(np.int64)
        laxity = sessions.departure[car] - needed / sessions.max_energy[car]
        order = np.lexsort((laxity, -price.round(6)))
        car, size, price = car[order], size[order], price[order]

        # A tie goes to charging now, which leaves room for whatever comes.
        totals, spared = (np.append(0, it.cumsum()) for it in (size, size * (price + 100 * TIE)))
        tried = np.sort(np.append(energies, totals).clip(max=min(most, totals[-1])))
        net = np.interp(tried, energies, bills) - np.interp(tried, totals, spared)
        total = tried[net <= net.min() + 1e-12 * np.abs(net).max()][-1]
        taken = np.bincount(car, (total - totals[:-1]).clip(0, size), len(sessions))
        return np.minimum(taken, sessions.limits())

    def _remember(self, obs: Observation, sessions: Sessions) -> None:
        """The cars that are there as a run begins or resumes did not arrive just then."""
        is_new = sessions.arrival >= 0 if obs.time == self._next else sessions.arrival > 0
        self.arrivals.see(Cars.of(sessions).take(is_new).later(obs.period))
        self._next = obs.time + (obs.window.times[1] - obs.window.times[0])

    def _look_ahead(self) -> None:
        today, tomorrow = self._today.window, (self._tomorrow or self._today).window
        date = today.times[0].date()
        first = self.arrivals.expected(date, today.schedule)
        second = self.arrivals.expected(date + timedelta(1), tomorrow.schedule)
        cars = Cars.joined(first.cars, second.cars.later(len(today)))
        if today.is_last or tomorrow.is_last:  # as the run cuts its sessions
            end = np.minimum(cars.departure, len(today) + len(tomorrow) * (not today.is_last))
            energy = np.minimum(cars.energy, cars.max_energy * (end - cars.arrival).clip(min=0))
            cars = cars._replace(energy=energy, departure=end)
        self._expected = Expected(cars, np.append(first.variances, second.variances))
        self._costs = None

    def _costs_up_to(self, energy: float) -> Costs:
        if self._costs is None or self._costs.edges[0, -1] < energy:
            shape = 1.25 * energy, self.knots // 2, self._today.imbalances
            today = self._today.costs(*shape)
            later = self._tomorrow.costs(*shape) if self._tomorrow else today
            days = [today, *[later] * (_DAYS_AHEAD - 1)]
            self._costs = Costs._make(map(np.concatenate, zip(*days, strict=True)))
        return self._costs

    def _steps(
        self, obs: Observation, sessions: Sessions, energies: Floats, bills: Floats
    ) -> tuple[Floats, float]:
        """Return what `worth_now` does, and the most that the fleet should take now."""
        from .._solvers.charging.flow import cheapest_plan, rising  # loads Numba
        from .._solvers.charging.values import worth_now

        now, shortfall, window = obs.period, sessions.shortfall, obs.window
        coming = self._expected.cars.later(-now)
        last = sessions.departure[sessions.energy > 0].max()
        matters = (coming.arrival >= 1) & (coming.arrival < last) & (coming.energy > 0)
        coming = coming.take(matters)
        cars = Cars.joined(Cars.of(sessions), coming)
        ahead = len(window) + (_DAYS_AHEAD - 1) * len((self._tomorrow or self._today).window) - now
        limits = cars.limits(min(math.ceil(cars.departure.max()), ahead))
        energy = np.minimum(cars.energy, limits.sum(axis=0))
        linear = shortfall.linear + 2 * shortfall.quadratic * (cars.energy - energy)
        top = min(np.minimum(limits, energy).sum(axis=1).max(), window.max_energy)

        edges, by_reading, prices, caps = self._costs_up_to(top).during(now, len(limits))
        edges, prices = edges.copy(), prices.copy()
        edges[0] = edges_through(obs.scheduled, obs.limit, prices.shape[1])
        prices[0] = rising(edges[:1], np.interp(edges[:1], energies, bills))
        if np.isfinite(caps).any():
            variances = self._expected.variances[matters]
            caps = (caps - _reserve(coming, variances, len(limits))).clip(min=0)
        caps = np.append(obs.limit, caps[1:])

        def planned(peak: float) -> tuple[Floats, float]:
            most = np.minimum(caps, peak)
            return cheapest_plan(limits, energy, edges, prices, most, linear, shortfall.quadratic)

        plan, peak = planned(math.inf)[0], math.inf
        if window.tariff and window.tariff.peak_price:
            window = replace(window, tariff=replace(window.tariff, peak=obs.status.peak))
            peak = best_peak(window, plan.sum(axis=1).max(), lambda peak: planned(peak)[1])
            peak = max(plan.sum(axis=1).max(), obs.status.peak) if math.isinf(peak) else peak
            plan, caps = planned(peak)[0], np.minimum(caps, peak)
        by_reading = by_reading.reshape(-1, edges.shape[1])
        market = caps, edges, by_reading, linear, shortfall.quadratic, self.knots // 4
        return worth_now(limits, plan, energy, sessions.max_energy, *market), caps[0]


def _bills_now(obs: Observation, cells: int) -> tuple[Floats, Floats]:
    """Return energies that include the corners of this period's expected cost, and that cost."""
    curve, scheduled, limit = obs.price_curve, obs.scheduled, obs.limit
    energies, mean = edges_through(scheduled, limit, cells), np.array([obs.expected_imbalance])
    values, odds = mean, np.ones(1)
    if not curve.is_linear:
        bends = scheduled + corners(curve, mean, (-scheduled, limit - scheduled))
        energies, estimate = np.union1d(energies, bends.clip(0, limit)), obs.estimate
        values, odds = estimate.values, estimate.weights
    bills = odds @ bill(curve, values[:, None], energies - scheduled)
    return energies, bills - bills[0] + unit_costs(obs)[0] * energies


def _reserve(coming: Cars, variances: Floats, periods: int) -> Floats:
    """Return the room to keep in each period, in case more cars come than are expected."""
    evenly = coming.limits(periods) / coming.max_energy / (coming.departure - coming.arrival)
    there = evenly > 0
    expected, spread = there @ coming.energy, np.sqrt(there @ variances)
    room: Floats = _CAUTION * spread * (evenly @ coming.energy) / np.where(expected, expected, 1)
    return room
