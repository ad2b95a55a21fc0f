"""Tariffs: their prices, each local month's peak, and their place in the books."""

import numpy as np
import pandas as pd
import pytest
from lone_units import WATCHED, alone, scripted
from small_markets import account, flat, market, unit

import marketsim
from marketsim import InputError, Tariff

VAST = unit("store", power=100, capacity=1e6)


def billed(tariff, *actions, data=None, **changes):
    keys = scripted(VAST | {"tariff": tariff}, *actions)
    return marketsim.run(alone("batteries", keys, data, **changes))


def test_energy_is_billed_in_the_direction_that_it_flows():
    result = billed({"import": 20, "export": 3}, 5, -2, 0)
    assert list(account(result, "store").tariff_bill[:3]) == [100, 6, 0]
    bills = result.ledger.groupby("time")[["da_bill", "rt_bill", "tariff_bill"]].sum()
    np.testing.assert_allclose(bills, 0, atol=1e-9)
    assert account(result, "operator").tariff_bill.sum() == -24 * 106


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_hourly_prices_follow_the_local_clock_and_a_column_its_rows(start):
    data = flat(start=start, step=30).assign(fee=lambda table: np.arange(len(table)))
    tariff = {"import": list(range(24)), "export": {"column": "fee"}}
    result = billed(tariff, 1, -1, data=data, clock__start=start, clock__step_minutes=30)
    books = account(result, "store")
    assert len(books) != 3 * 48
    np.testing.assert_allclose(books.tariff_bill[::2], books.time.dt.hour[::2])
    np.testing.assert_allclose(books.tariff_bill[1::2], books.index[1::2])
    assert list(WATCHED[0].window.tariff.import_price[:5]) == [0, 0, 1, 1, 2]


@pytest.mark.parametrize(("start", "step"), [("2024-03-30", 60), ("2024-12-30", 15)])
def test_each_local_month_pays_for_its_highest_power(start, step):
    taken = np.random.default_rng(1).uniform(-20, 20, 97).tolist()
    clock = {"clock__start": start, "clock__days": 4, "clock__step_minutes": step}
    result = billed({"peak": 5000}, *taken, data=flat(start=start, step=step), **clock)
    books = account(result, "store")
    months = books.groupby(books.time.dt.month)
    np.testing.assert_allclose(months.tariff_bill.sum(), 5000 * months.metered.max() * 60 / step)
    so_far = months.metered.transform(lambda own: own.cummax().shift(fill_value=0).clip(lower=0))
    assert [obs.status.peak for obs in WATCHED] == list(so_far)
    windows = list(dict.fromkeys(obs.window for obs in WATCHED))
    assert [each.tariff.days_left for each in windows] == [2, 1, 2, 1]
    assert [each.tariff.peak > 0 for each in windows] == [False, True, False, True]


def test_a_load_pays_in_its_window_and_each_copy_has_its_own_peak():
    result = marketsim.run(market(tariff={"import": 2, "peak": 100}, count=2))
    assert account(result, "fleet-2").tariff_bill.sum() == pytest.approx(3 * 60 * 2 + 15 * 100)


def test_a_comparison_counts_the_tariff():
    class Idle(marketsim.Agent):
        def act(self, obs):
            return 0.0

    gains = [
        marketsim.compare(market(tariff=tariff), Idle, yardsticks=False).comparison["mean"][0]
        for tariff in (None, {"import": 7})
    ]
    assert gains[1] - gains[0] == pytest.approx(7 * 60)


@pytest.mark.parametrize("price", [5, tuple(range(24)), marketsim.Column(column="da_volume")])
def test_a_tariff_comes_back_from_a_file_and_from_a_result(price):
    tariff = Tariff(import_=price, export=-1, peak=9)
    scenario = market(tariff=tariff)
    scenario.to_toml("written.toml")
    assert marketsim.load_scenario("written.toml").loads[0].tariff == tariff
    (result := marketsim.run(scenario)).save("out")
    again = marketsim.run(marketsim.load_results("out").scenario)
    pd.testing.assert_frame_equal(again.ledger, result.ledger)
    assert again.scenario.loads[0].tariff.import_ == price
    changed = marketsim.load_scenario(scenario, {"loads.fleet.tariff.import": 3})
    assert changed.loads[0].tariff == Tariff(import_=3, export=-1, peak=9)


@pytest.mark.parametrize(
    ("tariff", "error"),
    [
        (20, "fleet.tariff: should be a table"),
        ({"imprt": 1}, "fleet.tariff.imprt: unknown key. Did you mean 'import'"),
        ({"import": [1] * 23}, "tariff.import: give one number, one for each of the 24 hours"),
        ({"import": "fee"}, "tariff.import: should be a number.*column"),
        ({"import": {"column": "fee"}}, "loads.fleet.tariff.import names it"),
        ({"peak": -1}, "tariff.peak: should be greater than or equal to 0"),
    ],
)
def test_a_faulty_tariff_names_its_key(tariff, error):
    with pytest.raises(InputError, match=error):
        marketsim.run(market(tariff=tariff))
