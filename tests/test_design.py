"""The design page's new kind of unit, as a plug-in, and its new market, in a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from small_markets import flat, write_market

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
TABLES = """
[fee]
price = 2

[[boilers]]
name = "boiler"
power = 10
heat_value = 80
"""
SCRIPT = """
import marketsim

class FlatOut(marketsim.Agent):
    def act(self, obs):
        return obs.limit

scenario = marketsim.load_scenario("market.toml", {"boilers.boiler.power": 4})
marketsim.compare(scenario, [FlatOut], loads="boiler", record="full", out="compared")
swept = marketsim.sweep(scenario, [FlatOut], {"fee.price": [0, 5]}, loads="boiler")
swept.save("swept", report=False)
print(marketsim.run(scenario))
print(marketsim.trace(scenario, FlatOut, loads="boiler", beside="passive"))
"""


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    folder, here = tmp_path_factory.mktemp("design"), Path.cwd()
    shutil.copytree(ROOT / "marketsim", folder / "marketsim")
    page = (ROOT / "docs/design.md").read_text(encoding="utf-8")
    for name, code in re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL):
        if (path := folder / name).exists():
            imported, _, key = code.splitlines()
            source = path.read_text(encoding="utf-8")
            head, rest = source.split("\n\n\nclass ")
            code = f"{head}\n{imported}\n\n\nclass " + rest.replace("\n\n\n", f"\n    {key}\n\n", 1)
        path.parent.mkdir(exist_ok=True)
        path.write_text(code, encoding="utf-8")
    [[group, entry]] = re.findall(r'\[project.entry-points."(.*)"\]\n(.*)', page)
    (package := folder / "boiler-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: boiler\nVersion: 1\n")
    (package / "entry_points.txt").write_text(f"[{group}]\n" + entry.replace('"', ""))
    os.chdir(folder)
    scenario = Path(write_market(flat(price=50)))
    scenario.write_text(scenario.read_text() + TABLES)
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    os.chdir(here)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


def test_a_new_kind_is_studied_with_its_own_cost_and_the_new_bill(outcome):
    gain = pd.read_parquet(outcome[0] / "compared/comparison.parquet")["mean"][0]
    assert gain == pytest.approx(24 * 4 * (80 - (50 + 0.5 * 4) - 2))


def test_the_operator_collects_a_new_markets_bill(outcome):
    ledger = pd.read_parquet(outcome[0] / "compared/ledger.parquet").query("agent == 'FlatOut'")
    assert set(ledger.query("participant == 'boiler'").fee_bill) == {8}
    assert ledger.groupby("time").fee_bill.sum().abs().max() < 1e-9


def test_a_new_markets_keys_can_be_swept(outcome):
    swept = pd.read_parquet(outcome[0] / "swept/comparison.parquet")
    free, charged = swept.query("metric == 'load_gain'")["mean"]
    assert free - charged == pytest.approx(24 * 4 * 5)


def test_the_terminal_shows_both(outcome):
    assert re.search(r"Real-time +Fee", outcome[1])
    assert re.search(r"(?m)^boiler ", outcome[1])
