"""Studies on a real Dask scheduler and two workers, all on the loopback interface."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import distributed
import pytest
from long_studies import Gate, files, started, write_study
from small_markets import market

import marketsim
from marketsim import InputError, Output
from marketsim._execution import cluster, installation

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups")

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs/long-studies.md").read_text(encoding="utf-8")
SCHEDULER, WORKER = (
    re.search(rf"(?m)^dask ({kind} .*)", PAGE)[1] for kind in ("scheduler", "worker")
)
AGENTS = """\
import os
from pathlib import Path
import marketsim
from .parts.share import SHARE

class Mine(marketsim.Agent):
    def act(self, obs):
        return min(obs.scheduled * SHARE, obs.limit)

class Clumsy(marketsim.Agent):
    def act(self, obs):
        return 1 / 0

class Fatal(marketsim.Agent):
    def act(self, obs):
        os._exit(1)

class Reader(Mine):
    def __init__(self):
        Path(__file__).with_name("weights.txt").read_text()
"""


class Cluster(ExitStack):
    """Runs the commands in the docs, on free ports and in a folder of their own."""

    def __init__(self, home):
        super().__init__()
        self.home = home

    def start(self, command, announcement, **options):
        words = [word for word in command.split() if word != "&"]
        options |= {"module": "dask", "cwd": self.home, "stdout": subprocess.DEVNULL}
        process = self.enter_context(started(*words, **options))
        return process, next(filter(None, map(re.compile(announcement).search, process.stderr)))

    def start_scheduler(self, **options):
        command = SCHEDULER.replace("8786", "0")
        self.scheduler, found = self.start(command, r"Scheduler at: +(\S+)", **options)
        self.address = found[1]

    def start_worker(self, **options):
        command = WORKER.replace("tcp://127.0.0.1:8786", self.address)
        command = re.sub(r"--nworkers \d", f"--no-nanny --local-directory {self.home}", command)
        return self.start(command, "Registered to", **options)[0]


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        running.start_scheduler()
        running.workers = [running.start_worker() for _ in range(2)]
        yield running


@pytest.fixture
def address(shared_cluster):
    return shared_cluster.address


@pytest.fixture
def project():
    """A market, a price rule and a package of agents."""
    Path("project/kit/parts").mkdir(parents=True)
    Path("project/kit/__init__.py").touch()
    Path("project/kit/agents.py").write_text(AGENTS)
    Path("project/kit/weights.txt").touch()
    Path("project/kit/parts/share.py").write_text("SHARE = 0.5\n")
    Path("project/lone.py").write_text("from kit.agents import Mine as Base\nclass Mine(Base): ...")
    Path("project/rules.py").write_text(
        "from marketsim import PriceCurve\nrule = lambda time, price, volume: PriceCurve(price, 1)"
    )
    sys.path.append(str(Path("project").absolute()))
    market()
    shutil.move("data.csv", "project")
    changes = {"data.file": "project/data.csv", "real_time": {"rule": "project/rules.py:rule"}}
    yield marketsim.load_scenario("market.toml", changes | {"replications": 2})
    for name in [name for name in sys.modules if name.partition(".")[0] == "kit"]:
        del sys.modules[name]


@contextmanager
def out_of_reach():
    """Take the project off the disk as the client connects, before any worker has heard of it."""
    client, moved = distributed.Client, []

    def connect(*arguments, **options):
        moved.append(Path("project").rename("elsewhere"))
        return client(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(distributed, "Client", connect)
        try:
            yield
        finally:
            moved[0].rename("project")


def test_code_and_data_travel_and_the_bytes_are_those_of_one_process(address, project):
    def sweep(out, **options):
        agents, vary = "project/lone.py:Mine", {"utilities.count": [3, 1300]}
        out = Output(out, report=False)
        marketsim.sweep(project, agents, vary, yardsticks=False, record="full", out=out, **options)

    sweep("here")
    with out_of_reach():
        sweep("there", scheduler=address)
    assert files("there") == files("here")


def test_the_same_workers_run_an_edited_agent_and_one_from_a_notebook(address, project):
    def taken(agent):
        result = marketsim.run(project, agent=agent, scheduler=address)
        return result.participants.metered[0]

    project = marketsim.load_scenario(project, {"replications": 1})
    assert taken("kit.agents:Mine") == 90
    Path("project/kit/parts/share.py").write_text("SHARE = 0.2\n")
    source = "from kit.agents import Mine\nclass Own(Mine): act = lambda *a: 2 * Mine.act(*a)"
    exec(source, cell := {"__name__": "__main__"})
    assert taken(cell["Own"]) == 72


def test_a_tournament_lists_the_same_failures_and_costs_no_worker(shared_cluster, project):
    agents = "kit.agents:Fatal,kit.agents:Clumsy,hg"
    project = marketsim.load_scenario(project, {"replications": 1})
    here = marketsim.tournament(agents.partition(",")[2], project, yardsticks=False)
    with out_of_reach():
        there = marketsim.tournament(
            agents, project, yardsticks=False, scheduler=shared_cluster.address
        )
    assert re.search(
        r"(?s)died with exit code 1.*twice.*:Fatal", there.failures["kit.agents:Fatal"]
    )
    assert "line 12: return 1 / 0" in there.failures["kit.agents:Clumsy"]
    assert here.failures.items() < there.failures.items()
    assert there.daily.equals(here.daily)
    assert [worker.poll() for worker in shared_cluster.workers] == [None, None]


def test_a_package_finds_its_own_files_in_local_workers(project):
    Path("project/kit/reader.py").write_text(
        "from importlib.resources import files\nfrom .agents import Mine\n"
        "files('kit').joinpath('weights.txt').read_text(), list(files('kit.parts').iterdir())"
    )
    assert marketsim.run(project, agent="kit.reader:Mine", workers=2).participants.metered[0] == 90


def test_a_file_that_does_not_travel_is_not_held_against_the_agent(address, project):
    refusal = pytest.raises(InputError, match=r"(?s)lacks.*weights\.txt.*Only the Python files")
    with out_of_reach(), refusal:
        marketsim.tournament("kit.agents:Reader", project, yardsticks=False, scheduler=address)


def test_workers_with_another_marketsim_are_refused(address, monkeypatch):
    real = installation.version
    monkeypatch.setattr(installation, "version", lambda n: "0.0" if n == "marketsim" else real(n))
    with pytest.raises(InputError, match=r"differs in marketsim: it is .* there, and 0\.0 here"):
        marketsim.run(market(), scheduler=address)


def test_a_study_survives_a_killed_client_and_a_killed_worker(cli, shared_cluster):
    study = write_study()
    assert cli(*study, "--workers", 1, "--out", "unbroken").returncode == 0
    study += ["--scheduler", shared_cluster.address, "--out", "out"]
    with Gate() as gate, started(*study) as process:
        gate.reached()
        process.kill()
        assert gate.abandoned()  # so the worker is free for the next study
    with Gate() as gate, started(*study, "--resume") as process:
        Path("runs.log").write_text("0 0\n")
        _, worker = gate.reached()
        assert worker in [each.pid for each in shared_cluster.workers]
        os.kill(worker, signal.SIGKILL)
        assert gate.abandoned()
        _, errors = process.communicate(timeout=120)
    assert (process.returncode, "resuming" in errors) == (0, True)
    assert files("out") == files("unbroken")
    shared_cluster.workers = [each for each in shared_cluster.workers if each.pid != worker]
    shared_cluster.workers.append(shared_cluster.start_worker())


def test_no_workers_a_worker_without_marketsim_and_a_lost_scheduler(cli, monkeypatch, tmp_path):
    Path("bare/marketsim").mkdir(parents=True)
    Path("bare/marketsim/__init__.py").write_text("raise ModuleNotFoundError('no marketsim')")
    bare = os.environ | {"PYTHONPATH": str(tmp_path / "bare")}
    with Cluster(tmp_path) as running:
        running.start_scheduler(env=bare)
        command = ["run", "paper", "--scheduler", running.address]
        monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0)
        done = cli(*command)
        assert done.returncode == 1
        assert "Waiting up to" in done.stderr
        assert f"dask worker {running.address}" in done.stderr

        with started(*command) as process:
            assert "no workers" in process.stderr.readline()
            worker = running.start_worker(env=bare)
            assert "has no marketsim that it can use" in process.stderr.read()
            assert process.wait() == 2
        worker.kill()

        with monkeypatch.context() as patch:
            patch.setattr(cluster, "_CONNECT_SECONDS", 1)
            patch.setattr(cluster, "_SILENT_SECONDS", 1)
            patch.setattr(cluster, "_WORKER_SECONDS", 30)
            patch.setattr(cluster, "tell", lambda _: running.scheduler.send_signal(signal.SIGSTOP))
            assert "lost the scheduler" in cli(*command).stderr  # which froze after it answered
            assert "no Dask scheduler answers" in cli(*command).stderr
        running.scheduler.send_signal(signal.SIGCONT)

        with started(*command) as process:
            assert "no workers" in process.stderr.readline()
            running.scheduler.kill()
            errors = process.stderr.read()
            assert process.wait() == 1
        assert "lost the scheduler" in errors
        assert "Traceback" not in errors


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        nobody = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        done = cli("compare", "paper", "--agents", "hg", "--scheduler", nobody, "--out", "out")
        assert done.returncode == 2
        assert f"no Dask scheduler answers at {nobody}" in done.stderr
        assert not Path("out").exists()

        assert "give the address" in cli("run", "paper", "--scheduler", "127.0.0.1:port").stderr

        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "/marketsim[cluster]'" in cli("run", "paper", "--scheduler", nobody).stderr
    assert "Give an address" in cli("run", "paper", "--scheduler", "").stderr
