"""Generators, renewables and batteries: their physics, their strategies and their refusals."""

import itertools

import numpy as np
import pytest
from small_markets import account, flat, generator, market, series, unit

import marketsim
from marketsim import InputError

STORE = unit("store", power=10, capacity=18, efficiency=0.81, initial=0)
WIND = unit("wind", kind="wind", capacity=100)
WATCHED = []


class Script(marketsim.Agent):
    def __init__(self, actions):
        self.actions = itertools.cycle(actions)

    def act(self, obs):
        WATCHED.append(obs)
        return next(self.actions)


def scripted(keys, *actions):
    WATCHED.clear()
    return keys | {"agent": "test_units:Script", "params": {"actions": actions}}


def alone(group, keys, data=None, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return market({"loads": [], group: [keys], **changes}, data)


def synthetic(keys, days=400, **changes):
    changes |= {"loads": [], "renewables": [keys], "clock.days": days, "utilities.count": 1}
    return marketsim.run(marketsim.load_scenario("crowding", changes))


def test_a_battery_keeps_to_its_power_its_capacity_and_its_losses():
    result = marketsim.run(alone("batteries", scripted(STORE, 99, 99, 99, -99, -99, -99)))
    assert account(result, "store").metered[:6].tolist() == pytest.approx([10, 10, 0, -10, -6.2, 0])
    assert [obs.stored for obs in WATCHED[:6]] == pytest.approx([0, 9, 18, 18, 18 - 10 / 0.9, 0])
    assert WATCHED[1].remaining == pytest.approx(10)
    assert WATCHED[0].window.unit == marketsim.Unit(role="battery", storage=18, efficiency=0.81)
    assert "99 MWh at 2024-07-01 00:00+02:00, when 0 to 10 was possible" in result.notes[-1]


def test_a_generator_pays_for_its_fuel_and_its_deviations():
    gas = scripted(generator("gas", 100, 30), -80, -150, 5)
    result = marketsim.run(alone("generators", gas, flat(price=50, imbalance=10)))
    rows = account(result, "gas")[:3]
    assert rows.metered.tolist() == [-80, -100, 0]
    assert rows.da_bill.tolist() == [-5000] * 3
    assert rows.rt_bill.tolist() == [(50 + 0.5 * 30) * 20, 0, (50 + 0.5 * 110) * 100]
    assert rows.production_cost.tolist() == [2400, 3000, 0]
    assert result.participants.role.tolist() == ["generator", *["utility"] * 3, "operator"]


def test_a_merchant_marks_up_its_offer_and_deviates_until_it_stops_paying():
    gas = generator("gas", 100, 55, agent="merchant", params={"markup": 10})
    data = flat(price=[50, 50, 60, 70], imbalance=[0, 90, 0, -100])
    rows = account(marketsim.run(alone("generators", gas, data)), "gas")[:4]
    assert rows.scheduled.tolist() == [0, 0, 0, -100]
    # Marginal revenue, λ + 0.5·m + δ, meets the cost of 55.
    assert rows.metered.tolist() == pytest.approx([0, -40, -5, -65])


def test_recorded_wind_sells_its_forecast_and_stops_below_its_cost():
    wind = WIND | {"forecast": {"column": "Expected"}, "output": {"column": "got"}}
    data = flat(price=[40, 40, -5]).assign(expected=0.5, got=[0.7, 0.2, 0.7] * 48)
    result = marketsim.run(alone("renewables", wind, data))
    assert account(result, "wind").scheduled[:3].tolist() == [-50, -50, 0]
    assert account(result, "wind").metered[:3].tolist() == pytest.approx([-70, -20, 0])
    assert result.periods.net_imbalance[:3].tolist() == pytest.approx([-20, 30, 0])
    assert result.notes == []


def test_a_renewables_agent_sees_its_forecast_ahead_and_its_output_only_when_it_comes():
    wind = scripted(WIND | {"forecast": {"column": "f"}, "output": {"column": "o"}}, 0)
    marketsim.run(alone("renewables", wind, flat().assign(f=0.5, o=0.25)))
    assert WATCHED[0].window.min_energy.tolist() == [-50] * 24
    assert WATCHED[0].min_energy == -25


def test_generated_wind_has_the_stated_mean_and_error():
    rows = account(synthetic(WIND | {"capacity_factor": 0.4, "forecast_error": 0.05}), "wind")
    share, error = -rows.scheduled / 100, (rows.metered - rows.scheduled) / 100
    assert share.mean() == pytest.approx(0.4, abs=0.05)
    assert rows.metered.between(-100, 0).all()
    assert abs(error.mean()) < 0.005
    assert error[share.between(0.4, 0.6)].std() == pytest.approx(0.05, rel=0.1)


def test_generated_solar_sleeps_at_night():
    rows = account(synthetic(WIND | {"kind": "solar"}), "wind")
    assert not rows.metered[~rows.time.dt.hour.between(6, 17)].any()
    assert -rows.metered.mean() / 100 == pytest.approx(0.15, abs=0.02)
    assert rows.groupby(rows.time.dt.hour).metered.mean().idxmin() in (11, 12)


def test_copies_share_the_weather_and_err_apart():
    result = synthetic(WIND | {"count": 2}, days=2)
    first, second = account(result, "wind-1"), account(result, "wind-2")
    assert first.scheduled.equals(second.scheduled)
    assert not first.metered.equals(second.metered)
    assert (
        account(synthetic(WIND | {"count": 3}, days=3), "wind-1").metered[:48].equals(first.metered)
    )


def test_arbitrage_schedules_and_delivers_the_worked_cycle():
    data = flat(price=[50] * 3 + [10] * 2 + [50] * 13 + [100, 99] + [50] * 4)
    rows = account(marketsim.run(alone("batteries", STORE, data)), "store")
    expected = np.zeros(24)
    expected[[3, 4, 18, 19]] = 10, 10, -10, -6.2
    np.testing.assert_allclose(rows.scheduled, np.tile(expected, 3), atol=1e-6)
    profit = -(rows.da_bill + rows.rt_bill).sum() / 3
    assert profit == pytest.approx(1000 + 6.2 * 99 - 200, rel=0.002)


def test_arbitrage_rests_when_the_spread_does_not_cover_its_losses():
    result = marketsim.run(alone("batteries", STORE, flat(price=[50, 60])))
    np.testing.assert_allclose(account(result, "store")[["scheduled", "metered"]], 0, atol=1e-9)


def test_a_battery_can_be_studied_like_a_load():
    changes = {"batteries": [unit("store", power=20, capacity=80)], "clock.days": 30}
    result = marketsim.compare(
        marketsim.load_scenario("realistic", changes | {"loads": []}), "arbitrage", loads="store"
    )
    assert result.comparison.verdict.tolist() == ["win"] * 3
    assert result.summary["passive"]["load_cost"] == 0


def test_a_generators_gain_counts_its_fuel():
    gas = generator("gas", 100, 55)
    scenario = alone("generators", gas, flat(price=50, imbalance=90))
    result = marketsim.compare(scenario, "merchant", loads="gas")
    # It sells 40 MWh an hour at 75: 5 under its cost when balanced, and 25 for the imbalance.
    assert result.comparison["mean"][0] == pytest.approx(24 * 40 * 20)
    assert result.breakdown["mean"][:3].tolist() == pytest.approx([-24 * 200, 24 * 1000, 0])


def test_a_market_may_have_no_unit_at_all():
    result = marketsim.run(market({"loads": []}))
    assert result.periods.net_imbalance.equals(result.periods.background_imbalance)
    with pytest.raises(InputError, match="--unit store"):
        marketsim.compare(alone("batteries", STORE), "arbitrage")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators": [generator("fleet", 1, 1)]}, "generators.fleet.name: 'fleet' is taken"),
        ({"batteries": [STORE], "renewables": [WIND | {"name": "store"}]}, "Rename the battery"),
        ({"generators": [generator("utility", 1, 1, count=2)]}, "'utility-1' is taken"),
        ({"generators": [generator("gas", 0, 1)]}, "generators.gas.capacity: with 0"),
        ({"generators": [generator("gas", -5, 1)]}, "capacity: with -5"),
        ({"generators": [unit("gas", capacity=5)]}, "gas.marginal_cost: missing"),
        ({"generators": generator("gas", 1, 1)}, "Head each generator with [[generators]]"),
        ({"generators.gas.capacity": 5}, "The scenario has no generators."),
        ({"day_ahead.clearing": "auction"}, "an auction needs sellers"),
        (
            {"day_ahead.clearing": "auction", "generators": [generator("gas", 1, 5000)]},
            "5000 cannot be offered between the price limits of -500 and 4000",
        ),
        ({"batteries": [STORE | {"efficiency": 90}]}, "like 0.9 for 90%"),
        ({"batteries": [STORE | {"efficiency": 0}]}, "store.efficiency: with 0"),
        ({"batteries": [STORE | {"initial": 5}]}, "store.initial: 5 is not a share"),
        ({"batteries": [STORE | {"max_power": 5}]}, "Did you mean 'power'?"),
        ({"batteries": [STORE | {"agent": "bi"}]}, "runs a load, and 'store' is a battery"),
        ({"generators": [generator("gas", 1, 1, params={"markup": 1})]}, "for another agent"),
        ({"loads.fleet.agent": "arbitrage"}, "runs a battery, and 'fleet' is a load"),
        ({"renewables": [WIND | {"kind": "tidal"}]}, "should be 'wind' or 'solar'"),
        ({"renewables": [WIND | {"kind": "solar", "capacity_factor": 0.5}]}, "more sun"),
        ({"renewables": [WIND | {"output": {"column": "x"}}]}, "needs its forecast"),
        ({"renewables": [WIND | {"forecast": {"column": "da_volume"}}]}, "outside 0 to 1"),
    ],
)
def test_an_impossible_unit_is_refused_before_the_run(changes, message):
    with pytest.raises(InputError) as refused:
        marketsim.run(market(changes, series()))
    assert message in str(refused.value)


def test_any_unit_can_be_set_and_swept_by_name():
    scenario = alone("batteries", STORE)
    vary = {"batteries.store.capacity": [5, 50]}
    gains = marketsim.sweep(scenario, "arbitrage", vary, loads="store").comparison
    small, large = gains.query("metric == 'load_gain'")["mean"]
    assert 0 < small < large


@pytest.mark.parametrize(("count", "traded"), [(1, 5), (4, 2)])
def test_batteries_schedule_the_cournot_quantity_when_they_move_the_price(count, traded):
    # Each buys q at 40 + 2·n·q and sells it at 80 − 2·n·q, so that 40 = 4·(n + 1)·q.
    store = unit("store", count=count, power=8, capacity=8, efficiency=1, initial=0)
    data = flat(price=[40, 80] * 12)
    result = marketsim.run(alone("batteries", store, data, day_ahead__slope=2))
    first = result.ledger[result.ledger.participant == result.ledger.participant[0]]
    assert first.scheduled[:24].tolist() == pytest.approx([traded, -traded] * 12)


def test_a_crowd_of_batteries_holds_back_and_still_gains():
    changes = {"batteries": [unit("store", count=6, power=50, capacity=200)], "clock.days": 12}
    scenario = marketsim.load_scenario("crowding", changes | {"loads": []})
    result = marketsim.compare(scenario, "arbitrage", loads="store")
    assert (result.comparison["mean"] > 0).all()
    assert "Battery's gain" in str(result)
