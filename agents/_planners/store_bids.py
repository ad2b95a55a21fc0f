"""A store's day-ahead schedule, and the prices beyond which it would rather do without."""

from dataclasses import replace

import numpy as np

from marketsim import Auction, Bid
from .._solvers.bill import Floats
from .._solvers.readings import Readings
from .._solvers.site import daily_peak_price, flexibility_at_site
from .._solvers.store_levels.horizon import joined, price_impact, store_of, store_problem

_ROUNDS = 3
_TICK = 0.01


def best_cycle(auction: Auction, prices: Floats, crowd: int, end_level: float) -> Floats:
    """Return the cheapest energies at those prices that bring the store to a level."""
    window = auction.window
    # One more MWh costs each of n units its own impact twice, and each other's once.
    return flexibility_at_site(window).cheapest(
        prices,
        auction.price_slope * (crowd + 1) / 2,
        peak_price=daily_peak_price(window),
        peak=window.tariff.peak if window.tariff else 0.0,
        end_level=end_level,
    )


def expected_energies(auction: Auction, days: int, knots: int) -> Floats:
    window = auction.window
    prices = auction.past_prices[-days:].mean(axis=0)
    own = flexibility_at_site(window)
    twice = own if window.is_last else joined([own, own])
    copies = len(twice) // len(own)
    schedule = twice.cheapest(
        np.tile(prices, copies),
        auction.price_slope,
        peak_price=daily_peak_price(window) * copies,
        peak=window.tariff.peak if window.tariff else 0.0,
    )
    curves = tuple(
        replace(
            curve,
            intercept=curve.intercept + rise,
            helping_price=None if curve.helping_price is None else curve.helping_price + rise,
        )
        for curve, rise in zip(
            window.price_curves, (prices - window.da_price).tolist(), strict=True
        )
    )
    expected = replace(window, price_curves=curves, da_price=prices)
    problem = store_problem([expected] * copies, Readings.of(window), 1, knots // 4)
    for _ in range(_ROUNDS):
        schedule = (
            replace(problem, schedule=schedule, slope=auction.price_slope).solve().mean_energies()
        )
    return schedule[: len(own)]


def store_bids(auction: Auction, schedule: Floats, days: int) -> list[Bid]:
    """Bid for a schedule, at the prices beyond which each part of it cannot pay."""
    worth, cost = _limit_prices(auction, np.abs(schedule), days)
    prices = np.where(schedule > 0, worth - _TICK, cost + _TICK)
    # At a limit itself, it would share a shortage or a glut with those who have no choice.
    prices = prices.clip(auction.price_floor + _TICK, auction.price_cap - _TICK)
    orders = enumerate(zip(schedule.tolist(), prices.tolist(), strict=True))
    return [Bid(period=at, energy=energy, price=price) for at, (energy, price) in orders if energy]


def _limit_prices(auction: Auction, sizes: Floats, days: int) -> tuple[Floats, Floats]:
    """Return the most that a purchase is worth, and the least for which a sale is worth making.

    A cycle that is accepted in part has to be closed in real time, which moves that price. So the
    limits lie beyond the recent prices by that move.
    """
    window, past = auction.window, auction.past_prices[-days:]
    own = flexibility_at_site(window)
    store = store_of(own)
    if not own.min_energy.any():
        lasting = min(len(window), 1 / max(1 - store.keep, 1e-9))
        value = max(store.shortage_cost, (store.band_cost or 0.0) * lasting, store.end_value or 0.0)
        return value * store.charge - own.intake_cost, own.output_cost
    move = sizes * price_impact(window, Readings.of(window), 1, sizes.max())
    dearest = np.minimum(past.max() + move, (past.max() + auction.price_cap) / 2)
    cheapest = np.maximum(past.min() - move, (past.min() + auction.price_floor) / 2)
    highest = (dearest - own.output_cost.min()) * store.discharge
    lowest = (cheapest + own.intake_cost.min()) / (store.charge.max() or 1.0)
    if window.is_last and store.end_value is not None:
        highest, lowest = highest.clip(min=store.end_value), lowest.clip(max=store.end_value)
    return highest * store.charge - own.intake_cost, lowest / store.discharge + own.output_cost
