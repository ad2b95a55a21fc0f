import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_markets import another_load, flat, generator, market, report_of, series, write_market

import marketsim
from marketsim import InputError, contrast, load_scenario

STORED = Path(__file__).parents[2] / "stored"
DUAL = {"real_time.settlement": "dual"}
TEN_DAYS = {"clock.days": 10}
NIGHT = ["22:00", "04:00"]


def means(table, key="metric"):
    return table.set_index(key)["mean"]


def said(result):
    return " ".join(str(result).split())


def daily_costs(scenario):
    totals = marketsim.run(scenario, record="summary").participants
    costs = totals.filter(regex="_(bill|cost)$").sum(axis=1).groupby(totals.participant).sum()
    return costs / (scenario.clock.days * scenario.replications)


def test_savings_are_the_fall_in_the_bills_of_two_runs():
    a = market({"replications": 2}, agent="greedy")
    loads = [another_load("new", agent="hg"), a.loads[0]]
    b = load_scenario(a, DUAL | {"loads": loads, "utilities.count": 2})
    result, expected = contrast(a, b), daily_costs(a).sub(daily_costs(b), fill_value=0)
    saved, figures = means(result.savings, "participant"), means(result.comparison)
    assert list(saved.index[:3]) == ["fleet", "new", "utility-1"]
    assert saved.iloc[:-1].to_dict() == pytest.approx(expected.to_dict())
    assert figures.load_gain == pytest.approx(expected.fleet + expected.new)
    assert figures.utilities_saving == pytest.approx(expected.filter(like="utility").sum())
    assert figures.operator_saving == pytest.approx(expected.operator)
    assert figures.system_saving == pytest.approx(saved.sum())
    parts = means(result.breakdown)
    assert parts.filter(like="gain_from").sum() == pytest.approx(figures.load_gain)
    assert parts.filter(like="_saving").iloc[1:].sum() == pytest.approx(figures.system_saving)
    assert result.daily.drop(columns="date").mean().to_dict() == pytest.approx(figures.to_dict())
    assert "Only A has 'utility-3'" in said(result)
    assert "loads.new: only in B" in said(result)

    swapped = contrast(b, a)
    for name, key in (
        ("comparison", "metric"),
        ("breakdown", "metric"),
        ("savings", "participant"),
    ):
        there, back = (means(getattr(each, name), key) for each in (result, swapped))
        assert (-back).to_dict() == pytest.approx(there.to_dict())


def test_a_steeper_price_costs_what_is_worked_out_by_hand():
    """With x = 10 all day, the price rises by 5 and the cost of balancing by 0.5 · 10² / 2."""
    a = market(TEN_DAYS | {"loads": []}, flat(imbalance=10, days=13))
    result = contrast(a, load_scenario(a, {"real_time.slope": 1}))
    assert means(result.comparison).to_dict() == pytest.approx(
        {
            "load_gain": 0,
            "imbalance_reduction": 0,
            "utilities_saving": -24 * 50,
            "system_saving": -24 * 25,
            "operator_saving": 24 * 50,
        }
    )
    assert "The system is worse off under B: it loses 600 EUR/day." in said(result)
    assert "a change in real_time.slope moves the system's cost" in said(result)


def test_dual_pricing_among_utilities_alone_is_only_a_transfer():
    a = market(TEN_DAYS | {"loads": []}, series(days=13))
    result = contrast(a, load_scenario(a, DUAL))
    figures = means(result.comparison)
    assert figures.system_saving == 0
    assert figures.operator_saving == pytest.approx(-figures.utilities_saving)
    assert "B is only a transfer" in said(result)
    assert "Better off under B: operator. Worse off under B: utility-" in said(result)
    assert "Load's gain" not in said(result)
    assert "only a transfer" in report_of(result)


def test_another_agent_gives_the_figures_of_compare():
    a = market(TEN_DAYS, series(days=13), agent="passive", window=NIGHT)
    found = contrast(a, load_scenario(a, {"loads.fleet.agent": "greedy"}))
    compared = marketsim.compare(a, "greedy", yardsticks=False, late_signal=False)
    pd.testing.assert_frame_equal(found.comparison[:3], compared.comparison.drop(columns="agent"))
    pd.testing.assert_frame_equal(found.savings, compared.savings.drop(columns="agent"))


def test_identical_scenarios_give_zeros_and_a_note():
    a = market(agent="greedy")
    result = contrast(a, load_scenario(a, {"description": "The same"}))
    assert not any(it["mean"].any() for it in (result.comparison, result.savings, result.breakdown))
    assert result.differences == {}
    assert "identical" in result.notes[0]


def test_the_imbalance_counts_in_the_windows_of_either():
    a = market(agent="greedy")
    result = contrast(a, load_scenario(a, {"loads.fleet.window": ["15:00", "18:00"]}))
    periods = result.periods[result.periods.time.dt.hour.isin([9, 10, 11, 12, 15, 16, 17])]
    squares = (periods.net_imbalance**2).groupby(periods.scenario).mean()
    assert means(result.comparison).imbalance_reduction == pytest.approx(squares.A - squares.B)


def test_a_night_window_in_one_adds_no_hours_to_anyone_elses_bill():
    a = market(agent="passive")
    result = contrast(a, load_scenario(a, {"loads.fleet.window": NIGHT}))
    assert result.periods.scenario.value_counts().to_dict() == {"A": 76, "B": 76}
    assert not result.daily[["utilities_saving", "imbalance_reduction"]].any(axis=None)


def test_other_units_can_be_studied_even_if_only_one_has_them():
    a = market()
    b = load_scenario(a, {"generators": [generator("plant", 10, 20)]})
    result = contrast(a, b, loads="plant")
    assert means(result.comparison).load_gain == pytest.approx(-daily_costs(b).plant)
    assert "Generator's gain" in said(result)
    with pytest.raises(InputError, match="Did you mean 'plant'"):
        contrast(a, b, loads="plnt")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("seed", 2),
        ("replications", 2),
        ("currency", "DKK"),
        ("clock.start", "2024-07-02"),
        ("clock.days", 2),
        ("clock.timezone", "UTC"),
    ],
)
def test_other_draws_are_refused(key, value):
    with pytest.raises(InputError, match=f"{key} is .* in A and {value} in B.*--set {key}="):
        contrast(market(), market({key: value}), out="out")
    assert not Path("out").exists()


def test_other_skipped_days_are_refused():
    a = market({"data.skip_incomplete_days": True})
    with pytest.raises(InputError, match=r"skip_incomplete_days: only one .* 2024-07-02"):
        contrast(a, load_scenario(a, {"data.frame": series().drop(index=80)}))


def test_another_step_has_no_imbalance_reduction_but_another_settlement_period_has():
    a = market({"clock.step_minutes": 15}, series(step=15), agent="greedy")
    hourly = contrast(a, load_scenario(a, {"clock.step_minutes": 60, "data.frame": series()}))
    assert "imbalance_reduction" not in {*hourly.comparison.metric, *hourly.daily}
    assert "the draws differ" in said(hourly)
    assert "imbalance_reduction-so-far" not in {it.name for it in hourly._report().charts()}
    netted = contrast(a, load_scenario(a, {"real_time.settlement_minutes": 60}))
    assert "imbalance_reduction" in netted.daily
    assert not [note for note in netted.notes if "differ" in note]


def test_other_data_is_noted():
    a = market()
    result = contrast(a, load_scenario(a, {"data.frame": series().assign(imbalance=0.0)}))
    assert "The data differs between A and B, in imbalance." in said(result)


def test_an_auction_against_recorded_prices_gets_no_verdict_on_the_system():
    a = market(TEN_DAYS | {"generators": [generator("plant", 3000, 20)]}, series(days=13))
    result = contrast(a, load_scenario(a, {"day_ahead.clearing": "auction"}))
    assert np.isnan(result.comparison.set_index("metric").low.system_saving)
    assert "No verdict on the system" in said(result)


def test_notes_are_labelled_and_names_stay_text():
    class Eager(marketsim.Agent):
        def act(self, obs):
            return 1e6

    a = market({"loads": [another_load("<i>[red]x")]})
    result = contrast(a, load_scenario(a, {"loads.<i>[red]x.agent": Eager}))
    assert [note[:6] for note in result.notes if "clipped" in note] == ["In B: "]
    assert "loads.<i>[red]x.agent" in said(result)
    assert max(map(len, str(result).splitlines())) <= 80
    assert "<i>" not in report_of(result) + result._repr_html_()


def test_the_command_sets_both_or_only_b_and_stores_everything(cli):
    source = write_market()
    options = ["--set", "loads.fleet.agent=greedy", "--set-b", "real_time.rule=merit-order"]
    options += ["--out", "out", "--format", "csv", "--record", "full", "--workers", "1"]
    assert cli("contrast", source, source, *options).returncode == 0
    stored = marketsim.load_results("out")
    assert stored.differences == {"real_time.rule": ("slope", "merit-order")}
    assert stored.scenario.loads[0].agent == stored.scenario_b.loads[0].agent == "greedy"
    assert list(stored.comparison) == ["metric", "mean", "low", "high", "verdict"]
    ledger = stored.ledger.query("scenario == 'B'").drop(columns="scenario")
    expected = marketsim.run(stored.scenario_b).ledger
    pd.testing.assert_frame_equal(ledger.reset_index(drop=True), expected)
    assert Path("out/report.html").exists()
    refused = cli("contrast", source, source, "--set-b", "real_time.slope=-1")
    assert (refused.returncode, "in scenario B" in refused.stderr) == (2, True)


def test_a_stored_contrast_opens_whole():
    result = marketsim.load_results(STORED / "contrast-1")
    assert isinstance(result, marketsim.ContrastResult)
    listed = json.loads((STORED / "contrast-1/summary.json").read_bytes())["tables"]
    for name, table in listed.items():
        assert (
            getattr(result, name).shape == pd.read_csv(STORED / "contrast-1" / table["file"]).shape
        )
    assert result.differences == {"real_time.settlement": ("single", "dual")}
    assert result.scenario_b.real_time.settlement == "dual"
    assert "Worse off under B" in said(result)
    assert result._report().blocks


class Fragile(marketsim.Agent):
    def act(self, obs):
        if Path("stop").exists():
            raise KeyboardInterrupt
        return obs.limit


def test_an_interrupted_contrast_resumes():
    a, b = market(agent="greedy"), market(agent=Fragile)
    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        contrast(a, b, out="out")
    Path("stop").unlink()
    resumed = contrast(a, b, out="out", resume=True)
    pd.testing.assert_frame_equal(resumed.savings, contrast(a, b).savings)
