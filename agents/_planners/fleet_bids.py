"""A fleet's day-ahead bids: what it expects to take."""

import math
from dataclasses import replace

import numpy as np

from marketsim import Auction, Bid
from .._solvers.bill import Floats
from .._solvers.problem import Problem
from .._solvers.site import best_peak
from .fleet_arrivals import Arrivals, Cars
from .fleet_costs import Day

_ROUNDS = 3
_DAYS_TO_LEARN = 3
"""Until it has seen so many days, its standing orders have a share in its bids."""


def fleet_bids(auction: Auction, arrivals: Arrivals, days: int, cells: int) -> list[Bid] | None:
    """Bid at what a MWh saves in shortfall, if tomorrow's prices are like one of the last days'."""
    window, shortfall = auction.window, auction.window.shortfall
    if not (len(arrivals) and len(auction.past_prices)):
        return None
    cars = arrivals.expected(window.times[0].date(), window.schedule).cars
    if not len(cars.energy):
        return []
    trust = min(len(arrivals) / _DAYS_TO_LEARN, 1.0)
    taken = _mean_consumption(auction, cars, auction.past_prices[-days:], cells)
    schedule = np.minimum(trust * taken + (1 - trust) * window.schedule, window.max_energy)
    worth = shortfall.linear + shortfall.quadratic * float(cars.energy.mean())
    price = min(max(worth, auction.price_floor), auction.price_cap)
    energies = enumerate(schedule[: auction.periods].tolist())
    return [Bid(period=period, energy=each, price=price) for period, each in energies if each > 0]


def _mean_consumption(auction: Auction, cars: Cars, past_prices: Floats, cells: int) -> Floats:
    """By turns: the best plan at each day's prices, and their mean as the schedule to keep near.

    The day is taken as a ring, so that tonight's cars stand for last night's too.
    """
    from .._solvers.charging.flow import cheapest_plan  # loads Numba

    window, day, periods = auction.window, Day(auction.window), len(auction.window)
    turns = math.ceil(cars.departure.max() / periods)
    limits = cars.limits(turns * periods).reshape(turns, periods, -1).sum(axis=0)
    top = min(float(np.minimum(limits, cars.energy).sum(axis=1).max()), window.max_energy)
    edges = np.tile(np.linspace(0, top, cells + 1), (periods, 1))
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    linear, quadratic = (
        np.full(len(cars.energy), window.shortfall.linear),
        window.shortfall.quadratic,
    )
    impact = replace(Problem.of(window), max_energy=top).price_impact().clip(min=0)[:, None]

    def planned(prices: Floats, added: Floats, peak: float) -> tuple[Floats, float]:
        marginal = (prices + day.intake_cost)[:, None] + 2 * auction.price_slope * middles + added
        caps = np.minimum(day.caps, peak)
        return cheapest_plan(limits, cars.energy, edges, marginal, caps, linear, quadratic)

    added, usual = np.zeros_like(middles), past_prices.mean(axis=0)
    peak = best_peak(window, top, lambda peak: planned(usual, added, peak)[1])
    for _ in range(_ROUNDS if impact.any() else 1):
        plans = [planned(prices, added, peak)[0].sum(axis=1) for prices in past_prices]
        schedule: Floats = np.mean(plans, axis=0)
        added = 2 * impact * (middles - schedule[:, None])
    return schedule
