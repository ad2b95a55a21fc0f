"""A battery's, a heat pump's or any other store's policy, by induction over its level."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from marketsim import Auction, Bid, Observation, Window
from .._solvers.bill import Floats
from .._solvers.readings import Readings
from .._solvers.search import best_energy
from .._solvers.site import best_peak, observation_at_site, unit_costs
from .._solvers.store_levels.horizon import store_problem
from .base import Planner
from .store_bids import mean_energies, store_bids


@dataclass(eq=False, kw_only=True)
class StorePlanner(Planner):
    """Take or deliver until one more MWh costs as much now as its level is expected to be worth.

    It plans to the end of today, and to the end of tomorrow once those prices are out.
    """

    in_a_crowd: bool = False
    """Whether it takes its share of what is best for all the units of its kind, if all are like it.

    Were each to seek its own gain, they would compete most of it away, and a better signal could
    leave them all worse off.
    """
    _tomorrow: Window | None = field(default=None, init=False)
    """Once it is previewed, and until the next action plans for it."""

    def bid_day_ahead(self, auction: Auction) -> list[Bid] | None:
        if not len(auction.past_prices):
            return None
        prices = auction.past_prices[-self.days :].mean(axis=0)
        return store_bids(auction, mean_energies(auction, prices, self.knots // 4), self.days)

    def plan(self, window: Window) -> None:
        self._readings, self._tomorrow = Readings.of(window), None
        self._crowd = window.crowd if self.in_a_crowd else 1
        problem = store_problem([window], self._readings, self._crowd, self.knots // 2)
        most = problem.flexibility.max_energy.max()
        self._peak = best_peak(window, most, lambda peak: problem.below(peak).solve().cost)
        self._values, self._first = problem.below(self._peak).solve(), 0

    def preview(self, tomorrow: Window) -> None:
        self._tomorrow = tomorrow

    def act(self, obs: Observation) -> float:
        if tomorrow := self._tomorrow:
            windows, points = [obs.window, tomorrow], self.knots // 2
            problem = store_problem(windows, self._readings, self._crowd, points, now=obs)
            self._values, self._first = problem.below(self._peak).solve(), obs.period
            self._tomorrow = None
        seen = self._readings.informed(observation_at_site(obs))
        values, period, mix = self._values, obs.period - self._first, self._readings.mix(seen)
        (intake, output), tariff = unit_costs(obs), obs.window.tariff
        peak, state = max(self._peak, obs.status.peak), obs.status.commitment
        level = values.equal_level(period, obs.stored, obs.status.drain)

        def later(energy: Floats) -> Floats:
            cost = np.where(energy > 0, intake, -output) * energy
            if tariff and peak < math.inf:  # beyond its plan, no later day shares the price
                cost += tariff.peak_price * (energy - peak).clip(min=0)
            if state and not state.last:
                cost += state.start_cost * (energy != 0)
            return cost + values.later(period, level, mix, energy)

        kinks = np.append(values.kinks(period, level), peak)
        if (count := self._crowd) == 1:
            return best_energy(seen, later, kinks)
        amounts = "scheduled", "min_energy", "max_energy", "remaining"
        summed: dict[str, Any] = {name: count * getattr(seen, name) for name in amounts}
        together = seen._replace(**summed)
        return best_energy(together, lambda it: count * later(it / count), count * kinks) / count
