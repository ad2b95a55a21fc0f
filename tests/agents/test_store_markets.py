"""Stores in whole markets: their bids, their days, their tariffs and what they learn."""

import numpy as np
import pytest
from lone_units import alone
from small_markets import account, flat, generator, market, series, slow, unit

import marketsim

COSTS = ["da_bill", "rt_bill", "production_cost", "stored_energy_cost", "tariff_bill"]
TRADERS = ["arbitrage", "bidder"]
HOUSE = unit(
    "store",
    power=20,
    heat_capacity=40,
    heat_loss=1.5,
    outdoor=5,
    comfort=[19, 23],
    discomfort_cost=3000,
)


def store(agent, **keys):
    return unit("store", agent=agent, efficiency=1) | keys


def gain(result):
    """What the stores gain in a day, together."""
    rows = result.ledger[result.ledger.participant.astype(str).str.startswith("store")]
    costs = rows.filter([*COSTS, "shortfall_cost"]).to_numpy().sum()
    assert not [note for note in result.notes if "was possible" in note]
    return -costs / result.periods.time.dt.tz_convert("Europe/Copenhagen").dt.date.nunique()


@pytest.mark.parametrize("agent", TRADERS)
def test_a_cycle_among_negative_prices_is_traded(agent):
    data = flat(price=[-10] * 8 + [-100] * 8 + [-10] * 8)
    keys = store(agent, power=100, capacity=400, end_value=-10)
    result = marketsim.run(alone("batteries", keys, data, real_time__slope=2.4))
    assert gain(result) == pytest.approx(400 * 90, rel=1e-3)


@pytest.mark.parametrize("agent", TRADERS)
@pytest.mark.parametrize("capacity", [2400, 50_000, 5e6])
def test_a_store_of_any_size_keeps_to_a_schedule_that_pays(agent, capacity):
    keys, data = store(agent, power=100, capacity=capacity), flat(price=[40] * 12 + [60] * 12)
    result = marketsim.run(alone("batteries", keys, data, real_time__slope=2.4))
    assert gain(result) == pytest.approx(1200 * 20)


@pytest.mark.parametrize("agent", TRADERS)
def test_the_charge_for_tomorrows_schedule_is_not_sold_tonight_at_a_loss(agent):
    data = flat(price=[110] * 4 + [20] * 16 + [100] * 4)
    result = marketsim.run(alone("batteries", store(agent, power=50, capacity=100), data))
    rows = account(result, "store")
    daily = -(rows.da_bill + rows.rt_bill).to_numpy().reshape(3, 24).sum(axis=1)
    assert min(daily[1], gain(result)) >= 50 * 110 + 50 * 100 - 100 * 20


@pytest.mark.parametrize("agent", TRADERS)
@pytest.mark.parametrize("slope", [0.5, 5000])
def test_a_store_does_not_buy_into_a_shortage(agent, slope):
    data = flat(volume=([60] * 12 + [120] * 12) * 3 + [148] * 72)
    changes = {
        "generators": [generator("base", 100, 20), generator("peaker", 50, 100)],
        "day_ahead__clearing": "auction",
        "real_time__slope": slope,
    }
    keys = store(agent, power=10, capacity=120)
    periods = marketsim.run(alone("batteries", keys, data, **changes)).periods
    assert periods.unserved_energy.sum() == 0
    assert periods.da_price.max() < (110 if slope < 1 else 4000)


@pytest.mark.parametrize("agent", [*TRADERS, "bi"])
@pytest.mark.parametrize(
    ("costs", "spread"),
    [({}, 30), ({"wear_cost": 10}, 20), ({"tariff": {"import": 20, "export": 15}}, 0)],
)
def test_a_cycle_has_to_cover_wear_and_tariffs(agent, costs, spread):
    keys = store(agent, power=10, capacity=10, initial=0, end_value=0, **costs)
    data = flat(price=[40] * 12 + [70] * 12)
    result = marketsim.run(alone("batteries", keys, data, real_time__slope=0))
    assert gain(result) == pytest.approx(10 * spread, abs=1e-6)


@pytest.mark.parametrize("agent", [*TRADERS, "bi"])
def test_a_store_charges_slowly_under_a_tariff_on_its_peak(agent):
    keys = store(agent, power=12, capacity=12, initial=0, end_value=0, tariff={"peak": 100})
    data = flat(price=[40] * 12 + [70] * 12)
    result = marketsim.run(alone("batteries", keys, data, real_time__slope=0))
    assert gain(result) == pytest.approx(12 * 30 - 100 / 3, rel=0.06)


@pytest.mark.parametrize("agent", ["bi", "bidder"])
def test_a_heat_pump_heats_ahead_of_dear_hours_and_stays_comfortable(agent):
    data = flat(price=[40] * 16 + [200] * 4 + [40] * 4)
    passive, planned = (
        marketsim.run(alone("heat_pumps", HOUSE | {"agent": each}, data))
        for each in ("passive", agent)
    )
    rows = account(planned, "store")
    assert rows.metered.to_numpy().reshape(3, 24)[:, 16:20].sum() == pytest.approx(0, abs=1e-6)
    assert rows.shortfall_cost.sum() == pytest.approx(0, abs=1e-3)
    assert gain(planned) > gain(passive) + 0.9 * 4 * 8 * 160


def test_a_heat_pump_feels_the_present_weather_when_the_forecast_is_wrong():
    data = flat().assign(outdoor=0.0, forecast=5.0)
    keys = HOUSE | {"agent": "bi", "outdoor": {"column": "outdoor", "forecast": "forecast"}}
    rows = account(marketsim.run(alone("heat_pumps", keys, data)), "store")
    assert rows.shortfall_cost.sum() == pytest.approx(0, abs=1e-3)


def test_a_store_learns_from_past_prices_that_the_curve_does_not_explain():
    data = flat(start="2024-06-21", days=14)
    data["rt_price"] = 50 + np.resize([-40] * 8 + [40] * 8, len(data))
    keys = store("bi", power=5, capacity=10, signal={"kind": "lagged"})
    result = marketsim.run(alone("batteries", keys, data, real_time__rule="replay"))
    assert gain(result) > 0.5 * 1.5 * 10 * 80  # half of what a cycle in every 16 hours gives


def test_bidder_follows_a_forecast_of_the_price():
    data = series()
    data["forecast"] = data.da_price
    forecasts = [{"column": "forecast", "known_at": "09:00"}]

    def day_ahead(**params):
        keys = store("bidder", power=10, capacity=10, params=params)
        scenario = alone("batteries", keys, data.assign(imbalance=0.0), forecasts=forecasts)
        return -account(marketsim.run(scenario), "store").da_bill.sum()

    rises = data.da_price[48:120].diff().clip(lower=0).sum()
    assert day_ahead(price_forecast="forecast") == pytest.approx(10 * rises, rel=0.1)
    assert day_ahead() < 5 * rises
    with pytest.raises(marketsim.AgentError, match="'price', which the scenario does not name"):
        day_ahead(price_forecast="price")


@pytest.mark.parametrize("count", [1, *slow(4)])
def test_a_signal_helps_when_imbalances_persist(count):
    imbalance = {"model": "autoregressive", "std": 90, "autocorrelation": 0.7}
    changes = {"loads": [], "clock.days": 14, "imbalance": imbalance, "replications": 1}
    gains = []
    for signal in ({"kind": "exact"}, {"kind": "noisy", "std": 1e6}):
        keys = store("arbitrage", power=50, capacity=100, count=count, signal=signal)
        scenario = marketsim.load_scenario("realistic", changes | {"batteries": [keys]})
        gains.append(gain(marketsim.run(scenario)))
    assert gains[0] > gains[1] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zone", "slope", "signal", "least"),
    [
        ("belgium", 2.38, "exact", 26_000),
        ("belgium", 2.38, "lagged", 9_500),
        ("denmark", 0.46, "exact", 6_900),
        ("denmark", 0.46, "lagged", 3_850),
    ],
)
def test_bidder_earns_the_reference_figures_on_recorded_prices(shared, zone, slope, signal, least):
    keys = store("bidder", power=20, capacity=40, efficiency=0.9, signal={"kind": signal})
    changes = {"loads": [], "batteries": [keys], "real_time": {"rule": "replay", "slope": slope}}
    scenario = marketsim.load_scenario(shared / "data" / f"{zone}.toml", changes)
    assert gain(marketsim.run(scenario)) >= least


@pytest.mark.parametrize("agent", ["bi", *slow("bidder")])
def test_units_that_put_off_their_demand_leave_each_other_room_on_one_connection(agent):
    data, limit = flat(price=[40] * 8 + [100] * 12 + [40] * 4), [unit("acme", import_limit=20)]
    passive, planned = (
        marketsim.run(alone("heat_pumps", keys | {"count": 2, "owner": "acme"}, data, owners=limit))
        for keys in (HOUSE, HOUSE | {"agent": agent})
    )
    assert planned.ledger.shortfall_cost.sum() == pytest.approx(0, abs=1e-3)
    assert gain(planned) > gain(passive) + 1000


@pytest.mark.parametrize("others", [{"power": 1e-4}, {"power": 20, "agent": "passive"}])
def test_arbitrage_does_not_hold_back_for_batteries_that_are_tiny_or_idle(others):
    keys, changes = store("arbitrage", power=20, capacity=40), {"clock.days": 1}
    crowd = [keys, unit("home", count=3, capacity=40, **others)]
    lone, beside = (
        gain(marketsim.run(market(changes | {"loads": [], "batteries": each})))
        for each in ([keys], crowd)
    )
    assert beside == pytest.approx(lone, rel=1e-3)
    assert lone > 100
