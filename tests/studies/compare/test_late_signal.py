"""`compare` also runs an exact signal one period late."""

import pandas as pd
import pytest
from small_markets import another_load, market, report_of, series

import marketsim

LATE = {"kind": "lagged", "periods": 1}
ENDS = ["agent", "metric", "mean", "low", "high"]


def as_if_late(result):
    system = result.breakdown.query("metric == 'system_saving'")
    both = pd.concat([result.comparison, system])[ENDS]
    return both.sort_values("agent", kind="stable", ignore_index=True)


@pytest.mark.parametrize("baseline", ["passive", "hg"])
@pytest.mark.parametrize("belief", [{"history_days": 2}, {"values": [-30, 30]}])
def test_it_is_the_comparison_that_a_late_signal_in_the_scenario_gives(baseline, belief):
    keys = {"belief": belief, "window": ["00:00", "04:00"]}
    exact, late = (
        marketsim.compare(
            market({"clock.days": 10}, series(days=12), **keys, signal=signal),
            ["bi", "droop"],
            baseline=baseline,
        )
        for signal in ({}, LATE)
    )
    pd.testing.assert_frame_equal(exact.late_signal[ENDS], as_if_late(late))
    assert not as_if_late(exact).equals(as_if_late(late))
    assert late.late_signal is None


def test_only_the_units_under_study_are_delayed():
    def compared(signal):
        loads = [another_load("a", signal=signal), another_load("b", agent="greedy")]
        return marketsim.compare(market({"loads": loads}), "greedy", loads="a")

    pd.testing.assert_frame_equal(compared({}).late_signal[ENDS], as_if_late(compared(LATE)))
    copies = market({"loads": [another_load("x", agent="greedy", count=2)]})
    one = marketsim.compare(copies, "greedy", loads="x-1").late_signal
    assert one["mean"].tolist() == pytest.approx(compared({}).late_signal["mean"].tolist())


@pytest.mark.slow
def test_it_is_shown_and_stored_unless_a_flag_turns_it_off(cli):
    result = marketsim.compare(market(), "greedy")
    assert "one period (60 minutes) late" in report_of(result)
    pd.testing.assert_frame_equal(marketsim.load_results("out").late_signal, result.late_signal)
    command = ["compare", "market.toml", "--agents", "greedy"]
    assert "one period (60 minutes) late" in cli(*command).stdout
    assert " late" not in cli(*command, "--no-late-signal", "--out", "out").stdout
    assert marketsim.load_results("out").late_signal is None


def test_an_agent_that_fails_only_when_late_keeps_its_comparison():
    class Fragile(marketsim.Agent):
        def act(self, obs):
            assert obs.window.signal.is_exact
            return obs.limit

    result = marketsim.compare(market(), [Fragile, "greedy"])
    assert set(result.comparison.agent) == {"Fragile", "greedy"}
    assert set(result.late_signal.agent) == {"greedy"}
    assert "With the signal one period late, Fragile failed" in result.notes[-1]
