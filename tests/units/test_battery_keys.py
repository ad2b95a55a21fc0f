"""A battery's wear, limits, self-discharge and the value of its charge, in worked numbers."""

import numpy as np
import pytest
from lone_units import WATCHED, alone, scripted
from small_markets import account, flat, series, unit

import marketsim

STORE = unit("store", power=10, capacity=40, efficiency=0.81)


def books(keys, *actions, data=None, **changes):
    scenario = alone("batteries", scripted(STORE | keys, *actions), data, **changes)
    return account(marketsim.run(scenario), "store")


def test_wear_falls_on_what_is_delivered():
    assert list(books({"wear_cost": 7}, 5, -3).production_cost[:2]) == [0, 21]


def test_each_direction_has_its_power_and_the_charge_its_limits():
    keys = {"charge_power": 8, "discharge_power": 25, "min_charge": 0.1, "max_charge": 0.8}
    metered = books(keys | {"power": None}, 99, 99, 99, -99, -99, -99).metered
    assert list(metered[:6]) == pytest.approx([8, 4.8 / 0.9, 0, -25, -0.2, 0])
    assert [WATCHED[at].stored for at in (0, 2, 5)] == pytest.approx([20, 32, 4])


@pytest.mark.parametrize("step", [15, 60])
def test_self_discharge_is_a_share_a_day_and_stops_at_the_least_charge(step):
    keys = {"self_discharge": 0.2, "min_charge": 0.35}
    books(keys, 0, data=flat(step=step), clock__step_minutes=step)
    assert [obs.stored for obs in WATCHED[:: 24 * 60 // step]] == pytest.approx([20, 16, 14])


@pytest.mark.parametrize("end_value", [None, 0, 120])
def test_the_change_in_charge_counts_at_the_mean_price_or_the_stated_value(end_value):
    data, actions = series(), np.random.default_rng(1).uniform(-9, 9, 72).tolist()
    rows = books({"end_value": end_value}, *actions, data=data)
    gained = np.where(rows.metered > 0, rows.metered * 0.9, rows.metered / 0.9).sum()
    price = data.da_price[48:120].mean() if end_value is None else end_value
    assert abs(gained) > 1
    assert rows.stored_energy_cost.sum() == pytest.approx(-gained * price)


def test_the_last_settlement_tells_the_room_that_is_left():
    told = []

    class Filler(marketsim.Agent):
        def act(self, obs):
            return 0.1

        def learn(self, settlement):
            told.append(settlement.remaining)

    marketsim.run(alone("batteries", STORE | {"agent": Filler}))
    np.testing.assert_allclose(told, 20 / 0.9 - 0.1 * np.arange(1, 73))


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"min_charge": 0.9, "max_charge": 0.1}, "store: min_charge is 0.9 and max_charge 0.1"),
        ({"max_charge": 90}, "store.max_charge: 90 is not a share"),
        ({"min_charge": 0.2, "initial": 0.1}, "store: initial is 0.1, outside"),
        ({"power": None, "charge_power": 5}, "store.power: missing"),
        ({"self_discharge": 1}, "store.self_discharge: should be less than 1"),
        ({"wear_cost": -1}, "store.wear_cost: should be greater than or equal to 0"),
    ],
)
def test_an_impossible_battery_names_its_key(keys, error):
    with pytest.raises(marketsim.InputError, match=error):
        books(keys, 0)
