"""`new-agent`. The tutorial's test runs what it writes."""

from pathlib import Path

import pytest

from marketsim._studies.check.checking import Checker
from marketsim._units.registry import ROLES


def files():
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "name", ["night-owl", "night_owl", "NightOwl", "Night Owl", "night_owl.py"]
)
def test_any_spelling_gives_one_module_and_class(cli, name):
    done = cli("new-agent", name, "--out", "my lab")
    assert files() == ["my lab/night_owl.py", "my lab/test_night_owl.py"]
    assert "marketsim check-agent 'my lab/night_owl.py:NightOwl'" in done.stdout
    agent = "my lab/night_owl.py:NightOwl"
    assert cli("run", "realistic", "--agent", agent, "--set", "clock.days=1").returncode == 0


@pytest.mark.parametrize("taken", ["mine.py", "test_mine.py"])
def test_no_file_is_replaced_and_none_is_left_behind(cli, taken):
    Path(taken).write_text("my work")
    done = cli("new-agent", "mine")
    assert done.returncode == 2
    assert f"{taken}: File exists. Nothing was written." in done.stderr
    assert (files(), Path(taken).read_text()) == ([taken], "my work")


@pytest.mark.parametrize(
    "name",
    ["", "2fast", "_", "../up", "a$b", "class", "None", "random", "simpy", "agent", "test_it"],
)
def test_a_name_that_would_not_work_is_refused(cli, name):
    done = cli("new-agent", name)
    assert (done.returncode, files()) == (2, [])
    assert " like " in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("kind", ROLES)
def test_the_agent_for_any_kind_passes_the_checks_without_a_warning(cli, kind):
    cli("new-agent", "mine", "--kind", kind.replace(" ", "-"))
    checker = Checker("mine.py:Mine", ["unit-keys", "owner"])
    assert checker.roles == (kind,)
    assert [each.status for each in checker.findings()] == ["pass"] * 2
