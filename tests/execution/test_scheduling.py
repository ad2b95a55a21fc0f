"""Who runs which task, and which failure is reported, whatever the order in which tasks end."""

import threading
from contextlib import closing, nullcontext
from pathlib import Path

import pytest
from small_markets import market

import marketsim
from marketsim import AgentError
from marketsim._execution.scheduling import TaskList, TaskPool
from marketsim._studies.common import study


class TwoWorkers:
    def width(self):
        return 2

    def worker(self):
        return nullcontext()


def finish(*lists):
    with closing(TaskPool(TwoWorkers(), list(lists))) as pool:
        for tasks in lists:
            pool.wait(tasks)


def test_a_worker_keeps_to_its_batch_and_the_last_batch_is_shared():
    in_step, threads = threading.Barrier(2, timeout=60), {name: [] for name in "abc"}

    def tasks(name):
        def step(number, run, wanted):
            threads[name].append(threading.get_ident())
            in_step.wait()

        return TaskList(step, 4)

    finish(*map(tasks, threads))
    assert [(len(each), len(set(each))) for each in threads.values()] == [(4, 1), (4, 1), (4, 2)]


def test_the_earliest_task_gives_the_failure_even_if_it_fails_last():
    class Noted(TaskList):
        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            if name == "failure" and value:
                one_has_failed.set()

    one_has_failed, begun = threading.Event(), []

    def step(number, run, wanted):
        begun.append(number)
        assert number or one_has_failed.wait(60)
        raise AgentError(f"task {number}")

    with pytest.raises(AgentError, match="task 0"):
        finish(Noted(step, 50))
    assert sorted(begun) == [0, 1]


@pytest.mark.parametrize(("days", "processes"), [(3, []), (120, [2])])
def test_the_command_shares_a_study_unless_it_is_tiny(cli, monkeypatch, days, processes):
    asked = []
    monkeypatch.setattr(study, "cores", lambda: 2)
    monkeypatch.setattr(
        study, "LocalWorkers", lambda count, code: asked.append(count) or study.Executor()
    )
    options = ["--agents", "greedy", "--no-yardsticks", "--set", f"clock.days={days}"]
    assert cli("compare", "realistic", *options).returncode == 0
    assert asked == processes


@pytest.mark.slow
def test_workers_run_an_agent_as_it_was_when_the_study_began():
    Path("vandal.py").write_text(
        "import pathlib, marketsim\n"
        "class Vandal(marketsim.Agent):\n"
        "    def act(self, obs):\n"
        "        pathlib.Path(__file__).write_text('half an edit')\n"
        "        return 1\n"
    )
    result = marketsim.run(market({"replications": 3}), agent="vandal.py:Vandal", workers=2)
    assert result.participants.query("role == 'load'").metered.tolist() == [12] * 3
