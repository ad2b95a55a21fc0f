import numpy as np
import pandas as pd
import pytest
from small_markets import account, market, series, spy_on

import marketsim


def one_hour_market(rule, da_price):
    data = series().assign(da_price=da_price, da_volume=1200.0, imbalance=30.0)
    changes = {"clock.days": 1, "real_time": rule, "utilities.std": 0}
    return market(changes, data, window=["09:00", "10:00"], energy=20)


@pytest.mark.parametrize(
    ("rule", "da_price", "rt_price"),
    [
        ({"rule": "proportional"}, 50, 51),
        ({"rule": "proportional"}, -50, -49),
        ({"rule": "proportional"}, 0, 0),
        ({"rule": "premium"}, 50, 1),
        ({"rule": "premium"}, -50, 1),
        ({"rule": "slope", "slope": 0.5}, 50, 62),
        ({"rule": "slope", "slope": 0.5}, -50, -38),
    ],
)
def test_price_rules_at_a_net_imbalance_of_24(rule, da_price, rt_price):
    result, (_, obs, _) = spy_on(one_hour_market(rule, da_price), lambda obs: 14)
    assert result.periods.net_imbalance[9] == 24
    assert result.periods.rt_price[9] == pytest.approx(rt_price)
    assert obs.price(-6) == pytest.approx(rt_price)


def test_a_period_worked_by_hand():
    scenario = one_hour_market({"rule": "slope", "slope": 0.5}, 50)
    result, (_, _, settlement) = spy_on(scenario, lambda obs: 14)
    rows = result.ledger[result.ledger.time.dt.hour == 9].set_index("participant")
    assert not rows[["activated", "balancing_bill", "lost_load_cost"]].any(axis=None)
    rows = rows[["scheduled", "metered", "da_bill", "rt_bill", "shortfall_cost"]]
    assert {name: row.tolist() for name, row in rows.iterrows()} == {
        # scheduled, metered, day-ahead at 50, real-time at 62, shortfall of 200·6 + 6²
        "fleet": [20, 14, 1000, -372, 1236],
        "utility-1": [400, 410, 20_000, 620, 0],
        "utility-2": [400, 410, 20_000, 620, 0],
        "utility-3": [400, 410, 20_000, 620, 0],
        "operator": [-1220, -1244, -61_000, -1488, 0],
    }
    assert settlement == marketsim.Settlement(
        time=pd.Timestamp("2024-07-01 09:00+02:00"),
        scheduled=20,
        metered=14,
        remaining=6,
        net_imbalance=24,
        rt_price=62,
        da_bill=1000,
        rt_bill=-372,
        shortfall_cost=1236,
    )
    assert result.periods.balancing_cost[9] == 24 * (50 + 62) / 2
    assert result.participants.unmet_energy.tolist() == [6, 0, 0, 0, 0]


def test_the_shortfall_cost_takes_arrays_and_ignores_a_surplus():
    assert marketsim.Shortfall(300, 1)(np.array([-5, 0, 10])).tolist() == [0, 0, 3100]


def test_totals_are_the_ledgers_sums_with_or_without_the_ledger():
    scenario = market({"replications": 2}, agent="bi")
    full, brief = marketsim.run(scenario), marketsim.run(scenario, record="summary")
    assert brief.ledger is None
    pd.testing.assert_frame_equal(full.participants, brief.participants, check_exact=True)
    columns = ["scheduled", "metered", "da_bill", "rt_bill", "shortfall_cost"]
    sums = full.ledger.groupby(["replication", "participant"], sort=False)[columns].sum()
    np.testing.assert_allclose(full.participants[columns], sums, atol=1e-6)


def test_a_utilitys_own_noise_has_the_stated_size():
    scenario = marketsim.load_scenario("paper", {"loads": [], "utilities": {"count": 4, "std": 8}})
    result = marketsim.run(scenario)
    utility = account(result, "utility-2")
    noise = utility.metered - utility.scheduled - result.periods.background_imbalance / 4
    assert noise.std() == pytest.approx(8 * np.sqrt(3 / 4), rel=0.05)
    assert (result.periods.background_imbalance**2).mean() == pytest.approx(161.2, rel=0.1)


def test_an_unmeetable_demand_is_said_and_priced():
    result = marketsim.run(market({"clock.days": 1}, energy=110))
    assert account(result).shortfall_cost.sum() == 200 * 10 + 10**2
    assert "shortfall is unavoidable" in result.notes[0]
