"""`bi` and `bidder` with a fleet."""

import numpy as np
import pytest
from small_fleets import cost, fleet, ledger, run_by, taken
from small_markets import S_CURVE, account, flat, seeds, series

import marketsim

PRICE_TAKER = {"real_time.slope": 0}
NIGHT = [50, 30, 10, 20, 40] + [60] * 19


def daily(*car, days=range(3)):
    arrival, departure, *rest = car
    return [(24 * day + arrival, 24 * day + departure, *rest) for day in days]


def test_a_car_takes_its_cheapest_hours_once_tomorrows_prices_are_out():
    prices = np.full(6 * 24, 60.0)
    prices[48 + np.array([2, 20, 27, 28, 31])] = 5, 40, 20, 30, 10
    rows = ledger(fleet((18, 31.5, 9, 4), data=flat(prices), changes=PRICE_TAKER), "bi")
    assert taken(rows) == {27: 4, 28: 3, 31: 2}


def test_a_car_that_only_just_has_time_is_met_in_dear_hours():
    cars = (1 + 7 / 60, 4 + 13 / 60, 11.47, 3.7), (5.5, 8.25, 10.99, 4), (9, 11.001, 8, 4)
    scenario = fleet(*cars, scale=1, data=flat([999, 5, 700]), changes=PRICE_TAKER)
    rows = ledger(scenario, "bi")
    assert rows.metered.sum() == pytest.approx(0.03046, rel=1e-9)
    assert not rows.shortfall_cost.any()


def test_energy_is_left_unmet_where_that_is_cheaper():
    keys = {"shortfall": {"linear": 20, "quadratic": 5000}, "changes": PRICE_TAKER}
    rows = ledger(fleet((1, 9, 8, 4), **keys), "bi")
    assert rows.metered.sum() == pytest.approx(8 - (50 - 20) / (2 * 5), abs=0.15)


def test_its_own_impact_spreads_the_energy_until_the_marginal_costs_are_equal():
    cars = [(0, 5, 3, 9), (0, 5, 6, 9), (0, 4, 6, 9)]
    rows = ledger(fleet(*cars, data=flat(NIGHT), changes={"real_time.slope": 2}), "bi")
    assert rows.metered[:5].tolist() == pytest.approx([0, 2.5, 7.5, 5, 0], abs=0.25)


@pytest.mark.parametrize(("price", "now"), [(29, 4), (31, 0)])
def test_it_waits_for_the_chance_of_a_long_grid(price, now):
    # With two later chances of 10 or 90, waiting costs 10/2 + 50/2.
    data = flat([price] + [50] * 23)
    real_time = {"rule": "curve", "points": [[-100, -40], [-50, 0], [50, 0], [100, 40]]}
    keys = {"belief": {"values": [-500, 500]}, "changes": {"real_time": real_time}}
    assert ledger(fleet((0, 3, 4, 4), data=data, **keys), "bi").metered[0] == pytest.approx(now)


def test_it_keeps_room_at_a_site_for_the_cars_that_came_on_earlier_days():
    cars = daily(0.5, 5, 4, 4) + daily(2, 4, 8, 4)
    scenario = fleet(*cars, max_power=4, data=flat(NIGHT), changes=PRICE_TAKER)
    assert taken(ledger(scenario, "bi")[24:48]) == {25: 4, 26: 4, 27: 4}


def test_it_weighs_a_tariff_and_the_months_peak():
    def run(**tariff):
        scenario = fleet(*daily(0, 5, 6, 6), data=flat(NIGHT), tariff=tariff, changes=PRICE_TAKER)
        return ledger(scenario, "bi").metered[24:29].tolist()

    assert run(**{"import": [0, 0, 25] + [0] * 21}) == pytest.approx([0, 0, 0, 6, 0])
    # A day's share is 45. A lower peak costs 30 with three hours in use, and 60 with four.
    assert run(peak=3 * 45) == pytest.approx([0, 2, 2, 2, 0], abs=0.3)


def test_it_leaves_the_connection_to_its_owners_other_units():
    load = {"name": "oven", "energy": 3, "max_power": 3, "window": ["02:00", "03:00"]}
    load |= {"shortfall": {"linear": 500}, "owner": "acme"}
    changes = {"loads": [load], "owners": [{"name": "acme", "import_limit": 4}], **PRICE_TAKER}
    rows = ledger(fleet((0, 5, 6, 4), data=flat(NIGHT), owner="acme", changes=changes), "bi")
    assert taken(rows) == {1: 1, 2: 1, 3: 4}


def test_bidder_learns_to_buy_what_it_will_take():
    changes = {"clock.days": 6, "real_time.slope": 3}
    scenario = fleet(*daily(18, 29, 6, 4, days=range(6)), data=flat(NIGHT, days=9), changes=changes)
    last = ledger(scenario, "bidder")[120:]
    assert last.scheduled[:5].tolist() == pytest.approx([0, 0, 4, 2, 0], abs=1e-6)
    assert last.metered[:5].tolist() == pytest.approx([0, 0, 4, 2, 0], abs=0.1)


def random_fleet(seed):
    """Its belief is the distribution from which each period's imbalance is drawn."""
    rng = np.random.default_rng(seed)
    values = rng.choice([0, 5, 40]) * np.array([-1.5, -0.5, 0.5, 1.5])
    data = series(days=13, seed=seed)
    data["imbalance"] = rng.choice(values, len(data))
    data["da_price"] = 50 + (data.da_price - 50) * rng.choice([0, 0.2, 1])
    real_time = [
        {"rule": "slope", "slope": float(rng.choice([0.5, 5, 50]))},
        {"rule": "slope", "slope": float(rng.choice([0.5, 5, 50])), "settlement": "dual"},
        {"rule": "curve", "points": S_CURVE},
    ][seed % 3]
    keys = {"sessions": {"cars": int(rng.choice([3, 30]))}, "shortfall": {"linear": 5000}}
    keys |= {"max_power": keys["sessions"]["cars"] * 0.6} if rng.random() < 0.3 else {}
    keys |= {"tariff": {"import": 10, "peak": 300}} if rng.random() < 0.3 else {}
    keys |= {"signal": {"kind": "noisy", "std": 20}} if rng.random() < 0.3 else {}
    changes = {"seed": seed, "clock.days": 10, "real_time": real_time}
    return fleet(data=data, belief={"values": values.tolist()}, changes=changes, **keys)


@pytest.mark.parametrize("seed", seeds(12, 1))
def test_with_a_right_belief_it_does_no_worse_than_charging_on_arrival(seed):
    scenario = random_fleet(seed)
    result = run_by("bi", scenario)
    # Under a site limit, waiting is a bet on who comes, and the belief does not cover that.
    luck = 0.01 if scenario.ev_fleets[0].max_power else 0.0
    assert cost(account(result, "cars")) <= cost(ledger(scenario)) * (1 + luck)
    assert not result.summary["clipped_actions"]


@pytest.mark.parametrize("agent", ["bi", "bidder"])
@pytest.mark.parametrize("prices", [50, NIGHT], ids=["flat", "varied"])
def test_it_keeps_near_an_exact_schedule_that_is_dear_to_leave(agent, prices):
    days = range(-3, 3)
    cars = daily(17, 31, 10, 4, days=days) + daily(19.5, 30, 7, 3, days=days)
    scenario = fleet(*cars, data=flat(prices), changes={"real_time.slope": 200})
    assert cost(ledger(scenario, agent)) <= cost(ledger(scenario)) + 0.005


@pytest.mark.slow
def test_on_the_shared_sessions_bi_meets_every_car_and_gets_nearly_all_the_saving(shared):
    keys = {"name": "cars", "sessions": shared / "data/charging_sessions.csv"}
    changes = {"loads": [], "ev_fleets": [keys], **PRICE_TAKER}
    rows = ledger(marketsim.load_scenario(shared / "data/denmark.toml", changes), "bi")
    assert not rows.shortfall_cost.any()
    assert 0.95 <= (18_697.82 - cost(rows)) / (18_697.82 - 13_062.90) <= 1
