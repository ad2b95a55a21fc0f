"""Loads with a least power, and with an energy or a window that varies. The run opens on Monday."""

import numpy as np
import pytest
from lone_units import scripted
from small_markets import account, flat, market, only, spy_on

import marketsim

WEEK = {"clock.days": 7}


def by_day(scenario):
    """The hours in which a passive load draws, and its energy, on each day."""
    metered = account(marketsim.run(scenario)).metered.to_numpy()
    days = np.split(metered, range(24, len(metered), 24))
    return [(np.flatnonzero(day).tolist(), round(day.sum(), 6)) for day in days]


def with_column(values):
    return flat(days=10).assign(own=np.resize(values, 240))


@pytest.mark.parametrize(
    ("keys", "schedule", "unmet"),
    [
        ({"min_power": 10}, [15, 15, 15, 15], 0),
        ({"min_power": 18}, [20, 0, 20, 20], 0),
        ({"min_power": 25}, [0, 25, 0, 25], 10),
        ({"min_power": 25, "energy": 10}, [0, 0, 0, 0], 10),
        ({"min_power": 0.1, "max_power": 0.1, "energy": 0.3}, [0.1, 0, 0.1, 0.1], 0),
    ],
)
def test_the_flat_schedule_is_one_that_the_load_can_follow(keys, schedule, unmet):
    result = marketsim.run(market(**keys))
    rows = account(result)[9:13]
    assert rows.scheduled.tolist() == rows.metered.tolist() == pytest.approx(schedule)
    assert rows.shortfall_cost.sum() == pytest.approx((200 + unmet) * unmet)
    assert any("leaves up to 10 MWh unmet in 3 of 3" in it for it in result.notes) == bool(unmet)
    assert not any("gives less than its energy" in note for note in result.notes)


def test_an_action_goes_to_the_nearest_energy_that_is_possible():
    rows = account(marketsim.run(market(min_power=20, **scripted({}, 9, 11, 30, 25))))[9:13]
    assert rows.metered.tolist() == [0, 20, 25, 0]


def test_a_schedule_below_the_least_power_gets_a_note():
    result = marketsim.run(market(min_power=20, schedule=[25, 25, 5, 5]))
    assert any("gives less than its energy in 3 of 3" in note for note in result.notes)


def test_only_a_load_with_a_least_power_is_described_further():
    assert only(marketsim.Window, spy_on(market())[1])[0].flexibility is None
    scenario = market(min_power=20, window=["22:00", "02:00"], energy=80)
    handed = spy_on(scenario, bid=lambda auction: None)[1]
    windows = only(marketsim.Window, handed) + [it.window for it in only(marketsim.Auction, handed)]
    assert {window.energy for window in windows} == {40, 80}
    for window in windows:
        assert window.flexibility.sessions.energy.tolist() == [window.energy]
        assert window.flexibility.commitment.min_running == 20


def test_energy_and_window_follow_the_weekday():
    window = {"weekdays": ["09:00", "11:00"], "fri": ["23:00", "01:00"], "sat": ["06:00", "07:00"]}
    energy = {"weekdays": 40, "tue": 0, "weekend": 10}
    assert by_day(market(WEEK, flat(days=10), window=window, energy=energy))[:7] == [
        ([9, 10], 40),
        ([], 0),
        ([9, 10], 40),
        ([9, 10], 40),
        ([23], 20),
        ([0, 6], 30),
        ([], 0),
    ]


def test_an_energy_is_read_from_its_column_as_the_window_opens():
    scenario = market(data=with_column(np.arange(240) / 2), energy={"column": "own"})
    assert [energy for _, energy in by_day(scenario)] == [28.5, 40.5, 52.5]


@pytest.mark.parametrize(
    ("hours", "expected"),
    [
        ([8, 9, 10, 47], [([8, 9, 10], 24), ([23], 24), ([8, 9, 10], 24)]),
        ([0, 22, 23, 24, 46, 47], [([22, 23], 16), ([0, 22, 23], 24), ([0], 8)]),
        (range(48), [(list(range(24)), 24)] * 3),
    ],
)
def test_a_window_is_open_while_its_column_is_not_zero(hours, expected):
    data = with_column(1 * np.isin(np.arange(48), hours))
    assert by_day(market(data=data, window={"column": "own"}, energy=24)) == expected


def test_a_load_without_a_window_in_the_run_gets_a_note():
    result = marketsim.run(market(window={"sun": ["09:00", "13:00"]}))
    assert "'fleet' has no window on any of the 3 days." in result.notes


def test_a_varying_load_is_stored_and_read_back():
    scenario = market(window={"mon": ["9:00", "13:00"]}, energy={"column": "da_volume"})
    marketsim.run(scenario).save("out")
    assert marketsim.load_results("out").scenario.loads == scenario.loads


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_power": 30}, "fleet: min_power is 30, above the max_power of 25"),
        ({"energy": {"monday": 5}}, "fleet.energy: 'monday' is not a day. Did you mean 'mon'"),
        ({"energy": {"mon": -5}}, "fleet.energy.mon"),
        ({"energy": {}}, "the table has no day"),
        ({"energy": {"column": "imbalance"}}, "is negative, but it gives the energy"),
        ({"energy": {"mon": 5}, "schedule": [1, 2, 1, 1]}, "schedule is a list"),
        ({"window": {"sat": ["09:30", "12:00"]}}, "09:30 to 12:00 splits a period"),
        (
            {"window": {"sun": ["22:00", "10:00"], "mon": ["09:00", "12:00"]}},
            "the window of sun closes at 10:00, after that of mon has opened",
        ),
        ({"window": {"column": "own"}}, "opens a second window at 2024-07-01 03:00"),
    ],
)
def test_an_impossible_load_is_refused(keys, message):
    data = with_column([0, 1, 0, 1, 0, 0]).assign(imbalance=-1.0)
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.run(market(data=data, **keys))
