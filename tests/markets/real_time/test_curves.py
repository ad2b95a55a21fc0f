"""The ends of a curve, price limits, dual pricing under any rule, and a surplus in a shortage."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from small_markets import S_CURVE, account, flat, generator, market, series, spy_on

import marketsim
from marketsim import InputError, PriceCurve
from marketsim._markets.real_time.curves import area, limited

CURVES = [
    PriceCurve(50.0, 0.5),
    PriceCurve(50.0),
    PriceCurve(9.0, 0.1, S_CURVE),
    PriceCurve(9.0, 0, S_CURVE),
]


def plant(data, capacity, **real_time):
    seller = generator("plant", capacity, 60, agent="merchant")
    return marketsim.run(
        market({"loads": [], "generators": [seller], "real_time": real_time}, data)
    )


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("x", [-200, -80, -7.5, 0, 3, 20, 500])
def test_the_area_is_the_integral(curve, x):
    corners = [each for each, _ in S_CURVE if 0 < each / (x or 1) < 1]
    assert area(curve, x) == pytest.approx(quad(curve, 0, x, points=corners or None)[0])


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("limits", [(-20, 70), (-np.inf, 30), (55, np.inf), (-1e4, 1e4)])
def test_a_limited_curve_is_the_curve_clipped(curve, limits):
    xs = np.random.default_rng(0).normal(0, 10 ** np.linspace(0, 5, 500))
    np.testing.assert_allclose(limited(curve, *limits)(xs), curve(xs).clip(*limits), atol=1e-6)


@pytest.mark.parametrize("rule", ["slope", "replay"])
def test_limits_hold_under_any_rule_and_shape_the_cost(rule):
    data = flat(imbalance=[10, 100, -100]).assign(rt_price=lambda it: 50 + it.imbalance / 2)
    keys = {"rule": rule, "slope": 0.5, "price_cap": 70, "price_floor": 20}
    result = marketsim.run(market({"loads": [], "real_time": keys}, data))
    assert result.periods.rt_price[:3].tolist() == [55, 70, 20]
    assert result.periods.balancing_cost[:3].tolist() == pytest.approx([525, 6600, -2900])
    assert "at its cap or floor in 48 of 72 periods" in result.notes[0]


def test_beyond_a_flat_end_a_note_says_that_the_run_left_the_curve():
    data, points = flat(imbalance=-60).assign(rt_price=80), [[-50, -25], [50, 25]]
    result = plant(data, 5000, rule="replay", points=points)
    assert "left the price curve in 72 of 72 periods: 360,000 MWh" in result.notes[-1]

    result = plant(data, 5000, rule="replay", points=points, beyond="continue")
    day = account(result, "plant")[:24]
    assert day.metered.tolist() == pytest.approx([-20] * 24)
    assert -(day.rt_bill + day.production_cost).sum() == pytest.approx(4800)
    assert not any("curve" in note for note in result.notes)


def test_each_end_continues_with_its_own_slope():
    keys = {"rule": "curve", "points": [[-10, -5], [0, 0], [10, 30]], "beyond": "continue"}
    result = marketsim.run(market({"loads": [], "real_time": keys}, flat(imbalance=[-1000, 1000])))
    assert result.periods.rt_price[:2].tolist() == pytest.approx([50 - 500, 50 + 3000])


def test_turning_the_grid_does_not_escape_the_day_ahead_price():
    data, keys = flat(imbalance=20).assign(rt_price=200), {"rule": "replay", "slope": 0.5}
    assert not account(plant(data, 30, **keys, settlement="dual"), "plant").metered.any()
    scenario = market({"real_time": keys | {"settlement": "dual"}}, data, energy=120, max_power=30)
    result, _ = spy_on(scenario, lambda obs: 0)
    assert result.periods.rt_price[9] == 185
    assert account(result).rt_bill[9] == -30 * 50


def auction(markup, *others):
    seller = generator("plant", 200, 30, agent="merchant", params={"markup": markup})
    changes = {"loads": [], "generators": [seller, *others], "day_ahead.clearing": "auction"}
    return market(changes, flat(volume=100, imbalance=[0, -10, 10]))


@pytest.mark.parametrize("price", [4000, 3999, 2100])
def test_a_surplus_is_not_paid_a_scarcity_price(price):
    result = marketsim.run(auction(price - 30))
    assert result.periods.da_price[:3].tolist() == [price] * 3
    assert account(result, "plant").metered[:2].tolist() == pytest.approx([-100, -95])
    assert result.periods.rt_price[:2].tolist() == pytest.approx([price, 30 - 2.5])
    assert account(result, "plant").metered[2] == pytest.approx(-110)


@pytest.mark.parametrize(
    ("markup", "idle", "dumps"), [(100, 0, True), (3969, 0, False), (3000, 1, True)]
)
def test_withholding_and_dumping_saves_the_system_nothing(markup, idle, dumps):
    peaker = generator("peaker", 1, 3500, count=idle)
    scenario = marketsim.load_scenario(auction(markup, peaker), {"imbalance": {"std": 0}})
    result = marketsim.compare(scenario, "merchant", loads="plant", late_signal=False)
    # A dumped MWh is worth the 30 that it costs, less the price's fall along its slope of 0.5.
    surplus = result.periods.query("agent == 'merchant'").net_imbalance
    assert surplus.tolist() == pytest.approx([-100 * dumps] * 72)
    assert result.daily.system_saving.tolist() == pytest.approx([-60_000 * dumps] * 3, abs=0.01)
    assert dumps == any("above every running plant's marginal cost" in it for it in result.notes)


def test_a_tournament_says_when_its_winner_harms_the_system():
    changes = {"clock.days": 10, "imbalance": {"std": 0}, "data.frame": flat(volume=100, days=12)}
    scenario = marketsim.load_scenario(auction(100), changes)
    text = " ".join(
        str(marketsim.tournament("merchant,passive", {"x": scenario}, loads="plant")).split()
    )
    assert "merchant comes first. merchant is a loss to the system in x." in text
    assert "in EUR/day: merchant -60,000, passive 0.00." in text


def test_an_end_that_is_flat_stays_noted_when_the_curve_is_continued():
    data, points = flat(imbalance=-60).assign(rt_price=80), [[-60, -25], [-50, -25], [50, 25]]
    result = plant(data, 5000, rule="replay", points=points, beyond="continue")
    assert "left the price curve in 72 of 72 periods" in result.notes[-1]


@pytest.mark.parametrize("empty", [False, True])
def test_only_the_rules_that_use_the_volume_need_it(empty):
    data = series().assign(da_volume=np.nan) if empty else series().drop(columns="da_volume")
    expected = marketsim.run(market(agent="bidder")).participants
    result = marketsim.run(market(data=data, agent="bidder"))
    assert result.participants.rt_bill.tolist() == pytest.approx(expected.rt_bill.tolist())
    assert not account(result, "utility-1").da_bill.any()
    assert any("no da_volume" in note for note in result.notes)
    selling = {"day_ahead.clearing": "auction", "generators": [generator("gas", 9, 9)]}
    for changes in ({"real_time.rule": "proportional"}, {"real_time.rule": "premium"}, selling):
        with pytest.raises(InputError, match="da_volume"):
            marketsim.run(market(changes, data))


def test_a_users_rule_that_needs_a_missing_volume_is_told_so():
    rules = "import marketsim\nfree = lambda t, p, v: marketsim.PriceCurve(p, 1)\n"
    Path("rules.py").write_text(rules + "bound = lambda t, p, v: marketsim.PriceCurve(p, v)\n")
    data = flat(imbalance=3).drop(columns="da_volume")
    assert (
        marketsim.run(market({"real_time.rule": "rules.py:free"}, data)).periods.rt_price[0] == 53
    )
    with pytest.raises(InputError, match="The data has no da_volume"):
        marketsim.run(market({"real_time.rule": "rules.py:bound"}, data))


def test_synthetic_data_needs_a_volume_only_for_such_a_rule():
    with pytest.raises(InputError, match=r"data\.synthetic\.da_volume: missing\. Add it"):
        marketsim.load_scenario("oscillation", {"real_time.rule": "proportional"})
