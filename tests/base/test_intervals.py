"""Intervals and verdicts."""

import numpy as np
import pandas as pd
import pytest
from coverage_experiment import covered
from scipy.signal import lfilter
from small_markets import market, series

import marketsim
from marketsim._base.statistics import interval, with_verdicts


def test_too_few_days_give_no_interval_and_say_why():
    result = marketsim.compare(market(), "greedy")
    assert result.comparison[["low", "high"]].isna().all(axis=None)
    assert "at least 10 days" in result.notes[-1]
    assert set(result.comparison.verdict) == {"not distinguishable"}
    assert "No verdict on greedy from 3 days: it takes at least 10." in str(result)


def test_replications_of_the_same_days_do_not_narrow_the_interval():
    once, often = (
        marketsim.compare(market({"clock.days": 12, "replications": n}, series(days=14)), "greedy")
        for n in (1, 4)
    )
    np.testing.assert_allclose(once.comparison.low, often.comparison.low)
    assert (once.comparison.low < once.comparison["mean"]).all()


@pytest.mark.parametrize(
    ("days", "correlation"), [(10, 0), (30, 0.3), (90, 0.5), (90, 0.8), (240, 0.6), (240, 0.9)]
)
def test_intervals_cover_a_known_mean_95_times_in_100(days, correlation):
    shocks = np.random.default_rng(0).normal(size=(3000, 100 + days))
    low, high = interval(7 + lfilter([1], [1, -correlation], shocks)[:, 100:])
    assert 0.925 <= np.mean((low <= 7) & (high >= 7)) <= 0.97


@pytest.mark.slow
def test_intervals_cover_a_known_effect_through_the_whole_engine():
    found = covered(experiments=150, days=30, correlation=0.5)
    assert 0.92 <= found["ours"].mean() <= 0.98
    assert found["as if independent"].mean() < 0.88


def test_a_chance_trend_in_a_short_run_does_not_blow_the_interval_up():
    low, high = interval(np.linspace(0, 10, 10))
    assert -10 < low < 0 < 10 < high < 20
    result = marketsim.compare(market({"clock.days": 10}, series(days=12)), "passive,hg")
    assert "Simulate more days" in result.notes[-1]


def test_a_verdict_needs_the_whole_interval():
    ends = pd.DataFrame({"low": [1, -2, -1, 0, 0, np.nan], "high": [2, -1, 1, 1, 0, np.nan]})
    assert with_verdicts(ends).verdict.tolist() == ["win", "loss", *["not distinguishable"] * 4]


def test_rounding_is_no_win():
    """At one flat price, the order of the hours changes nothing but the last bits of the sums."""

    class Uneven(marketsim.Agent):
        def act(self, obs):
            return obs.remaining / obs.periods_left * (1.1 if obs.periods_left > 1 else 1)

    changes = {"clock.days": 12, "real_time.slope": 0}
    scenario = market(changes, series(days=14).assign(da_price=33.33), energy=61.7)
    result = marketsim.compare(scenario, [Uneven])
    assert result.comparison.verdict[0] == "not distinguishable"
    assert result.comparison["mean"][0] == 0
    assert result.breakdown.set_index("metric")["mean"]["utilities_worse_off"] == 0
