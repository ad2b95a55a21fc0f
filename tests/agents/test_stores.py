"""The policy for a store, against every path of a short window and against a fine grid."""

import itertools
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from marketsim.agents.arbitrage import Arbitrage
from marketsim.agents.bi import BI
from small_markets import S_CURVE, seeds

from marketsim import (
    Belief,
    Commitment,
    Flexibility,
    Observation,
    PriceCurve,
    Shortfall,
    Signal,
    Status,
    Store,
    Unit,
    Window,
)

PERIODS = 4
ONES = np.ones(PERIODS)


def battery(rng):
    one_way, power = rng.choice([1, 0.95, 0.7]), rng.uniform(5, 30, 2)
    low, high = rng.choice([0, 5]), rng.choice([20, 60, 300])
    store = Store(
        level=rng.uniform(low, high),
        low=low,
        high=high,
        charge=one_way * ONES,
        discharge=one_way,
        keep=rng.choice([1, 0.98]),
        end_value=rng.normal(40, 30),
    )
    limits = {"max_energy": power[0] * ONES, "min_energy": -power[1] * ONES}
    return Flexibility(**limits, output_cost=rng.choice([0, 10]) * ONES, store=store)


def building(rng):
    store = Store(
        level=rng.uniform(18, 23),
        low=19,
        high=22,
        charge=rng.uniform(0.08, 0.12, PERIODS),
        keep=0.95,
        drain=rng.uniform(-0.5, 0.5, PERIODS),
        band_cost=rng.choice([50, 3000]),
        end_value=400.0,
    )
    return Flexibility(max_energy=20 * ONES, store=store)


def tank(rng):
    """It runs at 8 MWh or more, and pays to start."""
    drain = rng.uniform(0, 15, PERIODS)
    store = Store(level=10.0, high=30.0, charge=ONES, drain=drain, shortage_cost=90, end_value=30.0)
    limits = Commitment(min_running=8.0, start_cost=rng.choice([0, 200]))
    return Flexibility(max_energy=20 * ONES, store=store, commitment=limits)


def window_of(kind, seed):
    rng = np.random.default_rng(seed)
    own, prices = kind(rng), rng.normal(40, 45, PERIODS).round()
    shape = {"slope": rng.choice([0, 0.46, 2.4])} if seed % 3 else {"points": S_CURVE}
    is_dual = seed % 4 == 1
    return Window(
        times=tuple(datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=it) for it in range(4)),
        energy=0.0,
        max_energy=own.max_energy[0],
        min_energy=own.min_energy,
        schedule=rng.uniform(own.min_energy, own.max_energy) * (rng.random(PERIODS) < 0.6),
        da_price=prices,
        da_volume=1000 * ONES,
        price_curves=tuple(
            PriceCurve(it, **shape, helping_price=it if is_dual else None) for it in prices
        ),
        published=PERIODS,
        shortfall=Shortfall(0, 0),
        belief=Belief(rng.normal(0, 40, 2), rng.dirichlet([3, 3])),
        rng=rng,
        unit=Unit(role="battery"),
        flexibility=own,
        is_last=True,
    )


def limits(own, period, level):
    store = own.store
    least, most = own.min_energy[period] + 0 * level, own.max_energy[period] + 0 * level
    if store.band_cost is None:
        idle = level * store.keep - store.drain[period]
        least = np.maximum(least, -np.maximum(idle - store.low, 0) * store.discharge)
        most = np.minimum(most, np.maximum(store.high - idle, 0) / store.charge[period])
    return least, most


def step(window, period, level, was_on, imbalance, energy):
    """Return a period's cost, and the next level."""
    own, store = window.flexibility, window.flexibility.store
    deviation = energy - window.schedule[period]
    cost = window.price_curves[period].settle(imbalance + deviation, deviation) * deviation
    cost = cost + own.output_cost[period] * np.maximum(-energy, 0)
    if own.commitment and not was_on:
        cost = cost + own.commitment.start_cost * (energy > 0)
    flow = np.where(energy > 0, energy * store.charge[period], energy / store.discharge)
    after = level * store.keep - store.drain[period] + flow
    within = np.clip(after, store.low, store.high)
    if store.band_cost is None:
        return cost + store.shortage_cost * np.maximum(within - after, 0), within
    return cost + store.band_cost * np.abs(within - after), after


def expected_cost(window, act):
    """Follow every path of the imbalance."""
    own, belief = window.flexibility, window.belief

    def rest(period, level, last):
        if period == PERIODS:
            return -own.store.end_value * (level - own.store.level)
        least, most = map(float, limits(own, period, level))
        state, total = own.commitment and replace(own.commitment, last=last), 0.0
        for imbalance, weight in zip(belief.values, belief.weights, strict=True):
            seen = imbalance if window.signal.is_exact else 0.0
            quote = window.da_price[period], 1000.0, seen, window.price_curves[period]
            amounts = most, window.schedule[period], most, PERIODS - period
            obs = Observation(
                window.times[period], *amounts, *quote, window, least, level, Status(None, state)
            )
            energy = act(obs)
            assert obs.nearest(energy) == pytest.approx(energy, abs=1e-9)
            cost, after = step(window, period, level, last > 0, imbalance, energy)
            total += weight * (cost + rest(period + 1, float(after), abs(energy)))
        return total

    return rest(0, own.store.level, 0.0)


def cost_with(agent, window):
    agent.plan(window)
    return expected_cost(window, agent.act)


def optimum(window):
    own, store, belief = window.flexibility, window.flexibility.store, window.belief
    span = (store.low, store.high) if store.band_cost is None else (12, 32)
    levels = np.linspace(*span, 601)
    values = np.tile(-store.end_value * (levels - store.level), (2, 1))
    running = own.commitment.min_running if own.commitment else 0.0
    for period in reversed(range(PERIODS)):
        least, most = limits(own, period, levels)
        moves = np.linspace(own.min_energy[period], own.max_energy[period], 161)
        moves = np.append(moves, [0, running, window.schedule[period]])
        moves = moves.clip(least[:, None], most[:, None])
        moves *= np.abs(moves) >= running
        earlier = np.zeros_like(values)
        for was_on, (imbalance, weight) in itertools.product(
            (0, 1), zip(belief.values, belief.weights, strict=True)
        ):
            cost, after = step(window, period, levels[:, None], was_on, imbalance, moves)
            off, on = (np.interp(after, levels, each) for each in values)
            earlier[was_on] += weight * (cost + np.where(moves > 0, on, off)).min(axis=1)
        values = earlier
    return np.interp(store.level, levels, values[0])


@pytest.mark.parametrize("kind", [battery, building, tank])
@pytest.mark.parametrize("seed", seeds(40, 6))
def test_the_policy_is_near_the_optimum_and_beats_the_schedule_idling_and_blindness(kind, seed):
    window = window_of(kind, seed)
    cost = cost_with(BI(), window)
    kept = expected_cost(window, lambda obs: obs.nearest(obs.scheduled))
    idle = expected_cost(window, lambda obs: 0.0)
    blind = cost_with(BI(), replace(window, signal=Signal(std=1e9)))
    best = optimum(window)
    slack = 0.01 * (kept - best) + 0.5
    assert cost == pytest.approx(best, abs=slack + 0.002 * abs(best))
    assert max(cost, blind) <= min(kept + 1e-6, idle + slack)
    assert cost <= blind + slack


@pytest.mark.parametrize("seed", range(3))
def test_a_lone_arbitrage_acts_as_bi_does(seed):
    window = window_of(battery, seed)
    assert cost_with(Arbitrage(), window) == cost_with(BI(), window)
