"""Handing out tasks. They come in batches, and the caller waits for one batch after another."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from marketsim._api.errors import AgentError, InputError
from .executor import Executor, RunTask, UnwantedError, Wanted

Step = Callable[[int, RunTask, Wanted], None]
"""Gets the task of that number done, by means of the function."""


@dataclass(eq=False)
class TaskList:
    """How far one batch has come."""

    step: Step
    end: int
    """The tasks below this number are wanted. A failure lowers it."""
    started: int = 0
    running: set[int] = field(default_factory=set)
    failure: BaseException | None = None
    """That of the earliest task, so that it is the same however the tasks were shared."""

    @property
    def left(self) -> int:
        return max(self.end - self.started, 0)

    @property
    def settled(self) -> bool:
        return not self.left and all(number >= self.end for number in self.running)


class TaskPool:
    """Keeps a thread for each of an executor's workers, which waits while its task runs there.

    A worker keeps to its batch, whose tasks may reuse each other's plans. It helps with another's
    only when no batch is left to begin.
    """

    def __init__(self, executor: Executor, lists: list[TaskList]) -> None:
        self._executor, self._fresh = executor, iter(lists)
        self._begun: list[TaskList] = []
        self._threads: list[threading.Thread] = []
        self._changed = threading.Condition()
        self._closed = False
        self._fatal: BaseException | None = None

    def wait(self, tasks: TaskList) -> None:
        """Return when a batch is done, or raise its first failure."""
        while not self._is_over(tasks, 0):
            if width := self._executor.width():
                self._widen(width)
                self._is_over(tasks, 1)
            else:
                with self._executor.worker() as run:
                    self._run(tasks, self._claim(tasks), run)
        if failure := self._fatal or tasks.failure:
            raise failure

    def drop(self, tasks: TaskList) -> None:
        """Give up a batch."""
        with self._changed:
            tasks.end = 0

    def close(self) -> None:
        """Give up what is still running, and wait until the threads have ended."""
        self._closed = True
        for thread in self._threads:
            thread.join()

    def _is_over(self, tasks: TaskList, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: tasks.settled or bool(self._fatal), seconds)

    def _widen(self, width: int) -> None:
        while len(self._threads) < width:
            thread = threading.Thread(target=self._serve, daemon=True)
            thread.start()
            self._threads.append(thread)

    def _serve(self) -> None:
        tasks = None
        with self._executor.worker() as run:
            while not (self._closed or self._fatal):
                with self._changed:
                    if not (tasks := self._choose(tasks)):
                        return
                    number = self._claim(tasks)
                self._run(tasks, number, run)

    def _choose(self, last: TaskList | None) -> TaskList | None:
        if last and last.left:
            return last
        self._begun = [tasks for tasks in self._begun if tasks.left]
        if fresh := next((tasks for tasks in self._fresh if tasks.left), None):
            self._begun.append(fresh)
            return fresh
        return max(self._begun, key=lambda tasks: tasks.left, default=None)

    def _claim(self, tasks: TaskList) -> int:
        tasks.running.add(number := tasks.started)
        tasks.started += 1
        return number

    def _run(self, tasks: TaskList, number: int, run: RunTask) -> None:
        try:
            tasks.step(number, run, partial(self._wants, tasks, number))
        except UnwantedError:
            pass
        except (AgentError, InputError) as error:
            with self._changed:
                if number < tasks.end:
                    tasks.end, tasks.failure = number, error
        except BaseException as error:  # such as a full disk, which will not wait for its turn
            self._fatal = self._fatal or error
        with self._changed:
            tasks.running.remove(number)
            self._changed.notify_all()

    def _wants(self, tasks: TaskList, number: int) -> bool:
        return number < tasks.end and not (self._closed or self._fatal)
