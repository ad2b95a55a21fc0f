"""A battery that trades the daily shape of prices, and then the imbalance."""

import math

import numpy as np
from scipy.optimize import linprog

from marketsim import Agent, Auction, Bid, Observation, Window
from ._solvers.bill import Floats
from ._solvers.problem import Problem
from ._solvers.search import best_energy

__all__ = ["Arbitrage"]

_LEVELS, _MOVES = 65, 25
_TRANCHES = 8
_MOST_BLOCKS = 100
"""The quarter hours of the longest day. Shorter periods are scheduled in blocks."""
_WEAR = 1e-6
"""A cost for each MWh moved, rising through the day: it ends idle cycles and settles ties."""


class Arbitrage(Agent):
    """Schedule the best cycle for the mean prices of the last `days` days, back to where it began.

    In real time it departs from that schedule as backward induction over its charge advises.
    In both markets it expects the other batteries to act as it does, like `equilibrium`.
    """

    unit_roles = ("battery",)

    def __init__(self, *, days: int = 7) -> None:
        if type(days) is not int or days < 1:
            raise ValueError("days must be a whole number, at least 1")
        self._days = days

    def bid_day_ahead(self, auction: Auction) -> list[Bid] | None:
        if not len(auction.past_prices):
            return None
        prices = auction.past_prices[-self._days :].mean(axis=0)
        size = math.ceil(len(prices) / _MOST_BLOCKS)
        blocks = prices[: len(prices) // size * size].reshape(-1, size).mean(axis=1)
        schedule = _best_cycle(auction, blocks, size).repeat(size) / size
        # A cycle that is accepted in part cannot be delivered, so the bids take any price.
        return [
            Bid(
                period=at,
                energy=energy,
                price=auction.price_cap if energy > 0 else auction.price_floor,
            )
            for at, energy in enumerate(schedule.tolist())
        ]

    def plan(self, window: Window) -> None:
        self._crowd, storage = window.peers[0] + 1, window.unit.storage
        problem = Problem.of(window, (self._crowd,) * len(window))
        self._one_way = math.sqrt(window.unit.efficiency)
        self._levels = levels = np.linspace(0, storage, _LEVELS)
        self._values = [_cost_of_ending_at(levels, window, problem)]
        """Item n is the expected cost at each level when n periods remain."""
        reach = min(window.max_energy, storage / self._one_way)
        for period in range(len(window) - 1, 0, -1):
            moves = np.append(np.linspace(-reach, reach, _MOVES), [0, window.schedule[period]])
            after = levels[:, None] + self._gain(moves)
            later = np.interp(after, levels, self._values[-1])
            later[np.abs(after - storage / 2) > storage / 2 * (1 + 1e-9)] = np.inf
            best = (problem.bills(period, moves)[:, None] + later).min(axis=2)
            self._values.append(problem.estimates.weights @ best)

    def act(self, obs: Observation) -> float:
        levels, values = self._levels, self._values[obs.periods_left - 1]
        gains = np.append(levels - obs.stored, 0)
        return best_energy(
            obs,
            lambda energy: np.interp(obs.stored + self._gain(energy), levels, values),
            _energy_for(gains, self._one_way),
            crowd=self._crowd,
        )

    def _gain(self, energy: Floats) -> Floats:
        """Return the rise in the charge."""
        return np.where(energy > 0, energy * self._one_way, energy / self._one_way)


def _energy_for(gain: Floats, one_way: float) -> Floats:
    """Return the energy to take for a rise in the charge."""
    return np.where(gain > 0, gain / one_way, gain * one_way)


def _best_cycle(auction: Auction, prices: Floats, size: int) -> Floats:
    """Return the MWh to buy in each block of `size` periods, by a linear program.

    Each direction comes in tranches, which fetch worse prices as the batteries move the market.
    """
    window, unit = auction.window, auction.window.unit
    one_way, periods = math.sqrt(unit.efficiency), len(prices)
    tranche = min(window.max_energy * size, unit.storage / one_way) / _TRANCHES
    # At a negative price the program would burn energy by doing both at once.
    prices = prices.clip(min=0)
    # One more MWh costs each of n batteries its own impact twice, and each other's once.
    slope = auction.price_slope / size
    impact = slope * (window.peers[0] + 2) * tranche * (np.arange(_TRANCHES) + 0.5)
    wear = _WEAR * (1 + prices.max()) * np.sqrt(np.arange(1, periods + 1))
    costs = np.append(wear + prices, wear - prices) + impact[:, None]
    so_far = np.tri(periods)
    charge = np.tile(np.hstack([so_far * one_way, -so_far / one_way]), _TRANCHES)
    solved = linprog(
        costs.ravel(),
        A_ub=np.vstack([charge, -charge]),
        b_ub=np.repeat([unit.storage - unit.initial, unit.initial], periods) / tranche,
        A_eq=charge[-1:],
        b_eq=[0.0],
        bounds=(0, 1),
    )
    if solved.x is None:
        raise ArithmeticError(f"the battery's schedule could not be solved: {solved.message}")
    bought, sold = solved.x.clip(0, 1).reshape(_TRANCHES, 2, periods).sum(axis=0)
    net: Floats = (bought - sold) * tranche
    return net


def _cost_of_ending_at(levels: Floats, window: Window, problem: Problem) -> Floats:
    """Return the cost of trading back to the initial charge, on which tomorrow's schedule rests.

    That is taken to happen over a quarter of a day like this one, at its mean price.
    """
    energy = _energy_for(window.unit.initial - levels, math.sqrt(window.unit.efficiency))
    price = np.mean([curve(0.0) for curve in window.price_curves])
    impact = problem.price_impact().mean() / max(len(window) / 4, 1)
    cost: Floats = (price + impact * energy) * energy
    return cost
