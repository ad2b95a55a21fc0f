import numpy as np
import pandas as pd
import pytest
from small_markets import account, market, only, series, spy_on

import marketsim
from marketsim import InputError, Observation, Window

SPRING, AUTUMN = "2024-03-31", "2024-10-27"


def around(day, step=60, zone="Europe/Copenhagen", days=1, **fleet):
    data = series(pd.Timestamp(day) - pd.Timedelta(days=3), 8, step, zone)
    clock = {"start": day, "days": days, "timezone": zone, "step_minutes": step}
    return market({"clock": clock}, data, **fleet)


@pytest.mark.parametrize("step", [60, 30, 15])
@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Copenhagen", "2024-07-01", 24),
        ("Europe/Copenhagen", SPRING, 23),
        ("Europe/Copenhagen", AUTUMN, 25),
        ("America/Santiago", "2024-09-08", 23),  # no midnight
        ("America/Santiago", "2024-04-06", 25),
        ("Asia/Kathmandu", "2024-07-01", 24),
    ],
)
def test_every_period_of_a_day_is_settled(zone, day, hours, step):
    result = marketsim.run(around(day, step, zone, window=["00:00", "24:00"]))
    time, fleet = result.periods.time, account(result)
    assert len(time) == hours * 60 // step
    assert set(time.dt.strftime("%F")) == {day}
    assert set(time.diff().dropna()) == {pd.Timedelta(minutes=step)}
    np.testing.assert_allclose(fleet.metered, 60 / len(time))
    assert not fleet.shortfall_cost.any()


@pytest.mark.parametrize(
    ("day", "window", "hours"),
    [
        ("2024-07-01", ["22:00", "02:00"], [22, 23, 0, 1]),
        ("2024-03-30", ["23:00", "04:00"], [23, 0, 1, 3]),
        ("2024-10-26", ["23:00", "04:00"], [23, 0, 1, 2, 2, 3]),
        (SPRING, ["02:00", "05:00"], [3, 4]),
        (SPRING, ["00:00", "02:00"], [0, 1]),
        (AUTUMN, ["02:00", "03:00"], [2, 2]),
        (AUTUMN, ["00:00", "02:00"], [0, 1]),
        ("2024-07-01", ["22:00", "00:00"], [22, 23]),
        ("2024-07-01", ["06:00", "06:00"], [*range(6, 24), *range(6)]),
    ],
)
def test_windows_follow_the_wall_clock(day, window, hours):
    result, handed = spy_on(around(day, window=window), lambda obs: 0)
    seen = only(Observation, handed)
    assert [obs.time.hour for obs in seen] == hours
    assert [obs.periods_left for obs in seen] == list(range(len(hours), 0, -1))
    assert len({obs.time for obs in seen}) == len(hours)
    assert sum(obs.scheduled for obs in seen) == pytest.approx(60)
    charged = account(result).query("shortfall_cost > 0")
    assert charged.time.tolist() == [pd.Timestamp(seen[-1].time).tz_convert("Europe/Copenhagen")]


def test_the_market_runs_on_until_the_last_window_closes():
    result = marketsim.run(market(window=["22:00", "06:00"], energy=80))
    assert len(result.periods) == 3 * 24 + 6
    assert account(result).metered.sum() == 3 * 80
    with pytest.raises(InputError, match="to finish the last window"):
        marketsim.run(market({"clock.days": 4}, window=["22:00", "06:00"]))


def test_a_window_that_the_clocks_skip_is_left_out_and_said():
    result = marketsim.run(around(SPRING, days=2, window=["02:00", "03:00"], energy=10))
    assert account(result).metered.sum() == 10
    assert "skip the whole window" in result.notes[0]


def test_a_half_hour_clock_change_needs_a_short_step():
    clock = {"start": "2024-10-06", "days": 1, "timezone": "Australia/Lord_Howe"}
    with pytest.raises(InputError, match=r"shorter clock\.step_minutes"):
        marketsim.run(marketsim.load_scenario("paper", {"clock": clock}))
    halves = marketsim.load_scenario("paper", {"clock": clock | {"step_minutes": 30}})
    assert len(marketsim.run(halves).periods) == 47


@pytest.mark.parametrize("step", [60, 30, 15])
def test_the_power_limit_is_energy_per_period(step):
    result, _ = spy_on(around("2024-07-01", step, energy=500), lambda obs: obs.limit)
    assert account(result).metered.max() == 25 * step / 60
    assert account(result).metered.sum() == 100


@pytest.mark.parametrize(
    ("publication", "replanned"), [("12:45", 13), ("13:00", 13), ("17:30", 18)]
)
def test_tomorrows_prices_arrive_at_publication(publication, replanned):
    data = series()
    changes = {"clock.days": 1, "day_ahead.publication": publication}
    _, handed = spy_on(market(changes, data, window=["10:00", "03:00"], energy=17))
    morning, later = only(Window, handed)
    prices = data.da_price.to_numpy().reshape(-1, 24)[2:]

    assert (morning.times[0].hour, len(morning), morning.published) == (10, 17, 14)
    assert morning.da_price.tolist() == [*prices[0, 10:], *prices[0, :3]]
    assert later.times[0].hour == replanned
    assert later.energy == later.published == len(later) == 27 - replanned
    assert later.da_price.tolist() == [*prices[0, replanned:], *prices[1, :3]]
    assert all(obs.window.times[obs.period] == obs.time for obs in only(Observation, handed))


def test_a_period_is_settled_before_the_next_is_delivered_even_at_midnight():
    _, handed = spy_on(market({"clock.days": 1}, window=["23:00", "01:00"]))
    assert [type(item).__name__ for item in handed] == [
        "Window",
        *["Observation", "Settlement"] * 2,
    ]


def test_a_gate_closure_in_the_skipped_hour_does_not_stop_the_clock():
    times = {"day_ahead.gate_closure": "02:30", "day_ahead.publication": "03:00"}
    assert len(marketsim.run(marketsim.load_scenario(around(SPRING, days=2), times)).periods) == 47


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2024-07-01", [6, 12, 18]), (SPRING, [9, 27]), (AUTUMN, [4.5, 9, 9, 13.5])],
)
def test_a_listed_schedule_keeps_its_hours_and_its_total(day, expected):
    scenario = around(day, window=["01:00", "04:00"], schedule=[6, 12, 18])
    assert account(marketsim.run(scenario)).query("scheduled > 0").scheduled.tolist() == expected


def test_a_column_schedule_keeps_its_shape_and_averages_the_energy():
    data = series().assign(**{"Export MW": lambda rows: rows.time.dt.day * 7})
    fleet = account(marketsim.run(market(data=data, schedule={"column": "export_mw"})))
    assert fleet.groupby(fleet.time.dt.day).scheduled.sum().tolist() == pytest.approx([30, 60, 90])
