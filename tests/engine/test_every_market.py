"""Every strategy and unit together, under every rule, settlement, clearing and signal."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_markets import BUILT_IN, S_CURVE, account, another_load, generator, market, series, unit

import marketsim

RULES = ["proportional", "premium", "slope", "curve", "replay", "mine.py:rule"]
SIGNALS = [{}, {"kind": "noisy", "std": 20}, {"kind": "lagged", "periods": 2}]
CLEARINGS = [{}, {"slope": 0.02}, {"clearing": "auction"}]
MODELS = ["recorded", "normal", "autoregressive", "resampled"]
RULE = """\
import numpy as np
from marketsim import PriceCurve

def rule(time, da_price, da_volume):
    if time.hour % 3 == 0:
        return PriceCurve(0)
    x = np.linspace(-150, 150, 61)
    return PriceCurve(da_price, 0.01, zip(x, 80 * np.tanh(x / 30)))
"""


def everything(rule, settlement, number):
    Path("mine.py").write_text(RULE)
    start = pd.Timestamp(["2024-03-30", "2024-10-26"][number % 2])
    sight = {"signal": SIGNALS[number // 2 % 3], "belief": {"history_days": 2, "points": 6}}
    loads = [
        another_load(agent, agent=agent, window=[["10:00", "22:00"][number % 2], "02:00"], **sight)
        for agent in [*BUILT_IN, "bidder", "equilibrium", "best-response"]
    ]
    for planner in loads[-3:]:
        planner["params"] = {"knots": 16}
    changes = {
        "clock.start": start,
        "clock.days": 2,
        "imbalance": {"model": MODELS[number % 4], "std": 30, "autocorrelation": 0.5},
        "day_ahead": CLEARINGS[number % 3],
        "real_time": {"rule": rule, "slope": 0.5, "points": S_CURVE, "settlement": settlement},
        "utilities": {"sizes": [3, 2, 1], "correlations": [0.8, 0.4, -0.2]},
        "loads": loads,
        "generators": [
            generator("coal", 1200, 30),
            generator("gas", 400, 70, count=2, agent="merchant", params={"markup": 3}, **sight),
        ],
        "renewables": [
            unit("wind", kind="wind", capacity=900, marginal_cost=-8),
            unit("sun", kind="solar", capacity=300, agent="merchant", **sight),
        ],
        "batteries": [unit("store", power=15, capacity=40, efficiency=0.81, **sight)],
    }
    data = series(start - pd.Timedelta(days=2), seed=number)
    return market(changes, data.assign(rt_price=data.da_price + data.imbalance))


@pytest.mark.parametrize(
    ("number", "rule", "settlement"),
    [
        pytest.param(n, *each, marks=[pytest.mark.slow] * (n >= 12))
        for n, each in enumerate(2 * list(itertools.product(RULES, ["single", "dual"])))
    ],
)
def test_the_books_balance_and_every_built_in_keeps_its_limits(number, rule, settlement):
    scenario = everything(rule, settlement, number + number // 12 * 7)
    result = marketsim.run(scenario)
    assert result.summary["clipped_actions"] == 0
    periods, wide = (
        result.periods.set_index("time"),
        result.ledger.pivot(index="time", columns="participant"),
    )
    for entry in ("da_bill", "rt_bill", "scheduled", "metered"):
        np.testing.assert_allclose(wide[entry].sum(axis=1), 0, atol=1e-6)
    deviation = wide["metered"] - wide["scheduled"]
    np.testing.assert_allclose(-deviation.pop("operator"), periods.net_imbalance, atol=1e-8)
    np.testing.assert_allclose(
        wide["da_bill"], wide["scheduled"].mul(periods.da_price, axis=0), atol=1e-6
    )
    helps = np.sign(deviation).mul(periods.net_imbalance, axis=0) < -1e-9
    day_ahead, paid = periods[["da_price"]].to_numpy(), periods[["rt_price"]].to_numpy()
    if settlement == "dual":
        worse = np.where(deviation > 0, np.maximum(paid, day_ahead), np.minimum(paid, day_ahead))
        paid = np.where(helps, day_ahead, worse)
    np.testing.assert_allclose(wide["rt_bill"][deviation.columns], paid * deviation, atol=1e-6)
    if scenario.day_ahead.clearing == "auction":
        np.testing.assert_allclose(wide["scheduled"]["operator"], 0, atol=1e-8)

    taken = account(result, "store").metered
    charge = 20 + np.where(taken > 0, taken * 0.9, taken / 0.9).cumsum()
    assert -1e-9 <= charge.min() < charge.max() <= 40 + 1e-9
    assert taken.abs().max() <= 15


@pytest.mark.slow
def test_such_a_market_is_compared_stored_and_repeated_from_its_report():
    scenario = everything("curve", "dual", 2)
    result = marketsim.compare(scenario, "bidder", loads="bi", baseline="hg", workers=2)
    parts = result.breakdown["mean"][:3].sum()
    assert parts == pytest.approx(result.comparison["mean"][0])
    result.save("out", format="csv")
    stored = marketsim.load_results("out")
    assert stored.periods.equals(result.periods)
    assert "improvement on running bi with hg" in " ".join(str(stored).split())
    Path("again.toml").write_text(stored._report().blocks[-1].blocks[-1].text, encoding="utf-8")
    again = marketsim.compare("again.toml", "bidder", loads="bi", baseline="hg")
    assert again.periods.equals(result.periods)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("auction", "real_time.rule"),
        ("dual-pricing", "real_time.settlement"),
        ("timely-signal", "loads.fleet.signal"),
    ],
)
def test_the_papers_experiment_refuses_another_model(name, key):
    with pytest.raises(marketsim.InputError, match=f"{key}: the paper's experiment"):
        marketsim.reproduce(name)
