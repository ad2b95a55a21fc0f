"""The public surface, the layering, and what a wheel holds."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import marketsim

ROOT = Path(__file__).parent.parent


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = "." * node.level + (node.module or "")
                yield from (f"{module}.{alias.name}" for alias in node.names)


def test_every_public_name_exists():
    assert all(getattr(marketsim, name) for name in marketsim.__all__)


def test_the_core_imports_no_strategy():
    assert not [name for name in imports("marketsim") if "agents" in name.split(".")]


def test_the_strategies_use_only_the_public_api():
    used = {name for name in imports("agents") if name.startswith("marketsim")}
    assert used
    assert used <= {f"marketsim.{name}" for name in marketsim.__all__}


def test_a_wheel_holds_every_module_and_scenario_under_one_name(tmp_path):
    homes = {"marketsim": "", "agents": "marketsim", "scenarios": "marketsim"}
    for folder in homes:
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, file)
    expected = {
        Path(home, path).as_posix()
        for folder, home in homes.items()
        for path in Path(folder).rglob("*.*")
    }
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], capture_output=True, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
