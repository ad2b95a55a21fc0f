"""What a stopped study leaves, when it may be resumed, and that nothing unsound is trusted."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from long_studies import files
from small_markets import market, series

import marketsim
from marketsim import AgentError, InputError, Output
from marketsim._execution import installation

PROGRESS = Path("out/.marketsim-progress")
AGENT = """\
from pathlib import Path
import marketsim

class Mine(marketsim.Agent):
    def __init__(self, share=1.0):
        self.share, self.begun = share, False

    def act(self, obs):
        from neighbours.inner import ONE
        if not self.begun:
            self.begun = True
            with Path("runs").open("a") as log:
                log.write(".")
            if Path("stop").exists() and len(Path("runs").read_text()) == 2:
                raise eval(Path("stop").read_text())
        return min(obs.scheduled * self.share * ONE, obs.limit)
"""
RULE = (
    "import marketsim\ndef rule(time, price, volume):\n    return marketsim.PriceCurve(price, 1)\n"
)


@pytest.fixture(autouse=True)
def _code():
    Path("mine.py").write_text(AGENT)
    Path("rules.py").write_text(RULE)
    Path("neighbours").mkdir()
    Path("neighbours/__init__.py").touch()
    Path("neighbours/inner.py").write_text("from .deep import ONE\n")
    Path("neighbours/deep.py").write_text("ONE = 1\n")
    yield
    for name in [name for name in sys.modules if name.startswith("neighbours")]:
        del sys.modules[name]


def study(out="out", changes=None, data=None, agents="mine.py:Mine", **options):
    changes = {"replications": 3, "real_time": {"rule": "rules.py:rule"}, **(changes or {})}
    options = {"yardsticks": False, "late_signal": False} | options
    Path("runs").write_text("")
    return marketsim.compare(
        market(changes, data), agents, out=Output(out, report=False), **options
    )


def stop(error=KeyboardInterrupt, **options):
    """Leave the baseline's three runs and the agent's first."""
    Path("stop").write_text("KeyboardInterrupt" if error is KeyboardInterrupt else "OSError")
    with pytest.raises(error, match="4 of 6 simulations are saved"):
        study(**options)
    Path("stop").unlink()
    return files("out")


def runs():
    return len(Path("runs").read_text())


def test_resuming_runs_the_rest_in_any_format_and_leaves_only_the_result():
    study("unbroken")
    stop(out="out")
    Path("out/mine.txt").write_text("keep")
    study(resume=True)
    assert runs() == 2
    assert files("out") == files("unbroken") | {"mine.txt": b"keep"}


def test_the_runs_with_a_late_signal_are_resumed_too():
    study("unbroken", late_signal=True)
    Path("stop").write_text("KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt, match="4 of 9 simulations are saved"):
        study(late_signal=True)
    Path("stop").unlink()
    study(resume=True, late_signal=True)
    assert (runs(), files("out")) == (2 + 3, files("unbroken"))


def test_with_nothing_to_resume_it_starts_and_says_so(capsys):
    study(resume=True)
    assert runs() == 3
    assert "starts afresh" in capsys.readouterr().err


def test_resume_needs_a_folder(cli):
    done = cli("run", "paper", "--resume")
    assert (done.returncode, "Add --out" in done.stderr) == (2, True)


@pytest.mark.parametrize(("changes", "which"), [({}, "this"), ({"seed": 2}, "another")])
def test_starting_again_does_not_discard_finished_work(changes, which):
    before = stop()
    with pytest.raises(InputError, match=f"{which} study unfinished.*--resume.*delete"):
        study(changes=changes)
    assert files("out") == before


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"changes": {"seed": 2}}, "the scenario's seed"),
        ({"changes": {"replications": 4}}, "the scenario's replications"),
        ({"changes": {"real_time": {"rule": "premium"}}}, "the price rule"),
        ({"data": series(seed=1)}, "the data"),
        ({"agents": "mine.py:Mine,hg"}, "the agents"),
        ({"baseline": "greedy"}, "the agents"),
        ({"record": "full"}, "the options"),
        ({"yardsticks": True}, "the options"),
        ({"late_signal": True}, "the options"),
    ],
)
def test_another_study_is_not_resumed(options, named):
    before = stop()
    with pytest.raises(InputError, match=f"cannot resume.*: .*{named}"):
        study(resume=True, **options)
    assert files("out") == before


@pytest.mark.parametrize("file", ["mine.py", "neighbours/deep.py", "rules.py"])
def test_nor_is_one_whose_code_has_changed_until_that_is_restored(file):
    stop()
    source = Path(file).read_text()
    Path(file).write_text(source + "TWO = 2\n")
    with pytest.raises(InputError, match=f"cannot resume.*{Path(file).name}"):
        study(resume=True)
    Path(file).write_text(source)
    study(resume=True)
    assert runs() == 2


def test_a_project_can_move_and_be_resumed_from_anywhere(cli):
    market({"replications": 3})
    command = ["run", "market.toml", "--set=replications=3", "--set=real_time.rule=rules.py:rule"]
    Path("stop").write_text("KeyboardInterrupt")
    assert cli(*command, "--agent", "mine.py:Mine", "--out", "out").returncode == 130
    refusal = cli(*command, "--out", "out", "--resume").stderr
    assert f"started in {Path.cwd()}, by: marketsim run market.toml" in refusal

    contents = list(Path().iterdir())
    Path("moved").mkdir()
    for path in contents:
        path.rename("moved" / path)
    for name in [name for name in sys.modules if name.startswith("neighbours")]:
        del sys.modules[name]
    command = [
        word.replace("market.", "moved/market.").replace("=rules", "=moved/rules")
        for word in command
    ]
    command += ["--agent", "moved/mine.py:Mine", "--out"]
    assert cli(*command, "moved/out", "--resume").returncode == 0
    assert runs() == 2
    cli(*command, "unbroken")
    assert files("moved/out") == files("unbroken")


def test_nor_one_whose_agents_of_the_same_file_name_have_changed_places():
    Path("other").mkdir()
    Path("other/mine.py").write_text(AGENT.replace("share=1.0", "share=0.5"))
    Path("stop").write_text("KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        study(agents={"a": "mine.py:Mine", "b": "other/mine.py:Mine"})
    with pytest.raises(InputError, match=r"cannot resume.*mine\.py"):
        study(agents={"a": "other/mine.py:Mine", "b": "mine.py:Mine"}, resume=True)


def test_nor_one_of_another_marketsim(monkeypatch):
    stop()
    monkeypatch.setattr(installation, "version", lambda name: "99")
    with pytest.raises(InputError, match=r"cannot resume.*marketsim, numpy"):
        study(resume=True)


def test_nor_one_whose_installed_agent_has_changed():
    package = Path("site-packages/bought_in")
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(AGENT)
    sys.path += [str(package.parent.absolute()), str(Path.cwd())]
    stop(agents="bought_in:Mine")
    (package / "more.py").write_text("TWO = 2\n")
    with pytest.raises(InputError, match=r"cannot resume.*the code of bought_in"):
        study(agents="bought_in:Mine", resume=True)


def test_an_agent_from_a_notebook_is_known_by_its_code_and_its_state():
    def agent(source=AGENT, share=1.0):
        exec(source, cell := {"__name__": "__main__"})
        return cell["Mine"](np.array(share))

    sys.path.append(str(Path.cwd()))
    stop(agents=agent())
    for other in (agent(share=0.5), agent(AGENT.replace("* ONE", "/ ONE"))):
        with pytest.raises(InputError, match=r"cannot resume.*the agents"):
            study(agents=other, resume=True)
    study(agents=agent(AGENT + "\nUNRELATED = 1"), resume=True)
    assert runs() == 2


def test_nor_is_it_resumed_after_an_edit_to_what_its_methods_import():
    exec(AGENT, cell := {"__name__": "__main__"})
    sys.path.append(str(Path.cwd()))
    stop(agents=cell["Mine"])
    Path("neighbours/deep.py").write_text("ONE = 2\n")
    with pytest.raises(InputError, match=r"cannot resume.*deep\.py"):
        study(agents=cell["Mine"], resume=True)


@pytest.mark.parametrize("damage", ["cut", "emptied", "flipped", "swapped"])
def test_a_damaged_simulation_is_run_again(damage, capsys):
    study("unbroken")
    stop()
    path = PROGRESS / "1-0.done"
    content = path.read_bytes()
    damaged = {
        "cut": content[:-100],
        "emptied": b"",
        "flipped": bytes([content[0] ^ 1]) + content[1:],
        "swapped": (PROGRESS / "0-0.done").read_bytes(),
    }
    path.write_bytes(damaged[damage])
    study(resume=True)
    assert (runs(), files("out")) == (3, files("unbroken"))
    assert "1-0.done is damaged" in capsys.readouterr().err


def test_a_damaged_description_is_refused_until_the_folder_is_deleted():
    stop()
    (PROGRESS / "study.json").write_text('{"the')
    with pytest.raises(InputError, match=r"study\.json is missing or damaged.*delete"):
        study(resume=True)
    shutil.rmtree(PROGRESS)
    study()


def test_after_an_agents_error_one_can_resume_or_mend_it(capsys):
    stop(AgentError)
    study(resume=True)
    assert runs() == 2
    stop(AgentError)
    Path("mine.py").write_text(AGENT + "# mended\n")
    study()
    assert runs() == 3
    assert "Discarding its 4 simulations" in capsys.readouterr().err


def test_what_a_kill_left_of_the_final_files_is_cleared():
    stop()
    Path("out/.marketsim-abc/new").mkdir(parents=True)
    Path("out/.marketsim-abc/new/ledger.parquet").write_text("half")
    study(resume=True)
    assert not list(Path("out").glob(".*"))


def test_a_tournament_resumes_with_the_same_tables_but_for_its_times():
    def play(out, **options):
        Path("runs").write_text("")
        scenarios = {"a": market({"replications": 2}), "b": market({"seed": 2})}
        return marketsim.tournament(
            "mine.py:Mine,hg", scenarios, yardsticks=False, out=Output(out, report=False), **options
        )

    unbroken = play("unbroken")
    Path("stop").write_text("KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        play("out")
    Path("stop").unlink()
    resumed = play("out", resume=True)
    assert runs() == 2
    differing = {name for name, _ in files("out").items() ^ files("unbroken").items()}
    assert differing == {"leaderboard.parquet", "standings.parquet", "summary.json"}
    for name in ("leaderboard", "standings"):
        ours, theirs = (getattr(each, name) for each in (resumed, unbroken))
        assert ours.drop(columns="seconds_per_decision").equals(
            theirs.drop(columns="seconds_per_decision")
        )
