import datetime
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_markets import market, write_market

import marketsim
from marketsim import AgentError, InputError
from marketsim._scenario.documents import parse_variations

ENERGY, SLOPE = "loads.fleet.energy", "real_time.slope"


class Untouchable(marketsim.Agent):
    def act(self, obs):
        raise AssertionError("a cell ran")


def test_each_cell_is_the_comparison_of_its_own_scenario():
    vary = {ENERGY: [80, 40], SLOPE: [0.1, 2]}
    result = marketsim.sweep(market(), "bi,hg", vary, record="full")
    cells = list(itertools.product(*vary.values()))
    assert [tuple(cell["values"].values()) for cell in result.summary["cells"]] == cells
    for energy, slope in cells:
        alone = marketsim.compare(market({SLOPE: slope}, energy=energy), "bi,hg", record="full")
        for name in ("comparison", "breakdown", "savings", "daily", "samples", "ledger"):
            table = getattr(result, name)
            rows = table[(table[ENERGY] == energy) & (table[SLOPE] == slope)]
            ours = rows.drop(columns=list(vary)).reset_index(drop=True)
            pd.testing.assert_frame_equal(ours, getattr(alone, name), check_exact=True)


@pytest.mark.slow
def test_workers_change_nothing_not_even_the_report():
    scenario = market({"replications": 2, "imbalance.std": 30})
    for workers in (1, 2):
        marketsim.sweep(scenario, "bi", {"seed": [1, 2]}, workers=workers).save(str(workers))
    one, two = ({path.name: path.read_bytes() for path in Path(n).iterdir()} for n in "12")
    assert one == two
    assert "report.html" in one
    assert "periods.parquet" not in one


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        (ENERGY, np.arange(10, 30, 10), [10, 20]),
        (ENERGY, (size for size in (10, 2.5)), [10.0, 2.5]),
        ("real_time.rule", ["premium", "slope"], ["premium", "slope"]),
        ("clock.start", [datetime.date(2024, 7, 1), "2024-07-02"], ["2024-07-01", "2024-07-02"]),
        ("loads.fleet.window", [("09:00", "12:00")], ['["09:00", "12:00"]']),
        ("loads.fleet.shortfall", [{"linear": 9}, {}], ["{ linear = 9 }", "{}"]),
        ("seed", [1, 2**70], ["1", str(2**70)]),
    ],
)
def test_any_kind_of_value_gets_a_column(key, values, labels):
    result = marketsim.sweep(market(), "hg", {key: values})
    assert list(map(repr, result.comparison[key].unique().tolist())) == list(map(repr, labels))
    assert result.summary["vary"] == {key: labels}
    assert "No verdict" in str(result)


def test_a_key_inside_a_varied_table_still_counts():
    vary = {"loads.fleet.shortfall.linear": [1, 500], "loads.fleet.shortfall": [{"linear": 1}]}
    gains = marketsim.sweep(market(), "bi", vary).comparison["mean"]
    assert gains[0] != gains[3]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "nothing to vary"),
        ([ENERGY], "nothing to vary"),
        ({1: [1]}, "not a scenario key"),
        ({ENERGY: []}, "no values to try"),
        ({ENERGY: 100}, "not a list"),
        ({"real_time.rule": "slope"}, "not a list"),
        ({ENERGY: [10, 10.0]}, "listed twice"),
        ({ENERGY: [0.3, 0.1 + 0.2]}, "listed twice"),
        ({"loads.fleet.agent": ["bi", "hg"]}, "would change nothing"),
        ({"loads.flet.energy": [1]}, "Did you mean 'fleet'"),
        ({"loads.fleet.enrgy": [1]}, "Did you mean 'energy'"),
        ({ENERGY: [10, float("nan")]}, "finite"),
        ({ENERGY: [10, -1], "seed": [1, 2]}, "in the cell loads.fleet.energy = -1, seed = 1"),
        ({"clock.days": [2, 50]}, "in the cell clock.days = 50"),
        ({"data.file": ["data.csv", "absent.csv"]}, "there is no"),
        ({"seed": itertools.count()}, "at most 10,000"),
        ({"seed": range(101), ENERGY: range(100)}, "10,100 cells"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_cell_runs(vary, message):
    with pytest.raises(InputError, match=message):
        marketsim.sweep(market(), [Untouchable], vary)


def test_a_failing_agent_is_placed_in_its_cell():
    class Fussy(marketsim.Agent):
        def act(self, obs):
            return 1 / (obs.scheduled - 5) * 0

    with pytest.raises(AgentError, match=f"in the cell {ENERGY} = 20") as failure:
        marketsim.sweep(market(), [Fussy], {ENERGY: [40, 20]})
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


@pytest.mark.slow
def test_a_dead_worker_is_blamed_on_its_cell():
    Path("dies.py").write_text(
        "import os, marketsim\nclass Dies(marketsim.Agent):\n    act = lambda *_: os._exit(1)"
    )
    with pytest.raises(AgentError, match="a worker process died") as failure:
        marketsim.sweep(market(), "dies.py:Dies", {ENERGY: [40, 20]}, workers=2)
    assert str(failure.value).endswith(f"in the cell {ENERGY} = 40")


def test_an_agents_params_can_be_varied():
    vary = {"loads.fleet.params.short_weight": [0, 1]}
    gains = marketsim.sweep(market(agent="hg"), "hg", vary).comparison["mean"]
    assert gains[0] < gains[3]
    with pytest.raises(InputError, match=r"--set loads\.fleet\.agent=NAME"):
        marketsim.sweep(market(agent="bi"), "hg", vary)


def test_the_scenario_may_lack_a_key_that_every_cell_sets(cli):
    changes = ["--set", "real_time.rule=slope", "--set", "clock.days=1"]
    done = cli("sweep", "paper", "--agents", "hg", *changes, "--vary", f"{SLOPE}=0.1,0.2")
    assert (done.returncode, done.stderr) == (0, "")


def test_notes_name_the_cells_that_they_concern():
    vary = {ENERGY: [60, 500], "description": ["a", "b"]}
    common, some, idle = marketsim.sweep(market(), "bi", vary).notes
    assert common.startswith("No intervals")
    assert some.startswith(f"In the cell {ENERGY} = 500, description = a and 1 more: 'fleet'")
    assert idle == "Varying description changed none of the three wins."


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (" 100, 1.5e2 ,-2", [100, 150.0, -2]),
        ("0,0.01,0.5", [0, 0.01, 0.5]),
        ("it's,that's", ["it's", "that's"]),
        ("premium,slope", ["premium", "slope"]),
        ('["09:00","12:00"],["22:00","02:00"]', [["09:00", "12:00"], ["22:00", "02:00"]]),
        ("{linear=1,quadratic=2},{linear=3}", [{"linear": 1, "quadratic": 2}, {"linear": 3}]),
        ("\"a,b\",'c,]'", ["a,b", "c,]"]),
    ],
)
def test_lists_on_the_command_line(text, values):
    assert parse_variations([f"key={text}"]) == {"key": values}


@pytest.mark.slow
def test_the_command_writes_a_column_for_each_key(cli):
    done = cli(
        *("sweep", write_market(), "--agents", "hg", "--format", "csv", "--out", "out"),
        *("--vary", f"{ENERGY}=40,80", "--vary", "real_time.rule=slope,premium"),
    )
    assert (done.returncode, done.stderr) == (0, "")
    table = pd.read_csv("out/comparison.csv")
    assert list(table)[:4] == [ENERGY, "real_time.rule", "agent", "metric"]
    assert len(table) == 12
    assert "No verdict on hg" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_map_shows_where_the_triple_win_holds():
    scenario = marketsim.load_scenario("realistic", {"clock.days": 30})
    vary = {SLOPE: [0.46, 0], "loads.fleet.count": [1, 8]}
    result = marketsim.sweep(scenario, "bi", vary)
    marks = {
        text.get_position(): text.get_text() for text in result.charts()["map-1"].axes[0].texts
    }
    # With no slope nothing draws the load towards balance, and a crowd overshoots.
    assert marks == {(0, 0): "G", (1, 0): "✓", (0, 1): "G", (1, 1): "LG"}
    text = " ".join(str(result).split())
    assert (
        "bi is a triple win in 1 of 4 cells. It is a loss for the load in 1 and for the grid in 3."
        in text
    )
    assert f"wins are all where {SLOPE} is 0.46 and loads.fleet.count is 1." in text
    assert "1 G loss win 8 G loss LG loss" in text
