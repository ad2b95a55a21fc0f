import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(scope="session")
def shared():
    """Real markets and reference optima, which are not part of the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "optima.json").exists():
        pytest.skip("no reference data beside the checkout")
    return folder


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process."""
    from marketsim._cli.commands import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["marketsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. CI installs it, so there its absence is a failure."""
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*quiet, "--disable-quic"])
