"""`data.skip_incomplete_days`, against runs on data that has no gaps."""

import numpy as np
import pandas as pd
import pytest
from small_markets import another_load, generator, market, only, series, spy_on, unit

import marketsim
from marketsim import InputError
from marketsim.envs import LoadEnv

WHOLE = series(days=12)
GAPPED = WHOLE.drop(index=[100]).assign(
    imbalance=WHOLE.imbalance.mask(WHOLE.index.isin([48, 145, 180]))
)
"""It lacks something on July 1st, 3rd, 5th and 6th, and only before 13:00."""
SKIPPED = ["2024-07-01", "2024-07-03", "2024-07-05", "2024-07-06"]
FIXED = {"values": [-30, 0, 30], "weights": [1, 2, 1]}
NIGHT = ["20:00", "03:00"]


def gapped(changes=None, **fleet):
    return market(
        {"clock.days": 9, "data.skip_incomplete_days": True, **(changes or {})}, GAPPED, **fleet
    )


def test_a_gap_stops_a_run_unless_days_may_be_skipped():
    with pytest.raises(InputError, match=r"a gap follows.*data\.skip_incomplete_days = true"):
        marketsim.run(gapped({"data.skip_incomplete_days": False}))
    result = marketsim.run(gapped())
    assert result.summary["skipped_days"] == SKIPPED
    assert result.notes[0].startswith("Skipped 4 of the 9 days for incomplete data: 2024-07-01,")
    kept = WHOLE[WHOLE.time.dt.strftime("%m-%d").isin([f"07-0{day}" for day in (2, 4, 7, 8, 9)])]
    assert result.periods.time.tolist() == kept.time.tolist()
    assert result.periods.background_imbalance.tolist() == kept.imbalance.tolist()
    assert "60.0" in next(line for line in str(result).splitlines() if line.startswith("fleet"))


def test_an_episode_starts_on_a_day_that_is_not_skipped():
    env = LoadEnv(gapped({"clock.days": 6}), holdout=0)
    starts = [env.reset(seed=seed)[1] for seed in range(12)]
    assert [start["replication"] for start in starts] == list(range(12))
    assert {start["time"].day for start in starts} == {2, 4}
    with pytest.raises(InputError, match="from 0 to 3"):
        env.reset(options={"day": 5})


@pytest.mark.parametrize("window", [["09:00", "13:00"], NIGHT])
def test_the_days_that_remain_give_what_they_gave_before(window):
    keys = {"belief": FIXED, "window": window}
    expected = marketsim.compare(market({"clock.days": 9}, WHOLE, **keys), "greedy").daily
    result = marketsim.compare(gapped(**keys), "greedy")
    # A night's window needs the next morning, which July 5th lacks.
    lost = SKIPPED + ["2024-07-04"] * (window == NIGHT)
    expected = expected[~expected.date.isin(lost)].reset_index(drop=True)
    pd.testing.assert_frame_equal(result.daily, expected, rtol=1e-6)
    assert result.comparison["mean"][0] == pytest.approx(expected.load_gain.mean())


def test_a_column_that_is_not_needed_skips_nothing():
    result = marketsim.run(gapped({"imbalance": {"std": 10}}))
    assert result.summary["skipped_days"] == ["2024-07-03"]
    assert "skipped_days" not in marketsim.run(market({"data.skip_incomplete_days": True})).summary


def test_beliefs_count_back_in_days_and_learn_nothing_from_skipped_ones():
    _, handed = spy_on(gapped(belief={"history_days": 2, "points": 100}))
    beliefs = {
        window.times[0].day: window.belief.values for window in only(marketsim.Window, handed)
    }
    np.testing.assert_array_equal(beliefs[4], np.unique(WHOLE.imbalance[72:96]))
    assert beliefs[7].tolist() == [0]


def test_a_bidder_is_shown_only_whole_days():
    _, handed = spy_on(gapped(window=NIGHT), bid=lambda auction: None)
    last = only(marketsim.Auction, handed)[-1]
    assert last.window.times[0].day == 10
    midnights = WHOLE.da_price[24 * np.array([0, 1, 3, 8, 9, 10])]
    assert last.past_prices[:, 0].tolist() == midnights.tolist()


def test_every_kind_of_unit_trades_around_the_gaps():
    changes = {
        "day_ahead.clearing": "auction",
        "generators": [generator("gas", 5000, 40)],
        "renewables": [unit("wind", kind="wind", capacity=100)],
        "batteries": [unit("cell", capacity=20, power=10)],
        "loads": [another_load("night", window=NIGHT, agent="bidder"), another_load("day")],
    }
    result = marketsim.compare(gapped(changes), "greedy", record="full")
    assert result.daily.date.tolist() == [f"2024-07-0{day}" for day in (2, 7, 8, 9)]
    totals = result.participants.assign(
        cost=lambda t: t.da_bill + t.rt_bill + t.shortfall_cost + t.production_cost
    ).pivot(index="participant", columns="agent", values="cost")
    savings = result.savings.set_index("participant")["mean"]
    np.testing.assert_allclose(4 * savings[totals.index], totals.passive - totals.greedy, atol=1e-6)


def test_the_other_studies_count_only_the_days_that_remain():
    scenario = gapped()
    sweep = marketsim.sweep(scenario, "greedy", {"clock.days": [2, 9]}, yardsticks=False)
    assert [len(cell["skipped_days"]) for cell in sweep.summary["cells"]] == [1, 4]
    assert "5 days in" in str(marketsim.tournament("greedy", [scenario], yardsticks=False))
    assert marketsim.trace(scenario, "greedy").summary["date"] not in SKIPPED
    with pytest.raises(InputError, match="that is not skipped"):
        marketsim.trace(scenario, "greedy", date="2024-07-03")
    assert LoadEnv(scenario, holdout=0).reset(options={"day": 4})[1]["time"].day == 7


def test_skipping_hides_no_fault_and_needs_one_day():
    with pytest.raises(InputError, match="lacks a row or a value on every one of the days"):
        marketsim.run(gapped({"clock.days": 1}))
    with pytest.raises(InputError, match=r"clock\.start: .* runs from"):
        marketsim.run(gapped({"clock.start": "2025-07-01"}))
    with pytest.raises(InputError, match="a duplicate"):
        marketsim.run(market({"data.skip_incomplete_days": True}, pd.concat([WHOLE, WHOLE[60:61]])))
