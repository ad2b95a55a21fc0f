import csv
import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from marketsim.agents.passive import Passive
from small_markets import market, report_of, series, slow

import marketsim
from marketsim import InputError, load_results
from marketsim._output.folder import _checksum

STORED = Path(__file__).parents[1] / "stored"


def content(folder="out"):
    return {str(path): path.is_dir() or path.read_bytes() for path in Path(folder).rglob("*")}


def assert_same(one, other):
    assert (type(one), one.summary) == (type(other), other.summary)
    for name, table in vars(one).items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(table, getattr(other, name), check_exact=True)
        else:
            assert table == getattr(other, name)


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize("name", ["007", "'quoted", *slow("fleet", "NA", "=1+1", 'a,"b"', "flåde")])
def test_results_come_back_exactly(format, name):
    scenario = market({"clock.start": "2024-10-26"}, series("2024-10-24"), name=name)
    vary = {"description": [name, "1"], "clock.timezone": ["UTC", "Europe/Oslo"], "seed": [2]}
    for result, options in [
        (marketsim.run(scenario), {}),
        (marketsim.compare(scenario, {name: "qarg"}), {"report": False}),
        (marketsim.sweep(scenario, {name: "hg"}, vary, record="full"), {"report": False}),
    ]:
        result.save("deep/out", format=format, **options)
        assert_same(result, load_results("deep/out"))


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1"])
def test_names_stay_text_in_a_spreadsheet(name):
    result = marketsim.sweep(market(name=name), {name: "hg"}, {"currency": [name]}, record="full")
    result.save("out", format="csv", report=False)
    for path in set(Path("out").glob("*.csv")) - {Path("out/plans.csv")}:
        with path.open(newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert f"'{name}" in cells
        assert name not in cells


def test_the_summary_is_enough_to_repeat_a_run():
    scenario = market()
    result = marketsim.run(scenario, agent="bi")
    result.save("out")
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["format_version"] == 1
    assert summary["package_version"] == marketsim.__version__
    assert summary["data_sha256"] == hashlib.sha256(Path("data.csv").read_bytes()).hexdigest()
    assert summary["scenario"]["clock"]["step_minutes"] == 60
    again = marketsim.run(marketsim.Scenario.model_validate(summary["scenario"]))
    assert_same(result, again)


def test_the_hash_of_synthetic_data_follows_the_series():
    def digest(**changes):
        scenario = marketsim.load_scenario("paper", {"clock.days": 1, "loads": [], **changes})
        return marketsim.run(scenario).summary["data_sha256"]

    assert digest() == digest(replications=2) != digest(seed=2)


def test_a_new_result_replaces_the_old_and_leaves_the_users_files():
    marketsim.run(market()).save("out", format="csv")
    Path("out/mine.txt").write_text("keep")
    Path("out/ledger.csv").write_text("annotated")
    marketsim.run(market(), record="summary").save("out")
    assert {path.name for path in Path("out").iterdir()} == {
        "mine.txt",
        "ledger.csv",
        "summary.json",
        "periods.parquet",
        "participants.parquet",
        "plans.parquet",
    }


@pytest.mark.parametrize("name", ["summary.json", "periods.parquet"])
@pytest.mark.parametrize("earlier", [False, True])
def test_a_file_that_is_not_ours_is_never_replaced(name, earlier):
    result = marketsim.run(market())
    Path("out").mkdir()
    if earlier:
        result.save("out")
    Path("out", name).write_text('{"format_version": 1, "files": {}}')
    before = content()
    with pytest.raises(InputError, match=f"{name} was not written by marketsim"):
        result.save("out")
    assert content() == before


def test_a_summary_cannot_claim_files_outside_its_folder():
    result = marketsim.run(market())
    result.save("out")
    summary = json.loads(Path("out/summary.json").read_text())
    summary["files"]["../data.csv"] = summary["data_sha256"]
    summary["summary_sha256"] = _checksum(summary)
    Path("out/summary.json").write_text(json.dumps(summary))
    result.save("out")
    assert Path("data.csv").exists()


@pytest.mark.parametrize("earlier", [False, True])
def test_a_full_disk_leaves_nothing_half_written(earlier, monkeypatch):
    result = marketsim.run(market())
    if earlier:
        marketsim.run(market(energy=1)).save("deep/out")
    before = content(".")

    def fill_the_disk(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        result.save("deep/out")
    assert content(".") == before


@pytest.mark.parametrize("survived", range(10))
def test_an_interrupt_at_any_step_restores_the_earlier_result(survived, monkeypatch):
    marketsim.run(market(energy=1)).save("out")
    result, before = marketsim.run(market()), content()
    rename, calls = Path.rename, iter(range(100))

    def interrupted(source, target):
        rename(source, target)
        if next(calls) == survived:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        result.save("out")
    assert content() == before


def test_an_earlier_result_survives_even_if_it_cannot_be_moved_back(monkeypatch):
    marketsim.run(market(energy=1)).save("out")
    result, before = marketsim.run(market()), set(content().values())
    rename, calls = Path.rename, iter(range(100))

    def failing(source, target):
        if next(calls) > 6:
            raise OSError("No space left on device")
        rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(OSError, match="No space"):
        result.save("out")
    assert before <= set(content().values())


def test_an_annotated_summary_opens_but_is_not_replaced():
    result = marketsim.run(market())
    result.save("out")
    summary = Path("out/summary.json")
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"remark": "figure 3"}))
    assert load_results("out").summary["remark"] == "figure 3"
    with pytest.raises(InputError, match="has been changed since"):
        result.save("out")


def test_a_reformatted_summary_opens_and_is_still_ours():
    result = marketsim.run(market())
    result.save("out", format="csv")
    summary = Path("out/summary.json")
    summary.write_text(json.dumps(json.loads(summary.read_text()), sort_keys=True), "utf-8-sig")
    assert_same(result, load_results("out"))
    result.save("out")


def test_an_agents_figures_may_have_any_name():
    class Chatty(Passive):
        def plan(self, window):
            return {"metric": 1.5, "role": 2, "clipped_actions": 0.5, "=sum": 1, "": 3}

    result = marketsim.run(market(), agent=Chatty)
    result.save("out", format="csv")
    assert_same(result, load_results("out"))


def test_a_killed_write_does_not_pass_for_a_result_or_block_the_next():
    marketsim.run(market(energy=1)).save("out")
    script = """
import os, pathlib, marketsim
rename = pathlib.Path.rename
def die(source, target):
    rename(source, target)
    if target == pathlib.Path("out/ledger.parquet"):
        os._exit(9)
pathlib.Path.rename = die
marketsim.run("market.toml").save("out")
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    with pytest.raises(InputError, match=r"summary\.json is missing"):
        load_results("out")
    result = marketsim.run(market())
    result.save("out")
    assert_same(result, load_results("out"))


def test_damaged_and_later_results_are_not_opened():
    marketsim.run(market()).save("out")
    Path("out/ledger.parquet").unlink()
    with pytest.raises(InputError, match=r"ledger\.parquet is missing"):
        load_results("out")
    summary = Path("out/summary.json")
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 99'))
    for use in (load_results, marketsim.run(market()).save):
        with pytest.raises(InputError, match="later marketsim"):
            use("out")


def test_a_result_opens_after_its_report_has_been_moved():
    result = marketsim.compare(market(), "hg", yardsticks=False, late_signal=False)
    result.save("out")
    Path("out/report.html").rename("sent.html")
    assert_same(result, load_results("out"))


def test_the_tables_are_saved_even_if_the_report_cannot_be_drawn(monkeypatch):
    result = marketsim.compare(market(), "hg")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="The tables are saved in out"):
        result.save("out")
    assert_same(result, load_results("out"))


def test_results_stored_in_format_1_open_whole():
    """The folders were written once, by version 0.1.0, and must never be regenerated."""
    run, comparison = (load_results(STORED / name) for name in ("run-1", "comparison-1"))
    assert (len(run.periods), len(run.ledger), len(run.plans)) == (24, 72, 1)
    assert run.scenario.loads[0].agent == "qarg"
    assert run.ledger.rt_bill.sum() == pytest.approx(0, abs=1e-6)
    stored = pd.read_csv(STORED / "comparison-1/comparison.csv")
    pd.testing.assert_frame_equal(comparison.comparison.drop(columns="verdict"), stored)
    assert set(comparison.comparison.verdict) == {"not distinguishable"}
    comparison.save("out")
    assert_same(comparison, load_results("out"))
    assert "No verdict on greedy" in Path("out/report.html").read_text(encoding="utf-8")
    assert "greedy" in str(comparison)
    # The stored scenario still means the same market.
    again = marketsim.compare(comparison.scenario, "greedy")
    assert again.comparison["mean"].tolist() == pytest.approx(
        comparison.comparison["mean"].tolist()
    )


@pytest.mark.parametrize(
    ("name", "kind", "rows"),
    [
        ("comparison-1-with-breakdown", marketsim.ComparisonResult, 3),
        ("comparison-1-with-units", marketsim.ComparisonResult, 3),
        ("comparison-1-with-yardsticks", marketsim.ComparisonResult, 3),
        ("comparison-1-with-system-and-late-signal", marketsim.ComparisonResult, 3),
        ("sweep-1", marketsim.SweepResult, 6),
        pytest.param("reproduction-1", marketsim.ReproductionResult, 360, marks=pytest.mark.slow),
    ],
)
def test_studies_stored_in_format_1_open_whole_and_can_be_shown(name, kind, rows):
    """These too must never be regenerated."""
    result = load_results(STORED / name)
    assert (type(result), len(result.comparison)) == (kind, rows)
    files = set((STORED / name).iterdir()) - {STORED / name / "summary.json"}
    assert all(getattr(result, file.stem) is not None for file in files)
    assert "seed 1" in str(result)
    assert "seed 1" in report_of(result)


def test_a_stored_merit_order_keeps_the_systems_saving_and_the_late_signal():
    result = load_results(STORED / "comparison-1-with-system-and-late-signal")
    saving = result.breakdown.set_index("metric")["mean"]["system_saving"]
    assert saving == pytest.approx(result.savings["mean"].sum())
    assert saving == pytest.approx(result.daily.system_saving.mean())
    assert result.participants.activated.any()
    assert "one period (60 minutes) late" in " ".join(str(result).split())
    # The stored scenario still means the same market.
    again = marketsim.compare(result.scenario, "droop", yardsticks=False)
    for name in ("comparison", "late_signal", "savings"):
        means = getattr(result, name)["mean"].tolist()
        assert getattr(again, name)["mean"].tolist() == pytest.approx(means, abs=1e-6)


def test_a_tournament_and_a_trace_stored_in_format_1_open_whole():
    """Nor these."""
    tournament, trace = (load_results(STORED / name) for name in ("tournament-1", "trace-1"))
    for name, result in {"tournament-1": tournament, "trace-1": trace}.items():
        assert all(len(getattr(result, file.stem)) for file in (STORED / name).glob("*.csv"))
    assert tournament.leaderboard.agent.tolist() == ["hg", "passive", "Broken"]
    assert "Broken failed" in report_of(tournament)
    assert "On 2017-01-02, bidder paid" in report_of(trace)
