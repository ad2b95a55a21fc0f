"""Studies that are really stopped: by Ctrl-C, a kill, a dead worker and a full disk."""

import os
import signal
import sys

import pytest
from long_studies import Gate, files, runs_so_far, started, write_study

import marketsim

pytestmark = pytest.mark.slow

resource = pytest.importorskip("resource")


SWEEP = ["sweep", "--vary", "seed=1,2", "--set", "replications=3", "--no-yardsticks", "--agents"]


@pytest.fixture
def study(request):
    return [*write_study(*getattr(request, "param", ())), "--out", "out"]


@pytest.fixture
def unbroken(cli, study):
    assert cli(*study[:-1], "unbroken", "--workers", 1).returncode == 0
    return files("unbroken")


def resume(cli, study):
    """Return the files after --resume, and how many of the agent's six runs that took."""
    runs_so_far()
    done = cli(*study, "--resume", "--workers", 1)
    assert done.returncode == 0, done.stderr
    return files("out"), runs_so_far()


@pytest.mark.parametrize("study", [SWEEP], indirect=True, ids=["sweep"])
def test_ctrl_c_says_how_to_go_on_and_only_the_rest_is_run(cli, study, unbroken):
    with Gate() as gate, started(*study, "--workers", 1) as process:
        gate.reached()
        assert "another study is writing" in cli(*study, "--resume").stderr
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "5 of 12 simulations are saved" in errors
    assert "--resume" in errors
    assert resume(cli, study) == (unbroken, 4)


def test_a_killed_study_takes_its_workers_with_it_and_can_be_finished(cli, study, unbroken):
    with Gate() as gate, started(*study, "--workers", 2) as process:
        gate.reached()  # two workers have begun three runs, so one is done
        process.kill()
        assert gate.abandoned()
    result, runs = resume(cli, study)
    assert result == unbroken
    assert runs < 6


def test_a_killed_worker_is_replaced(study, unbroken):
    with Gate() as gate, started(*study, "--workers", 2) as process:
        worker, parent = gate.reached()
        assert parent == process.pid
        os.kill(worker, signal.SIGKILL)
        process.communicate(timeout=120)
    assert (process.returncode, runs_so_far()) == (0, 7)
    assert files("out") == unbroken


def test_a_full_disk_at_the_end_costs_neither_the_work_nor_the_earlier_result(cli, study, unbroken):
    marketsim.run("market.toml").save("out")
    earlier = files("out")
    limit = len(unbroken["ledger.parquet"]) - 1

    def shrink():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    with started(*study, "--workers", 1, before=shrink) as process:
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "File too large" in errors
    assert "6 of 6 simulations are saved" in errors
    assert earlier.items() <= files("out").items()
    assert resume(cli, study) == (unbroken, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process")
def test_a_disk_that_fills_midway_leaves_only_whole_simulations(cli, study, unbroken):
    with Gate() as gate, started(*study, "--workers", 1) as process:
        gate.reached()
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
        gate.open()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "2 of 6 simulations are saved" in errors
    assert "Traceback" not in errors
    assert resume(cli, study) == (unbroken, 4)
