"""The models of the background imbalance, and how the utilities share it."""

import numpy as np
import pandas as pd
import pytest
from small_markets import market, only, series, spy_on

import marketsim
from marketsim import InputError, Observation, Window

MEMORY = {"model": "autoregressive", "std": 40, "mean": -5, "autocorrelation": 0.6}


def drawn(changes, days=300):
    changes = {"loads": [], "clock.days": days, **changes}
    return marketsim.run(marketsim.load_scenario("crowding", changes))


@pytest.mark.parametrize("memory", [0.6, -0.3])
def test_an_autoregression_has_the_stated_statistics(memory):
    values = drawn({"imbalance": MEMORY | {"autocorrelation": memory}}).periods.background_imbalance
    assert (values.mean(), values.std()) == pytest.approx((-5, 40), abs=2.5)
    assert [values.autocorr(lag) for lag in (1, 2)] == pytest.approx([memory, memory**2], abs=0.04)
    shorter = drawn({"imbalance": MEMORY | {"autocorrelation": memory}}, days=2)
    assert shorter.periods.background_imbalance.equals(values[:48])


def test_its_history_runs_smoothly_into_the_first_day():
    changes = {"imbalance": MEMORY | {"autocorrelation": 0.9999}}
    result, handed = spy_on(market(changes, window=["00:00", "04:00"], signal={"kind": "lagged"}))
    before = only(Observation, handed)[0].imbalance
    assert 0 < abs(before - result.periods.background_imbalance[0]) < 2


def test_recorded_can_be_said_outright():
    result = marketsim.run(market({"imbalance": {"model": "recorded", "std": 3}}))
    assert result.ledger.equals(marketsim.run(market()).ledger)
    assert result.notes == ["imbalance.std is not used, because imbalance.model is 'recorded'."]


def test_resampling_draws_whole_complete_days():
    data = series(days=12)
    data.loc[30, "imbalance"] = np.nan
    pool = {tuple(day) for day in data.imbalance.to_numpy().reshape(-1, 24)[[0, *range(2, 11)]]}
    changes = {"imbalance.model": "resampled", "replications": 40}
    result, handed = spy_on(market(changes, data[:-1]))
    assert set(map(tuple, result.periods.background_imbalance.to_numpy().reshape(-1, 24))) == pool
    assert set(only(Window, handed)[0].belief.values) <= set(np.ravel(list(pool)))
    assert "whole days, of which it has 10." in result.notes[0]


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("step", [60, 15])
def test_resampled_values_keep_their_time_of_day_when_the_clocks_change(start, step):
    data = series(pd.Timestamp(start) - pd.Timedelta(days=1), step=step)
    data["imbalance"] = data.time.dt.hour * 60 + data.time.dt.minute
    changes = {"imbalance.model": "resampled", "clock.start": start, "clock.step_minutes": step}
    periods = marketsim.run(market(changes, data)).periods
    assert (
        periods.background_imbalance == periods.time.dt.hour * 60 + periods.time.dt.minute
    ).all()


def deviations(utilities):
    result = drawn({"utilities": utilities})
    wide = result.ledger.pivot(index="time", columns="participant").drop(
        columns="operator", level=1
    )
    own, background = (wide["metered"] - wide["scheduled"]), result.periods.background_imbalance
    np.testing.assert_allclose(own.sum(axis=1), background, atol=1e-9)
    return wide["scheduled"].to_numpy(), own.to_numpy(), background.to_numpy()


def test_utilities_schedule_and_deviate_by_size():
    scheduled, own, background = deviations({"sizes": [6, 3, 1], "std": 20})
    np.testing.assert_allclose(scheduled[0], [1500, 750, 250])
    assert np.polyfit(background, own, 1)[0] == pytest.approx([0.6, 0.3, 0.1], abs=0.01)


@pytest.mark.parametrize("sizes", [None, [5, 1, 3, 1]])
def test_each_utility_has_its_stated_correlation_with_the_imbalance(sizes):
    wanted = [0.9, 0.5, 0.0, -0.4]
    _, own, background = deviations({"sizes": sizes, "correlations": wanted})
    assert np.corrcoef(background, own.T)[0, 1:] == pytest.approx(wanted, abs=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"imbalance": {}}, "imbalance.std: missing"),
        ({"imbalance": {"model": "autoregressive", "std": 1}}, "autocorrelation: missing"),
        ({"imbalance": MEMORY | {"autocorrelation": 1}}, "should be less than 1"),
        ({"utilities.sizes": [1, 2]}, "sizes has 2 values, but count is 3"),
        ({"utilities.sizes": [1, 0, 2]}, r"sizes \(item 2\): should be greater than 0"),
        ({"utilities.correlations": [0.2, -0.5, 0]}, "cannot add up"),
        ({"utilities.correlations": 0.5}, "should be a list"),
        ({"utilities": {"correlations": [0.5]}}, "a lone utility"),
    ],
)
def test_an_impossible_model_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        market(changes)


def test_resampling_needs_recorded_days():
    with pytest.raises(InputError, match="no whole day of imbalances"):
        marketsim.run(market({"imbalance.model": "resampled"}, series().assign(imbalance=np.nan)))
    with pytest.raises(InputError, match="synthetic data has no imbalance"):
        marketsim.load_scenario("paper", {"imbalance.model": "resampled"})
