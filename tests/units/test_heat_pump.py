"""A heat pump's temperature, thermostat, costs and checks."""

import numpy as np
import pytest
from lone_units import WATCHED, alone, scripted
from small_markets import account, flat, unit

import marketsim
from marketsim import InputError

HOUSE = unit(
    "house", power=10, heat_capacity=20, heat_loss=1, outdoor=3, comfort=[19, 23], discomfort_cost=7
)


def run(keys, data=None, **changes):
    return marketsim.run(alone("heat_pumps", keys, flat() if data is None else data, **changes))


@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("loss", [0, 1, 50])
def test_the_temperature_follows_the_differential_equation(step, loss):
    keys = scripted(HOUSE | {"heat_loss": loss, "heat_demand": 5}, 2 * step / 60)
    books = account(run(keys, flat(step=step), clock__step_minutes=step, clock__days=1), "house")
    hours = np.arange(len(books) + 1) * step / 60
    if loss:  # 2 MW give 6 of heat, of which 1 is left over
        settled = 3 + 1 / loss
        exact = settled + (21 - settled) * np.exp(-loss * hours / 20)
    else:
        exact = 21 + hours / 20
    np.testing.assert_allclose([obs.stored for obs in WATCHED], exact[:-1])
    outside = np.maximum(19 - exact[1:], 0)
    np.testing.assert_allclose(books.shortfall_cost, 7 * outside * step / 60, atol=1e-9)


def test_the_thermostat_buys_and_takes_what_holds_its_setpoint():
    outdoor, cop = np.resize([3.0, 9, 15], 24), np.resize([2.0, 4], 24)
    keys = HOUSE | {"outdoor": {"column": "air"}, "cop": list(cop), "setpoint": 20}
    books = account(run(keys, flat().assign(air=np.tile(outdoor, 6))), "house")
    np.testing.assert_allclose(books.metered, np.tile((20 - outdoor) / cop, 3))
    np.testing.assert_allclose(books.scheduled, books.metered)
    assert not books.shortfall_cost.any()


def test_it_buys_for_the_forecast_and_heats_for_the_weather():
    keys = HOUSE | {"outdoor": {"column": "air", "forecast": "guess"}}
    books = account(run(keys, flat().assign(air=3, guess=9)), "house")
    np.testing.assert_allclose(books.scheduled, 4)
    np.testing.assert_allclose(books.metered, 6)


def test_its_agent_plans_on_the_forecast_and_feels_the_present():
    demand = {"heat_loss": 0, "heat_demand": {"column": "heat", "forecast": "guess"}}
    run(scripted(HOUSE | demand, 0), flat().assign(heat=10, guess=4))
    assert set(WATCHED[0].window.flexibility.store.drain) == {4 / 20}
    assert WATCHED[0].status.drain == 10 / 20


@pytest.mark.parametrize("last", [0, 10])
def test_ending_colder_or_warmer_is_no_gain_at_a_flat_price(last):
    keys = scripted(HOUSE, *[6] * 23, last)
    books = account(run(keys, clock__days=1, real_time__slope=0), "house")
    assert books.rt_bill.sum() == pytest.approx(50 * (last - 6))
    assert books.stored_energy_cost.sum() == pytest.approx(-books.rt_bill.sum())


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, None),
        ({"heat_demand": [0] * 23 + [60]}, None),  # heating ahead rides it out
        # From 21 it falls towards 18, and passes 19 after 20 ln 3 = 21.97 hours.
        ({"power": 5}, "house.power cannot hold 19 °C, even by heating ahead, in 51 of 72 periods"),
        # It rises towards 30, and passes 23 after 20 ln(9/7) = 5.03 hours.
        ({"outdoor": 30}, "unheated in 67 of 72 periods, first at 2024-07-01 05:00"),
        ({"heat_loss": 0}, "heat_pumps.house.outdoor is not used"),
    ],
)
def test_a_band_that_cannot_be_held_gets_a_note(changes, note):
    notes = [each for each in run(HOUSE | changes).summary["notes"] if "heat_pumps" in each]
    assert [note in each for each in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"comfort": [23, 19]}, r"house: comfort is \[23, 19\]"),
        ({"comfort": 21}, "house.comfort: give the lowest and the highest"),
        ({"setpoint": 25}, "house: setpoint is 25, outside comfort"),
        ({"outdoor": None}, "house.outdoor: missing"),
        ({"outdoor": [1, 2]}, "house.outdoor: give one number, one for each of the 24 hours"),
        ({"outdoor": {"column": "air", "forcast": "x"}}, "^[^\n]*outdoor.forcast: unknown key.*$"),
        ({"outdoor": {"column": "air"}}, "heat_pumps.house.outdoor names it"),
        ({"cop": 0}, "house.cop: with 0 it gives no heat"),
        ({"cop": {"column": "imbalance"}}, "line 50.*heat_pumps.house.cop"),
        ({"heat_capacity": 0}, "house.heat_capacity: should be greater than 0"),
    ],
)
def test_impossible_input_names_its_key(changes, error):
    with pytest.raises(InputError, match=error):
        run(HOUSE | changes)
