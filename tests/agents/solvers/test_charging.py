"""The kernels that plan a fleet, against a linear program and against plain backward induction."""

import numpy as np
import pytest
from marketsim.agents._solvers.charging.flow import cheapest_plan, rising
from marketsim.agents._solvers.charging.values import worth_now
from scipy.optimize import linprog
from small_markets import seeds


@pytest.mark.parametrize("seed", seeds(200, 25))
def test_the_joint_plan_costs_what_a_linear_program_finds(seed):
    rng = np.random.default_rng(seed)
    periods, cars, cells, shortfall = *rng.integers(1, 10, 3), rng.uniform(50, 200)
    limits = rng.uniform(0, 4, (periods, cars)) * (rng.random((periods, cars)) < 0.5)
    energy = rng.uniform(0, 8, cars)
    caps = np.where(rng.random(periods) < 0.5, rng.uniform(0, 6, periods), np.inf)
    edges = np.cumsum(rng.uniform(0.1, 2, (periods, cells + 1)) * (np.arange(cells + 1) > 0), 1)
    prices = np.sort(rng.normal(50, 60, (periods, cells)).round(-1))
    plan, cost = cheapest_plan(limits, energy, edges, prices, caps, np.full(cars, shortfall), 0.0)

    widths = np.diff(edges)
    widths[:, -1] = np.inf
    in_period = np.kron(np.eye(periods), np.ones(cars))
    sums = np.vstack([in_period, np.tile(np.eye(cars), periods)])
    best = linprog(
        np.append(np.full(limits.size, -shortfall), prices),
        A_ub=np.hstack([sums, np.zeros((len(sums), prices.size))]),
        b_ub=np.append(caps.clip(max=1e6), energy),
        A_eq=np.hstack([in_period, -np.kron(np.eye(periods), np.ones(cells))]),
        b_eq=np.zeros(periods),
        bounds=[(0, most) for most in np.append(limits, widths)],
    )
    assert cost == pytest.approx(best.fun + shortfall * energy.sum(), abs=1e-6)
    bought = (plan.sum(axis=1)[:, None] - edges[:, :-1]).clip(0, widths)
    assert np.sum(bought * prices) + shortfall * (energy.sum() - plan.sum()) == pytest.approx(cost)
    assert plan == pytest.approx(plan.clip(0, limits))
    assert (sums @ plan.ravel() <= np.append(caps, energy) + 1e-9).all()


def test_a_cost_that_is_not_convex_is_bridged():
    slopes = rising(np.array([[0.0, 1, 2, 4, 5]]), np.array([[0.0, 1, 7, 7, 12]]))
    assert slopes.tolist() == [[1, 2, 2, 5]]


def expected_costs(bills, limits, needed, shortfall):
    """By what is still needed, in whole units. `bills` is by period, reading and units taken."""
    value = shortfall * np.arange(needed + 1.0)
    for period, limit in zip(bills[::-1], limits[::-1], strict=True):
        options = (np.arange(min(limit, left) + 1) for left in range(needed + 1))
        value = np.array(
            [(period[:, it] + value[at - it]).min(1).mean() for at, it in enumerate(options)]
        )
    return value


@pytest.mark.parametrize("seed", seeds(30, 5))
@pytest.mark.parametrize("cars", [1, 3])
def test_cars_that_are_alike_are_valued_exactly_with_their_price_impact(seed, cars):
    rng = np.random.default_rng(seed)
    periods, needed, edges = rng.integers(2, 7), 12, np.arange(5.0)
    limits = np.append(np.full(periods - 1, 4), rng.integers(1, 5))
    bills = (rng.normal(50, 30, (periods, 4, 1)) + rng.uniform(0, 9) * edges) * edges
    each = np.repeat(limits[:, None] / cars, cars, axis=1)
    energy, power, linear = (np.full(cars, it) for it in (needed / cars, 4 / cars, 150.0))
    market = np.full(periods, np.inf), np.tile(edges, (periods, 1)), bills.reshape(-1, 5)
    plan = np.repeat(limits[:, None] // 2 / cars, cars, axis=1)
    steps = worth_now(each, plan, energy, power, *market, linear, 0.0, needed + 1)

    later = np.diff(expected_costs(bills[1:], limits[1:], needed, 150))[-4:]
    _, size, price, _ = steps[(steps[:, 0] == 0) & (steps[:, 1] > 1e-9)].T
    assert size == pytest.approx(1 / cars)
    assert price == pytest.approx(later)
