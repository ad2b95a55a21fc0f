"""Small random units, and what any plans cost them by the engine's own physics."""

import itertools

import numpy as np

from marketsim._api.flexibility import Commitment, Flexibility, Sessions, Shortfall, Store
from marketsim._units.physics import Physics

PERIODS = 5
ONES = np.ones(PERIODS)


def battery(rng):
    loss, keep = rng.choice([1, 0.5]), rng.choice([1, 1, 0.75])
    level, value = rng.integers(1, 5), rng.integers(0, 60)
    store = Store(
        level=level, high=4, charge=loss * ONES, discharge=loss, keep=keep, end_value=value
    )
    wear = rng.choice([0, 7]) * ONES
    return Flexibility(max_energy=3 * ONES, min_energy=-2 * ONES, output_cost=wear, store=store)


def tank(rng):
    costs = [{"band_cost": 30}, {"shortage_cost": 40}][rng.integers(2)]
    drain = rng.integers(-2, 5, PERIODS).astype(float)
    store = Store(level=3, low=1, high=5, charge=2 * ONES, drain=drain, end_value=25, **costs)
    return Flexibility(max_energy=3 * ONES, store=store)


def plant(rng):
    least, last = rng.integers(1, 3), rng.choice([0, 2, 4])
    up, down, held = rng.integers(1, 4, 3).tolist()
    rules = Commitment(
        min_running=least,
        ramp=rng.choice([1, 2, np.inf]),
        start_cost=rng.choice([0, 50]),
        min_up=up,
        min_down=down,
        last=last,
        held=held,
    )
    available = rng.choice([4.0, 4, 4, 4, 2, 1, 0], PERIODS)
    return Flexibility(
        max_energy=0 * ONES, min_energy=-available, output_cost=20 * ONES, commitment=rules
    )


def switched_load(rng):
    demand = Sessions(
        energy=rng.integers(1, 12, 1).astype(float),
        max_energy=np.array([3.0]),
        arrival=np.array([1.0]),
        departure=np.array([5.0]),
        shortfall=Shortfall(40, rng.choice([0, 3])),
    )
    rules = Commitment(min_running=rng.integers(2, 4))
    return Flexibility(max_energy=3 * ONES, sessions=demand, commitment=rules)


UNITS = [battery, tank, plant, switched_load]


def every_plan(unit):
    """All whole energies, by plan and period."""
    limits = zip(unit.min_energy, unit.max_energy, strict=True)
    return np.array(list(itertools.product(*(np.arange(low, high + 1) for low, high in limits))))


def own_costs(unit, plans):
    """Infinite for a plan that the engine would clip."""
    physics, cost = Physics([unit], (len(plans), 1)), np.zeros(len(plans))
    smallest = unit.commitment.min_running if unit.commitment else 0
    for period, energy in enumerate(plans.T[..., None]):
        rated = unit.min_energy[[period]], unit.max_energy[[period]]
        least, most, room = physics.limits(period, *rated)
        fits = (least - 1e-7 <= energy) & (energy <= np.minimum(most, room) + 1e-7)
        fits &= (energy == 0) | (np.abs(energy) >= smallest - 1e-7)
        spent = sum(physics.take(period, energy, 1e-9).values())
        spent += unit.output_cost[period] * (-energy).clip(min=0)
        cost += np.where(fits, spent, np.inf)[:, 0]
    if store := unit.store:
        cost -= store.end_value * (physics.stores.level[:, 0] - store.level)
    if (demand := unit.sessions) is not None:
        unmet = demand.energy[0] - plans.sum(axis=1)
        cost += np.where((unmet > -1e-7) & (plans[:, 0] == 0), demand.shortfall(unmet), np.inf)
    return cost
