"""A battery's physics, and the strategy that runs it."""

import numpy as np
import pytest
from lone_units import STORE, WATCHED, alone, scripted
from small_markets import account, flat, unit

import marketsim


def test_a_battery_keeps_to_its_power_its_capacity_and_its_losses():
    result = marketsim.run(alone("batteries", scripted(STORE, 99, 99, 99, -99, -99, -99)))
    assert account(result, "store").metered[:6].tolist() == pytest.approx([10, 10, 0, -10, -6.2, 0])
    assert [obs.stored for obs in WATCHED[:6]] == pytest.approx([0, 9, 18, 18, 18 - 10 / 0.9, 0])
    assert WATCHED[1].remaining == pytest.approx(10)
    assert WATCHED[0].window.unit == marketsim.Unit(role="battery", storage=18, efficiency=0.81)
    assert "99 MWh at 2024-07-01 00:00+02:00, when 0 to 10 was possible" in result.notes[-1]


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


@pytest.mark.slow
def test_a_battery_can_be_studied_like_a_load():
    changes = {"batteries": [unit("store", power=20, capacity=80)], "clock.days": 30}
    result = marketsim.compare(
        marketsim.load_scenario("realistic", changes | {"loads": []}), "arbitrage", loads="store"
    )
    assert result.comparison.verdict.tolist() == ["win"] * 3
    assert result.summary["passive"]["load_cost"] == 0


@pytest.mark.parametrize(("count", "traded"), [(1, 5), (4, 2)])
def test_batteries_schedule_the_cournot_quantity_when_they_move_the_price(count, traded):
    # Each buys q at 40 + 2·n·q and sells it at 80 − 2·n·q, so that 40 = 4·(n + 1)·q.
    store = unit("store", count=count, power=8, capacity=8, efficiency=1, initial=0)
    data = flat(price=[40, 80] * 12)
    result = marketsim.run(alone("batteries", store, data, day_ahead__slope=2))
    first = result.ledger[result.ledger.participant == result.ledger.participant[0]]
    assert first.scheduled[:24].tolist() == pytest.approx([traded, -traded] * 12, rel=1e-3)


@pytest.mark.slow
def test_a_crowd_of_batteries_holds_back_and_still_gains():
    changes = {"batteries": [unit("store", count=6, power=50, capacity=200)], "clock.days": 12}
    scenario = marketsim.load_scenario("crowding", changes | {"loads": []})
    result = marketsim.compare(scenario, "arbitrage", loads="store")
    assert (result.comparison["mean"] > 0).all()
    assert "Battery's gain" in str(result)
