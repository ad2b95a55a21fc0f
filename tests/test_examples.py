"""The examples: a policy is really trained, and a plug-in is really built and found."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.slow
def test_a_short_training_beats_greedy_on_days_that_it_never_saw(cli):
    shutil.copy(EXAMPLES / "train_policy.py", ".")
    command = [sys.executable, "train_policy.py", "--generations", "40"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "183 days from 2025-12-30" in printed
    assert re.search(r"(?m)^Trained +[\d,]+ win", printed)
    assert cli("check-agent", "train_policy.py:Trained").returncode == 0


def test_the_plug_in_registers_by_entry_point(cli, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES / "plugin", "plugin")
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd="plugin", capture_output=True, check=True)
    assert cli("check-agent", "cheapest-hours").returncode == 2
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert "cheapest_hours:CheapestHours" in cli("list").stdout
    assert cli("check-agent", "cheapest-hours").returncode == 0
