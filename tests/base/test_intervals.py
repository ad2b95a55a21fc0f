"""Intervals and verdicts."""

import numpy as np
import pandas as pd
import pytest
from coverage_experiment import CASES, SHAPES, autoregression, covered, covered_in_series
from scipy.signal import lfilter
from scipy.stats import skew, t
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


@pytest.mark.parametrize("shape", ["normal", "lognormal"])
@pytest.mark.parametrize(("days", "correlation"), CASES)
def test_spikes_and_long_memory_are_covered_at_least_90_times_in_100(days, correlation, shape):
    daily = SHAPES[shape](autoregression(days, correlation, seed=2, count=3000))
    assert 0.9 <= covered_in_series(daily) <= 0.97


def cosine_margin(daily, terms):
    """The margin for days with no memory, from the definition of the estimator."""
    days = len(daily)
    waves = np.cos(np.pi * np.outer(np.arange(1, terms + 1), np.arange(days) + 0.5) / days)
    return t.ppf(0.975, terms) * np.sqrt(2 * np.mean((waves @ daily) ** 2)) / days


def test_days_without_skew_or_memory_get_the_plain_cosine_interval():
    daily = np.tile([3.0, -2, 1, -3, 2, -1], 5) + 0.1 * np.sin(np.arange(30))
    margin = cosine_margin(daily, terms=3)
    assert interval(daily) == pytest.approx((daily.mean() - margin, daily.mean() + margin))


def test_a_spike_lengthens_the_interval_on_its_own_side_only():
    daily = np.tile([1.0, -1], 15)
    daily[10] = 20
    low, high = interval(daily)
    margin, quantile = cosine_margin(daily, terms=3), t.ppf(0.975, 3)
    errors = np.roots([1, -(quantile**2) * skew(daily) / np.sqrt(30), -(quantile**2)]).max()
    assert low == pytest.approx(daily.mean() - margin)
    assert high == pytest.approx(daily.mean() + errors * margin / quantile)


def test_intervals_follow_a_change_of_sign_level_or_unit_and_ignore_other_series():
    daily = np.exp(autoregression(30, 0.7, seed=3, count=60)).reshape(3, 20, 30)
    ends = np.array(interval(daily))
    np.testing.assert_array_equal(interval(-daily), -ends[::-1])
    np.testing.assert_allclose(interval(daily + 1000), ends + 1000)
    np.testing.assert_allclose(interval(daily * 1e120), ends * 1e120)
    np.testing.assert_allclose(interval(daily[1, 2]), ends[:, 1, 2])


@pytest.mark.parametrize("value", [0, 0.1, -1e9 / 3])
@pytest.mark.parametrize("days", [10, 31, 365])
def test_a_constant_has_a_point_for_its_interval(value, days):
    daily = np.full(days, float(value))
    assert interval(daily) == (daily.mean(), daily.mean())


@pytest.mark.parametrize("added", [np.eye(30)[10], np.linspace(0, 1, 30)], ids=["spike", "trend"])
def test_an_interval_grows_without_a_jump(added):
    daily = autoregression(30, 0, seed=4, count=1) + np.linspace(0, 10, 4000)[:, None] * added
    low, high = interval(daily)
    assert np.abs(np.diff(np.log(high - low))).max() < 0.01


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
