"""Curves, replays, users' rules and dual pricing."""

from pathlib import Path

import numpy as np
import pytest
from small_markets import (
    S_CURVE,
    account,
    flat,
    generator,
    market,
    only,
    series,
    spy_on,
    write_market,
)

import marketsim
from marketsim import InputError, Observation, PriceCurve, Window

CURVE = {"rule": "curve", "points": [[-20, -30], [0, 0], [10, 100]]}
RULE = """\
from marketsim import PriceCurve

def evening(time, da_price, da_volume, steepness=1):
    return PriceCurve(da_price, steepness if time.hour >= 12 else 0)
"""


def test_a_curve_is_straight_between_its_points_and_flat_beyond():
    data = flat(price=50, imbalance=[-99, -10, 0, 4, 10, 99])
    result = marketsim.run(market({"real_time": CURVE}, data))
    assert result.periods.rt_price[:6].tolist() == [20, 35, 50, 90, 150, 150]


@pytest.mark.parametrize("shape", [{"slope": 0.37}, {"points": S_CURVE}])
def test_a_replay_is_the_record_moved_by_the_deviations(shape):
    data = series().assign(rt_price=series(seed=5).da_price)
    recorded = data.rt_price[48:120].to_numpy()
    # Thirds do not add up exactly, and that must not count as a deviation.
    scenario = market(
        {"real_time": {"rule": "replay", **shape}}, data, energy=0.7, window=["09:00", "12:00"]
    )
    assert marketsim.run(scenario).periods.rt_price.tolist() == recorded.tolist()

    def f(x):
        return 0.37 * x if "slope" in shape else np.interp(x, *np.transpose(S_CURVE))

    periods = marketsim.run(scenario, agent="bi").periods
    moved = f(periods.net_imbalance) - f(periods.background_imbalance)
    assert np.any(moved)
    np.testing.assert_allclose(periods.rt_price, recorded + moved)


@pytest.mark.parametrize(("kind", "shown"), [("exact", 500), ("lagged", 55), ("noisy", 55)])
def test_only_an_exact_signal_shows_the_replayed_price_and_only_when_it_is_due(kind, shown):
    data = flat(price=50, imbalance=10).assign(rt_price=500)
    scenario = market({"real_time.rule": "replay"}, data, signal={"kind": kind, "std": 1e-6})
    _, handed = spy_on(scenario)
    assert only(Observation, handed)[0].price() == pytest.approx(shown)
    assert set(only(Window, handed)[0].price_curves) == {PriceCurve(50, 0.5)}


def test_dual_pricing_gives_a_helper_only_the_day_ahead_price():
    changes = {"real_time.settlement": "dual", "utilities.std": 50}
    data = flat(price=50, imbalance=[0] * 9 + [40, 4, -40, 0] + [0] * 11)
    result, handed = spy_on(market(changes, data), lambda obs: obs.scheduled - 10)
    # It helps a short grid, overshoots a nearly balanced one, and then adds to a long one.
    assert account(result).rt_bill[9:13].tolist() == [-500, -470, -250, -450]
    assert [obs.price(-10) for obs in only(Observation, handed)[:4]] == [50, 47, 25, 45]
    assert only(Observation, handed)[0].price(np.array([-10, 10])).tolist() == [50, 75]
    rows, periods = account(result, "utility-1"), result.periods
    deviation = rows.metered - rows.scheduled
    paid = np.where(deviation * periods.net_imbalance < 0, 50, periods.rt_price)
    assert (paid != periods.rt_price).any()
    np.testing.assert_allclose(rows.rt_bill, paid * deviation)


def test_dual_pricing_never_costs_anyone_less():
    single, dual = (
        marketsim.run(market({"real_time.settlement": kind})).ledger for kind in ("single", "dual")
    )
    extra = (dual.rt_bill - single.rt_bill)[dual.participant != "operator"]
    assert extra.min() > -1e-9
    assert extra.max() > 1


def test_a_users_rule_from_a_file_beside_the_scenario_or_an_entry_point(tmp_path, monkeypatch):
    Path("lab").mkdir()
    Path("lab/rules.py").write_text(RULE)
    text = Path(write_market(flat(imbalance=8))).read_text().replace("data.csv", "../data.csv")
    own = 'rule = "rules.py:evening"\nparams = { steepness = 3 }'
    Path("lab/market.toml").write_text(text.replace('rule = "slope"\nslope = 0.5', own))
    scenario = marketsim.load_scenario("lab/market.toml", {"replications": 2})
    result = marketsim.run(scenario, workers=2)
    assert result.periods.rt_price[11:13].tolist() == [50, 74]
    assert result.notes == []

    Path("rules-1.dist-info").mkdir()
    Path("rules-1.dist-info/METADATA").write_text("Name: rules\nVersion: 1\n")
    Path("rules-1.dist-info/entry_points.txt").write_text(
        "[marketsim.price_rules]\nevening = lab.rules:evening\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    named = marketsim.run(marketsim.load_scenario(scenario, {"real_time.rule": "evening"}))
    assert named.ledger.equals(result.ledger)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("5.0", "returned 5.0. Return a marketsim.PriceCurve"),
        ("PriceCurve(da_price, da_price / da_volume)", "a decreasing curve"),
        ("PriceCurve(0, points=[(0, 5), (1, 4)])", "the curve is decreasing"),
        ("PriceCurve(float('nan'))", "finite intercept"),
        ("PriceCurve(0, helping_price=1)", 'settlement = "dual"'),
        ("1 / 0", "line 3: return 1 / 0"),
    ],
)
def test_a_faulty_rule_is_refused_before_any_agent_acts(answer, message):
    Path("mine.py").write_text(
        f"from marketsim import PriceCurve\ndef rule(time, da_price, da_volume):\n return {answer}"
    )
    data = flat(price=[50] * 119 + [-1] * 25)
    with pytest.raises(InputError) as refused:
        spy_on(market({"real_time.rule": "mine.py:rule"}, data), lambda obs: 1 / 0)
    assert "real_time.rule" in str(refused.value)
    assert message in str(refused.value)


def test_a_rule_that_fails_at_a_price_only_the_auction_finds_is_still_a_clear_error():
    Path("mine.py").write_text(
        "from marketsim import PriceCurve\n"
        "def rule(time, da_price, da_volume): return PriceCurve(0, 1 / abs(da_price - 70))"
    )
    gas = generator("gas", 5000, 60, agent="merchant", params={"markup": 10})
    changes = {"real_time.rule": "mine.py:rule", "day_ahead.clearing": "auction"}
    with pytest.raises(InputError, match="with da_price 70, raised ZeroDivisionError"):
        marketsim.run(market(changes | {"generators": [gas]}))


@pytest.mark.parametrize(
    ("real_time", "message"),
    [
        (CURVE | {"points": [[-1, 5], [1, 4]]}, "real_time.points: the curve is decreasing"),
        (CURVE | {"points": [[1, 4], [-1, 5]]}, "by rising imbalance"),
        (CURVE | {"points": [[0, 0], [0, 5]]}, "two that are close together"),
        (CURVE | {"points": [[0, 0]]}, "at least two points"),
        (CURVE | {"points": [1, 2]}, "give pairs"),
        ({"rule": "curve", "slope": 1}, "needs points"),
        ({"rule": "replay"}, "or a slope"),
        ({"rule": "replay", "slope": 0}, "no column 'rt_price'"),
        ({"rule": "curv"}, "Did you mean 'curve'?"),
        ({"rule": "rules.py:evenin"}, "Did you mean 'evening'?"),
        ({"rule": "rules.py:evening", "params": {"steep": 1}}, "Did you mean 'steepness'?"),
        ({"rule": "math:sqrt"}, "a function of time, da_price and da_volume"),
        ({"rule": "math:pi"}, "is not a function"),
        ({"settlement": "two"}, "should be 'single' or 'dual'"),
    ],
)
def test_a_bad_rule_names_the_remedy(real_time, message):
    Path("rules.py").write_text(RULE)
    with pytest.raises(InputError) as refused:
        marketsim.run(market({"real_time": real_time}))
    assert message in str(refused.value)


def test_synthetic_data_cannot_be_replayed():
    with pytest.raises(InputError, match="no real-time prices to replay"):
        marketsim.load_scenario("realistic", {"real_time.rule": "replay"})


def test_a_replay_of_other_imbalances_is_said():
    changes = {"real_time.rule": "replay", "imbalance.std": 5}
    (note,) = marketsim.run(market(changes, flat().assign(rt_price=1))).notes
    assert "Gains may come from that mismatch" in note


def test_points_that_look_like_whole_prices_are_said():
    (note,) = marketsim.run(market({"real_time": CURVE | {"points": [[-9, 20], [9, 200]]}})).notes
    assert "are not prices themselves" in note
