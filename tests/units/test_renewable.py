"""Wind and solar: recorded and generated weather."""

import pytest
from lone_units import WATCHED, WIND, alone, scripted, synthetic
from small_markets import account, flat

import marketsim


def test_recorded_wind_sells_its_forecast_and_stops_below_its_cost():
    wind = WIND | {"forecast": {"column": "Expected"}, "output": {"column": "got"}}
    data = flat(price=[40, 40, -5]).assign(expected=0.5, got=[0.7, 0.2, 0.7] * 48)
    result = marketsim.run(alone("renewables", wind, data))
    assert account(result, "wind").scheduled[:3].tolist() == [-50, -50, 0]
    assert account(result, "wind").metered[:3].tolist() == pytest.approx([-70, -20, 0])
    assert result.periods.net_imbalance[:3].tolist() == pytest.approx([-20, 30, 0])
    assert result.notes == []


def test_a_renewables_agent_sees_its_forecast_ahead_and_its_output_only_when_it_comes():
    wind = scripted(WIND | {"forecast": {"column": "f"}, "output": {"column": "o"}}, 0)
    marketsim.run(alone("renewables", wind, flat().assign(f=0.5, o=0.25)))
    assert WATCHED[0].window.min_energy.tolist() == [-50] * 24
    assert WATCHED[0].min_energy == -25


def test_generated_wind_has_the_stated_mean_and_error():
    rows = account(synthetic(WIND | {"capacity_factor": 0.4, "forecast_error": 0.05}), "wind")
    share, error = -rows.scheduled / 100, (rows.metered - rows.scheduled) / 100
    assert share.mean() == pytest.approx(0.4, abs=0.05)
    assert rows.metered.between(-100, 0).all()
    assert abs(error.mean()) < 0.005
    assert error[share.between(0.4, 0.6)].std() == pytest.approx(0.05, rel=0.1)


def test_generated_solar_sleeps_at_night():
    rows = account(synthetic(WIND | {"kind": "solar"}), "wind")
    assert not rows.metered[~rows.time.dt.hour.between(6, 17)].any()
    assert -rows.metered.mean() / 100 == pytest.approx(0.15, abs=0.02)
    assert rows.groupby(rows.time.dt.hour).metered.mean().idxmin() in (11, 12)


def test_copies_share_the_weather_and_err_apart():
    result = synthetic(WIND | {"count": 2}, days=2)
    first, second = account(result, "wind-1"), account(result, "wind-2")
    assert first.scheduled.equals(second.scheduled)
    assert not first.metered.equals(second.metered)
    assert (
        account(synthetic(WIND | {"count": 3}, days=3), "wind-1").metered[:48].equals(first.metered)
    )
