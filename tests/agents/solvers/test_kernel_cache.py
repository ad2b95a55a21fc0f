"""Kernels are loaded late, compiled once, and need no particular folder to be writable.

Root ignores permissions, so a folder is made unwritable by putting a file in its way.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[2]
SUPPORT = TESTS / "support"

PLAN = """
import json
from installed.bi import BI
from problems import generated, window_of

figures = BI().plan(window_of(generated(1, periods=8, outcomes=16)))
from installed._solvers.marginal_value.induction import averaged, earlier_polylines, excess, thinned

compiled = [len(each.stats.cache_misses) for each in (averaged, earlier_polylines, excess, thinned)]
print(json.dumps([figures, sum(compiled)]))
"""
DOUBLE = """
from installed._solvers.compiled import NUMBER, kernel

@kernel(NUMBER)
def double(x):
    return 2 * x

print([double(21), len(double.stats.cache_misses)])
"""

posix_only = pytest.mark.skipif(os.name != "posix", reason="other systems have other folders")


@pytest.fixture
def start(tmp_path):
    """Start a script beside a read-only copy of the strategies, by default without a home."""
    shutil.copytree(TESTS.parent / "agents", "installed", ignore=shutil.ignore_patterns("__pyc*"))
    for folder in [*(path.parent for path in Path("installed").rglob("__init__.py")), Path()]:
        (folder / "__pycache__").touch()
    Path("no-home").touch()
    Path("temporary").mkdir()
    Path("plan.py").write_text(PLAN, encoding="utf-8")
    Path("double.py").write_text(DOUBLE, encoding="utf-8")

    def launch(script, home="no-home"):
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
        places = {"HOME": tmp_path / home, "TMPDIR": tmp_path / "temporary", "PYTHONPATH": SUPPORT}
        command = [sys.executable, "-W", "error", script]
        return subprocess.Popen(command, env=kept | places, stdout=subprocess.PIPE)

    return launch


def answer(process):
    output, _ = process.communicate()
    assert process.returncode == 0
    return json.loads(output)


def cached_in(folder):
    return list(Path(folder).rglob("*.nbc"))


@posix_only
@pytest.mark.slow
def test_two_workers_compile_at_once_without_a_home_and_a_third_loads_their_work(start):
    (first, compiled), (second, too) = map(answer, [start("plan.py"), start("plan.py")])
    assert compiled + too >= 4
    assert answer(start("plan.py")) == [first, 0]
    assert first == second
    assert cached_in(".") == cached_in("temporary")


@posix_only
@pytest.mark.slow
def test_the_users_cache_comes_first_and_a_damaged_one_is_passed_over(start):
    assert answer(start("double.py", "home")) == [42, 1]
    assert not cached_in("temporary")
    (file,) = cached_in("home")
    file.write_bytes(b"")
    assert answer(start("double.py", "home")) == [42, 1]


@posix_only
def test_a_folder_that_others_can_write_to_is_not_used(start):
    folder = Path("temporary", f"marketsim-kernels-{os.getuid()}")
    folder.mkdir()
    folder.chmod(0o777)
    assert answer(start("double.py")) == [42, 1]
    assert not cached_in(".")


def test_only_a_plan_with_a_kernel_imports_numba():
    script = """
import sys
from importlib.metadata import entry_points
import marketsim
import marketsim._cli.commands

agents = {each.name: each.load()() for each in entry_points(group="marketsim.agents")}
for name, agent in [("realistic", "greedy"), ("dual-pricing", "greedy"), ("realistic", "bi")]:
    marketsim.run(marketsim.load_scenario(name, {"clock.days": 1}), agent=agents[agent])
    print("numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout.split() == [b"False", b"False", b"True"]
