"""Short periods that are settled together, and signals of the net imbalance."""

import numpy as np
import pytest
from balancing import Erratic, merit_order, offers
from small_markets import S_CURVE, account, flat, market, only, series, spy_on

import marketsim
from marketsim import InputError, Observation, Settlement
from marketsim.envs import LoadEnv

FIVE = {"clock.step_minutes": 5, "clock.days": 1, "real_time.settlement_minutes": 15}
NET = {"kind": "lagged", "periods": 1, "of": "net"}


def deviating(*amounts):
    return lambda obs: obs.scheduled + amounts[obs.period % len(amounts)]


def test_one_price_follows_the_summed_imbalance():
    scenario = market(FIVE, flat(imbalance=[10, -4, 2], step=5), max_power=100)
    result, _ = spy_on(scenario, deviating(1, 1, -1))
    rows = slice(9 * 12, 9 * 12 + 3)
    assert result.periods.net_imbalance[rows].tolist() == [11, -3, 1]
    assert result.periods.rt_price[rows].tolist() == [50 + 0.5 * 9] * 3
    assert account(result).rt_bill[rows].sum() == 54.5
    assert result.periods.balancing_cost[rows].tolist() == [550 + 30.25, -150 + 2.25, 50.25]


def test_dual_pricing_looks_at_the_summed_deviation():
    changes = FIVE | {"real_time.settlement": "dual"}
    scenario = market(changes, flat(imbalance=[10, -4, 2], step=5), max_power=100)
    result, _ = spy_on(scenario, deviating(1, -1, -1, -1, 1, 1))
    bills = account(result).rt_bill[9 * 12 :].to_numpy()
    assert (bills[:3].sum(), bills[3:6].sum()) == (-50, 54.5)


@pytest.mark.parametrize(
    "rule",
    [
        {"rule": "proportional"},
        {"rule": "slope", "slope": 0.5, "settlement": "dual"},
        {"rule": "curve", "points": S_CURVE, "price_cap": 90},
        {"rule": "replay", "slope": 0.5},
        {"rule": "merit-order", "offers": "offers.csv", "pricing": "average"},
    ],
    ids=lambda rule: rule["rule"],
)
def test_steady_short_periods_are_billed_like_the_long_one_that_they_fill(rule):
    offers(("up", 80, 10), ("up", 200, 90), ("down", 5, 100)).to_csv("offers.csv", index=False)
    hourly = series().assign(rt_price=lambda data: data.da_price + data.imbalance)
    short = hourly.loc[hourly.index.repeat(12)].assign(time=series(step=5).time.array)
    short[["da_volume", "imbalance"]] /= 12
    totals = []
    for data, step in ((hourly, 60), (short, 5)):
        keys = {"real_time": rule | {"settlement_minutes": 60}, "clock.step_minutes": step}
        result, _ = spy_on(market(keys | {"utilities.std": 0}, data), lambda o: o.scheduled / 2)
        totals.append(result.participants[["metered", "da_bill", "rt_bill"]].to_numpy())
    np.testing.assert_allclose(*totals, atol=1e-6)


@pytest.mark.parametrize("rule", ["slope", "merit-order"])
def test_settlement_does_not_change_what_balancing_costs(rule):
    ladder, data = offers(("up", 80, 100), ("down", 5, 100)), series(step=5)
    changes = {"loads": [], "clock.step_minutes": 5, "clock.days": 1}
    results = [
        marketsim.run(merit_order(ladder, data, changes, rule=rule, slope=1, **keys)).periods
        for keys in ({}, {"settlement_minutes": 30, "settlement": "dual"})
    ]
    assert results[0].balancing_cost.equals(results[1].balancing_cost)
    assert not results[0].rt_price.equals(results[1].rt_price)


def test_planners_are_shown_the_price_of_an_imbalance_that_lasts():
    _, handed = spy_on(market(FIVE, flat(imbalance=4, step=5)))
    assert only(Observation, handed)[0].price(1) == 50 + 0.5 * 3 * 5


@pytest.mark.parametrize("lag", [0, 2])
def test_a_settlement_reaches_the_agent_once_its_settlement_period_is_over(lag):
    keys = {"window": ["09:05", "09:35"], "signal": {"kind": "lagged", "periods": lag}, "energy": 6}
    result, handed = spy_on(market(FIVE, series(step=5), **keys), deviating(-0.5))
    order = "".join("s" if isinstance(it, Settlement) else "o" for it in handed[1:])
    assert order == ("oossooosssos" if lag == 0 else "ooossooossss")
    told = [each.rt_bill for each in only(Settlement, handed)]
    assert told == account(result).rt_bill[109:115].tolist()


@pytest.mark.parametrize(("start", "hours"), [("2024-10-27", 25), ("2024-03-31", 23)])
def test_settlement_periods_follow_a_change_of_the_clocks(start, hours):
    changes = FIVE | {"clock.start": start, "real_time.settlement_minutes": 60, "loads": []}
    table = marketsim.run(market(changes, flat(50, 1, np.arange(999), start=start, step=5))).periods
    sums = table.net_imbalance.to_numpy().reshape(hours, 12).sum(axis=1)
    assert table.rt_price.tolist() == (50 + 0.5 * sums).repeat(12).tolist()


@pytest.mark.parametrize("window", [["09:05", "10:10"], ["23:20", "23:20"]])
@pytest.mark.parametrize("settlement", ["single", "dual"])
def test_no_agent_beats_foresight_over_settlement_periods(window, settlement):
    changes = FIVE | {"clock.days": 2, "real_time.settlement": settlement}
    changes |= {"day_ahead.price_cap": 500, "day_ahead.price_floor": -500}
    keys = {"window": window, "energy": 12, "belief": {"values": [-20, 20]}}
    scenario = market(changes, series(step=5), **keys)
    daily = marketsim.compare(scenario, ["greedy", Erratic], late_signal=False).daily
    assert (daily.load_gain <= daily.foresight_gain + 1e-3).all()
    assert (daily.bi_gain[:2] <= daily.foresight_gain[:2] + 1e-3).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"real_time.settlement_minutes": 15}, "Choose from 60, or shorten clock.step_minutes"),
        (FIVE | {"real_time.settlement_minutes": 7}, "Choose from 5, 10, 15, 20, 30, 60"),
        (FIVE | {"real_time.settlement_minutes": 0}, "0 is not a whole number of 5-minute"),
        ({"loads.fleet.signal": {"of": "net"}}, "it can only be seen late"),
        ({"loads.fleet.signal": NET | {"periods": 0}}, "it can only be seen late"),
        ({"real_time.price_cap": 5, "real_time.price_floor": 5}, "set price_cap above price_floor"),
    ],
)
def test_impossible_keys_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        market(changes)


@pytest.mark.parametrize("gain", [0.5, 1.0, 1.2])
def test_a_fleet_on_a_late_net_signal_follows_the_recursion(gain):
    keys = {"agent": "droop", "params": {"gain": gain / 2}, "signal": NET, "count": 2}
    keys |= {"window": ["09:00", "09:30"], "energy": 3e6, "max_power": 1e7}
    changes = {"clock.step_minutes": 1, "clock.days": 1}
    table = marketsim.run(market(changes, series(step=1), **keys), record="summary").periods
    x, m = table.net_imbalance.to_numpy(), table.background_imbalance.to_numpy()
    np.testing.assert_allclose(x[540:569], m[540:569] - gain * x[539:568], atol=1e-6)


def test_a_net_signal_starts_from_the_recorded_history_and_says_what_it_shows():
    data = series()
    _, handed = spy_on(market({}, data, window=["00:00", "02:00"], signal=NET), lambda obs: 0)
    first, second = only(Observation, handed)[:2]
    assert (first.imbalance, first.window.signal.of) == (data.imbalance[47], "net")
    assert second.imbalance == pytest.approx(data.imbalance[48] - 30)


@pytest.mark.parametrize("count", [2, 6, 9])
def test_the_bundled_fleet_damps_the_imbalance_as_theory_says(count):
    changes = {"loads.fleet.count": count, "generators": [], "clock.days": 2}
    table = marketsim.run(marketsim.load_scenario("oscillation", changes), record="summary").periods
    table = table[table.time.dt.hour < 23]  # later a load may have all its energy
    gain, memory = count / 10, 0.8
    expected = (1 - gain * memory) / ((1 - gain**2) * (1 + gain * memory))
    found = (table.net_imbalance**2).mean() / (table.background_imbalance**2).mean()
    assert found == pytest.approx(expected, rel=0.2)


def test_a_battery_schedules_one_minute_periods_in_blocks():
    prices = np.repeat([50] * 3 + [10] * 2 + [50] * 13 + [100, 99] + [50] * 4, 60)
    store = {"name": "store", "power": 10, "capacity": 18, "efficiency": 0.81, "initial": 0}
    store["belief"] = {"values": [0]}
    changes = {"loads": [], "batteries": [store], "clock.step_minutes": 1, "clock.days": 1}
    result = marketsim.run(market(changes, flat(price=prices, step=1, days=3)))
    hourly = account(result, "store").scheduled.to_numpy().reshape(24, 60).sum(axis=1)
    assert hourly[[3, 4, 18, 19]].tolist() == pytest.approx([10, 10, -10, -6.2])


def test_an_environments_rewards_are_the_costs_or_it_refuses_the_window():
    keys = {"clock.step_minutes": 15, "real_time.settlement_minutes": 60}
    scenario = market(keys, series(step=15), window=["09:15", "13:30"])
    env, total = LoadEnv(scenario, holdout=0), 0.0
    for day in range(3):
        env.reset(**({} if day else {"seed": 0, "options": {"day": 0}}))
        done = False
        while not done:
            _, reward, done, _, _ = env.step([-1.0])
            total += reward
    result, _ = spy_on(scenario, lambda obs: 0)
    assert -total == pytest.approx(
        account(result)[["da_bill", "rt_bill", "shortfall_cost"]].sum().sum()
    )
    for window in (["05:30", "05:30"], ["05:45", "05:15"]):
        with pytest.raises(InputError, match="Close it on a multiple of 60 minutes"):
            LoadEnv(market(keys, series(step=15), window=window), holdout=0)
