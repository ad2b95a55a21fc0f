"""The examples: a policy is really trained, and a plug-in is really built and found."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import marketsim

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.slow
def test_a_short_training_beats_greedy_on_days_that_it_never_saw(cli):
    shutil.copy(EXAMPLES / "train_policy.py", ".")
    command = [sys.executable, "train_policy.py", "--generations", "40"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "183 days from 2025-12-30" in printed
    assert re.search(r"(?m)^Trained +[\d,]+ win", printed)
    assert cli("check-agent", "train_policy.py:Trained").returncode == 0


def install_the_plug_in(monkeypatch):
    shutil.copytree(EXAMPLES / "plugin", "plugin")
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd="plugin", capture_output=True, check=True)
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        wheel.extractall("site")
    monkeypatch.syspath_prepend(Path("site").absolute())
    monkeypatch.delitem(sys.modules, "electrolyser", raising=False)


def test_the_plug_in_registers_by_entry_point(cli, monkeypatch):
    assert cli("check-agent", "cheapest-hours").returncode == 2
    install_the_plug_in(monkeypatch)
    listed = cli("list").stdout
    assert "cheapest_hours:CheapestHours" in listed
    assert "electrolyser:Electrolyser" in listed
    assert cli("check-agent", "cheapest-hours").returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"demand": 90, "tank": 900}, {"demand": 90}], ids=str)
def test_the_optimisers_run_the_plug_ins_electrolyser_below_its_ceiling(keys, monkeypatch):
    install_the_plug_in(monkeypatch)
    stack = {"name": "stack", "power": 10, "min_power": 3, "hydrogen_price": 4.5, **keys}
    changes = {"loads": [], "electrolysers": [stack], "clock.days": 6}
    scenario = marketsim.load_scenario("realistic", changes)
    result = marketsim.compare(scenario, ["bi", "bidder"], unit="stack")
    assert result.summary["clipped_actions"] == 0
    gains = result.comparison.query("metric == 'load_gain'")["mean"].to_numpy()
    ceilings = result.yardsticks.query("metric == 'foresight_gain'")["mean"].to_numpy()
    assert (gains > 0.6 * ceilings).all()
    assert (gains <= ceilings + 1e-6).all()
    assert "bidder runs stack" in " ".join(str(marketsim.trace(scenario, "bidder")).split())


@pytest.mark.slow
def test_an_agent_is_checked_on_the_plug_ins_example(monkeypatch):
    class Timid(marketsim.Agent):
        unit_roles = ("plug-in",)

        def act(self, obs):
            return min(obs.limit, 1.0)  # below the example's least power

    install_the_plug_in(monkeypatch)
    with pytest.warns(UserWarning, match="with at least 2 to run"):
        marketsim.check_agent(Timid, "clipping")
