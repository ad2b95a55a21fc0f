"""A scenario that is built from the public classes, and written back as a file."""

import copy
import os
import pickle
import shutil
import subprocess
import sys
import tomllib
from datetime import date, time
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pydantic
import pytest
from marketsim.agents.hg import HG
from small_markets import another_load, market, series

import marketsim
from marketsim import Clock, Data, InputError, Load, Scenario, load_scenario
from marketsim._scenario.loading import bundled_scenarios

SCRIPT = """\
from datetime import date
from pathlib import Path

import pandas as pd

import marketsim as ms


def build(data: pd.DataFrame | Path) -> ms.Scenario:
    fleet = ms.Load(
        name="fleet",
        energy=60,
        max_power=25,
        window=("09:00", "13:00"),
        shortfall=ms.ShortfallCost(linear=200, quadratic=1),
        belief=ms.HistoryBelief(history_days=2),
    )
    return ms.Scenario(
        seed=1,
        clock=ms.Clock(start=date(2024, 7, 1), days=3, timezone="Europe/Copenhagen"),
        data=ms.Data(file=data) if isinstance(data, Path) else ms.Data(frame=data),
        real_time=ms.RealTime(rule="slope", slope=0.5),
        utilities=ms.Utilities(count=3),
        loads=[fleet],
    )


def describe(scenario: ms.Scenario) -> str:
    return scenario.to_toml(Path("a.toml"), replace=True) + scenario.loads[0].name


store = ms.Battery(name="store", power=1, capacity=2, agent={"arbitrage": 0.5, "passive": 0.5})
volume = ms.Synthetic(da_volume=ms.SyntheticSeries(mean=1000))
curve = ms.RealTime(rule="curve", points=[(-1, -1), (1, 1)])
"""
AGENT = """\
import marketsim

class Mine(marketsim.Agent):
    def __init__(self, share=1.0):
        self.share = share

    def act(self, obs):
        return obs.scheduled * self.share
"""


def build(data):
    exec(SCRIPT, names := {})
    return names["build"](data)


def test_the_classes_make_the_same_scenario_as_the_file():
    expected = market()
    assert load_scenario(build(Path("data.csv"))) == expected
    assert marketsim.run(build(series())).ledger.equals(marketsim.run(expected).ledger)


@pytest.mark.slow
def test_a_type_checker_accepts_the_script_and_finds_a_wrong_key():
    Path("script.py").write_text(SCRIPT + "ms.Clock(start=date.min, days='3', step=15)\n")
    root = Path(__file__).parents[2]
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py"]
    command += ["--cache-dir", str(root / ".mypy_cache/user"), "--no-error-summary"]
    found = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"MYPYPATH": str(root)}
    )
    errors = [line for line in found.stdout.splitlines() if ": error:" in line]
    assert sorted(line.split()[-1] for line in errors) == ["[arg-type]", "[call-arg]"], errors


def test_values_may_come_from_pandas_numpy_and_datetime():
    zone = "Europe/Oslo"
    clock = Clock(start=pd.Timestamp("2024-07-01"), days=np.int64(3), timezone=ZoneInfo(zone))
    assert clock == Clock(start=date(2024, 7, 1), days=3, timezone=zone)
    hourly = pd.Series(np.arange(24.0), index=range(100, 124))
    assert marketsim.SyntheticSeries(mean=hourly).mean == tuple(range(24))
    load = Load(**another_load("a", window=(time(9), time(11)), schedule=hourly[:2]))
    assert (load.window, load.schedule) == (("09:00", "11:00"), (0, 1))
    assert Scenario(clock=clock, data=series(), loads=load).loads == (load,)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Clock(days=1), "Clock: start: missing. Add it: the first local date"),
        (lambda: Clock(start="2024-07-01", day=1), "Clock: day: unknown key. Did you mean 'days'"),
        (lambda: Load(**another_load("a", shortfall=300)), "a dict or a marketsim.ShortfallCost"),
        (lambda: Load(**another_load("a", energy=series().da_price)), "number, not a Series."),
        (lambda: Scenario(days=3), "Scenario: days: unknown key here. It belongs at clock.days."),
        (lambda: setattr(market().clock, "days", 2), "Clock.days is read-only. Make a changed"),
    ],
)
def test_a_mistake_is_an_input_error_and_still_one_of_pydantic(mistake, message):
    with pytest.raises(InputError) as refused:
        mistake()
    assert message in str(refused.value)
    assert isinstance(refused.value, pydantic.ValidationError)
    assert refused.value.errors()
    assert str(pickle.loads(pickle.dumps(refused.value))) == str(refused.value)


def test_values_without_names_are_told_the_names():
    with pytest.raises(TypeError, match="Data takes its values by name: file, frame"):
        Data("data.csv")


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))]
)
def test_a_copy_is_equal_and_keeps_the_frame(duplicate):
    scenario = market({"data": series()}, count=2, agent={HG: 0.5, "greedy": 0.5})
    assert duplicate(scenario) == scenario != load_scenario(scenario, {"seed": 2})
    assert marketsim.run(duplicate(scenario)).ledger.equals(marketsim.run(scenario).ledger)
    assert len(repr(scenario)) < 1500


@pytest.mark.parametrize("name", list(bundled_scenarios()))
def test_a_bundled_scenario_is_written_with_the_keys_of_its_file(name):
    text = load_scenario(name).to_toml("copy.toml")
    assert Path("copy.toml").read_text(encoding="utf-8") == text == load_scenario(name).to_toml()
    assert load_scenario("copy.toml") == load_scenario(name)
    original = tomllib.loads(bundled_scenarios()[name].read_text(encoding="utf-8"))
    assert tomllib.loads(text).keys() == original.keys()


@pytest.mark.parametrize("country", ["denmark", "belgium", "finland"])
def test_a_real_market_reads_back_the_same(shared, country):
    scenario = load_scenario(shared / f"data/{country}.toml")
    scenario.to_toml("copy.toml")
    assert load_scenario("copy.toml") == scenario


@pytest.mark.parametrize("name", ["a.b", 'a "b" \\ c', "flåde 😀", "# [x] = 1", "a.params"])
def test_odd_names_and_paths_read_back_the_same(name):
    changes = {"description": f"{name}\n\t\x7f", "imbalance": None, "data.timezone": None}
    scenario = market(changes, params={name: {"A b": [1, 2.5e-9, True]}}, name=name)
    scenario.to_toml(path := Path(name, f"{name}.toml"))
    assert load_scenario(path) == scenario


def test_a_written_project_can_move_with_its_data_and_its_agents():
    Path("project").mkdir()
    Path("project/mine.py").write_text(AGENT)
    own = "project/mine.py:Mine"
    mix = {"agent": {own: 0.5, HG: 0.5}, "params": {own: {"share": np.float32(0.5)}}}
    scenario = market({"data": series()}, count=2, **mix)
    expected = marketsim.run(scenario).ledger
    written = tomllib.loads(scenario.to_toml("project/own.toml"))
    assert written["data"] == {"file": "own.csv"}
    assert list(written["loads"][0]["agent"]) == ["mine.py:Mine", "marketsim.agents.hg:HG"]
    shutil.move("project", "moved")
    assert marketsim.run("moved/own.toml").ledger.equals(expected)


def test_a_written_frame_holds_no_formula():
    market({"data": series().assign(remark="=1+1")}).to_toml("own.toml")
    assert set(pd.read_csv("own.csv").remark) == {"'=1+1"}


@pytest.mark.parametrize("taken", ["own.toml", "own.csv"])
def test_only_replace_loses_a_file(taken):
    scenario = market({"data": series()})
    Path(taken).write_text("mine")
    with pytest.raises(InputError, match=f"{taken} exists.*replace=True"):
        scenario.to_toml("own.toml")
    assert [file.read_text() for file in Path().glob("own.*")] == ["mine"]
    assert scenario.to_toml("own.toml", replace=True) == scenario.to_toml("own.toml")


def local_class():
    class Local(HG): ...

    return Local


@pytest.mark.parametrize(
    ("changes", "path", "message"),
    [
        ({"data": series()}, None, "a DataFrame needs a file. Give a path"),
        ({}, "own.csv", "End its name with .toml"),
        ({"loads.fleet.agent": HG()}, "own.toml", "fleet.agent: .* instance. Give its class, HG"),
        ({"loads.fleet.agent": {local_class(): 1}}, "own.toml", "Put it in a file of its own"),
        ({"loads.fleet.params.a": None}, "own.toml", "fleet.params.a: TOML cannot hold None"),
        ({"loads.fleet.params.a": {1: 2}}, "own.toml", "fleet.params.a: TOML cannot hold"),
    ],
)
def test_what_a_file_cannot_hold_is_refused_and_nothing_is_written(changes, path, message):
    with pytest.raises(InputError, match=message):
        market(changes).to_toml(path)
    assert not list(Path().glob("own.*"))


def test_an_unvalidated_copy_is_checked_before_it_is_written():
    with pytest.raises(InputError, match="seed: should be greater"):
        market().model_copy(update={"seed": -1}).to_toml()
