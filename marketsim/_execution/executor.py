"""What a task is, and what is asked of an executor, which runs tasks."""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from marketsim._api.errors import AgentError, InputError

Task = Callable[[Path], object]
"""All that it leaves, it writes to the file that it is given."""
Wanted = Callable[[], bool]
RunTask = Callable[[Task, Path, Wanted], Any]
"""Runs a task to its end, and raises what it raises. It gives up once the task is not wanted."""

POLL_SECONDS = 0.1
"""The time between two looks at whether a task is still wanted."""
ADVICE = 'name agents as file.py:Class and call marketsim under `if __name__ == "__main__":`.'


class Executor:
    """This one runs tasks in the calling process. Its subclasses run them elsewhere."""

    def width(self) -> int:
        """Return how many tasks it can take at once just now. With 0, the caller runs them."""
        return 0

    @contextmanager
    def worker(self) -> Iterator[RunTask]:
        """Give a function that runs one task after another, in the same process if it can."""
        yield lambda task, path, wanted: task(path)


class UnwantedError(Exception):
    """A task was given up, as nobody waits for it any more."""


class ProcessDiedError(AgentError):
    """The process that ran a task has gone."""


class WorkerLostError(ConnectionError):
    """The machine that ran a task has gone."""


class UnfitWorkerError(InputError):
    """A worker lacks something that is here, so the fault is not the agent's."""


def tell(message: str) -> None:
    """Say something about how a study runs, which has no place in its result."""
    print(f"note: {message}", file=sys.stderr, flush=True)


def packed(task: object, dumps: Callable[[Any], bytes] = pickle.dumps) -> bytes:
    """Return a task, or a part of one, as it travels."""
    try:
        return dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"an agent cannot be sent to a worker ({error}). Use one worker, or {ADVICE}"
        ) from None
