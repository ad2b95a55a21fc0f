"""A plant's day-ahead bids. Each period clears on its own, so the plant has to commit itself.

Amounts here are sizes, and a price is what the plant gets for each MWh: a buyer's is negative.
"""

import math
from collections.abc import Sequence

import numpy as np

from marketsim import Auction, Bid, Flexibility
from .._solvers.bill import Floats
from .._solvers.commitment.induction import OneWay
from .._solvers.site import daily_peak_price, flexibility_at_site

_Steps = list[tuple[Floats, Floats]]
"""Amounts, each with the least price that the plant accepts for it."""
_TIE = 1e-6
"""An expected margin below this is none, as when the plant has set the price itself."""


def plant_bids(auction: Auction, markup: float, days: int, traded: Sequence[Floats]) -> list[Bid]:
    """Return bids, if tomorrow is like the last `days` days. `traded` is its schedules then."""
    window = auction.window
    own, peak = flexibility_at_site(window), math.inf
    is_linked = bool(own.commitment and own.commitment.links_periods)
    has_peak = bool(window.max_energy and daily_peak_price(window))
    if is_linked or has_peak:
        unit = OneWay.at_site(window)
        unit = unit._replace(cost=unit.cost + markup)
        past = -unit.sign * auction.past_prices[-days:]
        plan = _plan(auction, unit, past, traded)
        if has_peak and window.tariff:
            peak = max(plan.max(), window.tariff.peak)
        if is_linked:
            unit = unit._replace(most=OneWay.at_site(window, peak).most)
            steps = _committed(auction, unit, past, plan[: len(window)], traded)
            return [bid for bid in _bids(auction, unit.sign, steps) if bid.energy]
    return bids_at_cost(auction, markup, peak)


def bids_at_cost(auction: Auction, markup: float = 0.0, peak: float = math.inf) -> list[Bid]:
    """Bid for each period on its own, whether or not the result can be delivered."""
    window, own, bids = auction.window, flexibility_at_site(auction.window), []
    if own.min_energy.any() or not window.max_energy:
        bids += _bids(auction, -1, [(-own.min_energy, own.output_cost + markup)])
    if window.max_energy:
        bids += _bids(auction, 1, [(OneWay.at_site(window, peak).most, own.intake_cost + markup)])
    return bids


def _bids(auction: Auction, sign: float, steps: _Steps) -> list[Bid]:
    limits = auction.price_floor, auction.price_cap
    return [
        Bid(period=period, energy=energy, price=price)
        for amounts, prices in steps
        for period, (energy, price) in enumerate(
            zip((sign * amounts).tolist(), (-sign * prices).clip(*limits).tolist(), strict=True)
        )
    ]


def may_set_price(auction: Auction) -> bool:
    """An auction always has both limits. Without them, the market takes any amount."""
    return math.isfinite(auction.price_cap - auction.price_floor)


def _expected(past: Floats) -> Floats:
    """Return the mean day, plus as much of the last one's departure from it as tends to last."""
    departures = past - (mean := past.mean(axis=0))
    lasts = np.sum(departures[1:] * departures[:-1]) / (np.sum(departures**2) or 1.0)
    expected: Floats = mean + max(lasts, 0.0) * departures[-1]
    return expected


def _plan(auction: Auction, unit: OneWay, past: Floats, traded: Sequence[Floats]) -> Floats:
    """Return the best run at the expected prices. A like day follows, as midnight is no end."""
    window, periods = auction.window, len(auction.window)
    slope = 0.0 if may_set_price(auction) else auction.price_slope
    margin = _expected(past) - unit.cost if len(past) else np.zeros(periods)
    if traded:  # those prices have its own impact in them
        margin += slope * np.abs(np.mean([np.resize(day, periods) for day in traded], axis=0))
    days = 1 if window.is_last else 2
    buyer = Flexibility(max_energy=np.tile(unit.most, days), commitment=unit.commitment)
    return buyer.cheapest(
        _TIE - np.tile(margin, days),
        slope,
        peak_price=days * daily_peak_price(window) * (unit.sign > 0),
        peak=window.tariff.peak if window.tariff else 0.0,
    )


def _committed(
    auction: Auction, unit: OneWay, past: Floats, plan: Floats, traded: Sequence[Floats]
) -> _Steps:
    """Sell a planned run at any price, unless it can deliver any mix or might set the price."""
    state = unit.commitment
    may_switch = state.min_up == state.min_down == 1
    if (may_switch and unit.most.max() <= state.ramp) or may_set_price(auction):
        return _at_average_cost(unit, past, plan, traded)
    low, high = _band(unit, plan)
    steps = [(low, np.full(len(plan), -math.inf)), (high - low, unit.cost)]
    # No mix of offers this small breaks its ramp. With no prices to go by, it risks its times.
    if may_switch or not len(past):
        free = np.minimum(_reach(unit), unit.first_step) * (plan == 0)
        steps.append((free, unit.cost + _start_cost_per_mwh(unit, plan, traded)))
    return steps


def _at_average_cost(unit: OneWay, past: Floats, plan: Floats, traded: Sequence[Floats]) -> _Steps:
    """Offer all, with the cost of its starts, but ask less where it plans to run at a loss."""
    state, asked = unit.commitment, unit.cost + _start_cost_per_mwh(unit, plan, traded)
    expected, lowest = (_expected(past), past.min(axis=0)) if len(past) else (unit.cost,) * 2
    held = np.where(expected <= unit.cost, plan, np.minimum(plan, state.min_running))
    held = held * (expected < asked - _TIE)
    restart = state.start_cost / (state.min_running or math.inf)
    rest = np.maximum(_reach(unit) - held, 0)
    return [(held, np.minimum(unit.cost - restart, lowest)), (rest, asked)]


def _start_cost_per_mwh(unit: OneWay, plan: Floats, traded: Sequence[Floats]) -> float:
    """Spread its starts over what it has lately traded, or else plans, or else its shortest run."""
    state = unit.commitment
    for sizes, before in ((np.abs(np.concatenate([*traded, []])), 0.0), (plan, state.last)):
        if sizes.any():
            starts = np.count_nonzero(np.diff(1 * (sizes > 0), prepend=before > 0) > 0)
            return float(state.start_cost * starts / sizes.sum())
    shortest = min(unit.first_step, unit.most.max()) * state.min_up
    return state.start_cost / (shortest or math.inf)


def _reach(unit: OneWay) -> Floats:
    """Return the most that it can get to in each period, from its state."""
    state, reach = unit.commitment, np.zeros(len(unit.most))
    last, wait = state.last, 0 if state.last else max(state.min_down - state.held, 0)
    for period in range(wait, len(reach)):
        reach[period] = last = min(
            last + state.ramp if last else unit.first_step, unit.most[period]
        )
    return reach


def _band(unit: OneWay, plan: Floats) -> tuple[Floats, Floats]:
    """Return limits around a plan, within which every schedule keeps to the ramp."""
    state, is_on = unit.commitment, plan > 0

    def neighbours(sizes: Floats) -> Floats:
        return np.array([np.append(state.last, sizes[:-1]), np.append(sizes[1:], sizes[-1])])

    def highest(from_neighbours: Floats) -> Floats:
        limits = np.where(neighbours(plan) > 0, from_neighbours, unit.first_step).min(axis=0)
        high: Floats = np.maximum(np.minimum(limits, unit.most), plan) * is_on
        return high

    # Neighbours first share what the plan leaves of the ramp, and then take what is left over.
    high = highest((plan + neighbours(plan) + state.ramp) / 2)
    low = np.minimum(np.maximum(neighbours(high).max(axis=0) - state.ramp, state.min_running), plan)
    return low, highest(neighbours(low) + state.ramp)
