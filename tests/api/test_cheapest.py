"""A flexibility's cheapest plan."""

from dataclasses import replace

import numpy as np
import pytest
from flexibilities import ONES, PERIODS, UNITS, every_plan, own_costs
from small_markets import seeds

from marketsim._api.flexibility import Commitment, Flexibility, Sessions, Shortfall, Store

STORE = Store(level=10.0, high=20.0, charge=0.8 * ONES)
BATTERY = Flexibility(max_energy=2 * ONES, min_energy=-2 * ONES, store=STORE)


@pytest.mark.parametrize("make", UNITS)
@pytest.mark.parametrize("seed", seeds(60, 12))
def test_it_is_possible_and_no_plan_of_whole_energies_costs_less(make, seed):
    rng = np.random.default_rng(seed)
    unit, prices = make(rng), rng.integers(-60, 100, PERIODS)
    slope, peak_price = rng.choice([0, 4]) * rng.random(PERIODS), rng.choice([0, 30])
    found = unit.cheapest(prices, slope, peak_price=peak_price, peak=1)
    plans = np.vstack([found, every_plan(unit)])
    costs = own_costs(unit, plans) + ((prices + slope * plans) * plans).sum(axis=1)
    costs += peak_price * (plans.max(axis=1) - 1).clip(min=0)
    assert costs[0] <= costs[1:].min() + 0.02


def test_a_slope_spreads_the_energy_until_the_marginal_prices_are_equal():
    # 10 + 2·P₁ = 14 + 2·P₂ = 30, which a stored MWh is worth.
    store = Store(level=0, high=99, charge=np.ones(2), end_value=30)
    found = Flexibility(max_energy=np.full(2, 50.0), store=store).cheapest([10, 14], 1)
    assert found == pytest.approx([10, 8], abs=0.002)


def test_a_full_battery_burns_no_energy_within_a_period_of_negative_prices():
    full = replace(BATTERY, store=replace(STORE, level=20.0, end_value=0.0)).during(range(2))
    assert full.cheapest(-100) == pytest.approx([-1.6, 2])


def test_it_sells_nothing_that_self_discharge_has_taken_below_the_least_charge():
    store = Store(level=10, low=10, high=20, charge=ONES, keep=0.9, end_value=0)
    unit, prices = replace(BATTERY, store=store), [50, 50, 1, 200, 90]
    assert np.isfinite(own_costs(unit, unit.cheapest(prices)[None]))


def test_with_nothing_to_gain_it_moves_nothing():
    assert not replace(BATTERY, store=replace(STORE, charge=ONES)).cheapest(50).any()


@pytest.mark.parametrize(("level", "taken"), [(14, 5), (20, 10), (10, 0), (-5, -10)])
def test_a_store_ends_as_near_as_it_can_to_the_level_asked_for(level, taken):
    assert BATTERY.cheapest(50, end_level=level).sum() == pytest.approx(taken)


def test_sessions_share_a_limit_and_one_that_stays_can_wait():
    cars = Sessions(
        energy=np.array([3.0, 4, 5]),
        max_energy=np.array([2.0, 2, 5]),
        arrival=np.array([-1, 0.5, 4]),
        departure=np.array([3.0, 3, 9]),
        shortfall=Shortfall(1000, 0),
    )
    fleet = Flexibility(max_energy=3 * ONES, sessions=cars)
    assert fleet.cheapest([10, 30, 20, 5, 90]) == pytest.approx([3, 1, 3, 0, 0])
    assert fleet.cheapest([10, 30, 20, 5, 1]) == pytest.approx([3, 1, 3, 0, 3])


def test_a_full_store_stops_a_unit_that_was_to_stay_on():
    rules = Commitment(min_running=2, min_up=9, last=2, held=1)
    store = Store(level=0, high=4, charge=ONES, end_value=100)
    unit = Flexibility(max_energy=2 * ONES, store=store, commitment=rules)
    assert unit.cheapest([1, 2, 3, 4, 5]).tolist() == [2, 2, 0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": [1, 2]}, "prices has 2 values for 5 periods"),
        ({"prices": np.nan}, "prices holds NaN"),
        ({"prices": 1, "slope": -1}, "negative"),
        ({"prices": 1, "end_level": 3}, "no store"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Flexibility(max_energy=ONES).cheapest(**arguments)
