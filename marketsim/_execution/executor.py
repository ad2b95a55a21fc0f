"""What a task is, and what is asked of a place that runs tasks."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol

from marketsim._api.errors import AgentError, InputError

Write = Callable[[bytes], object]
Work = Callable[[Write], object]
"""A task. All that it leaves, it writes."""
Wanted = Callable[[], bool]
Perform = Callable[[Work, Write, Wanted], Any]
"""Runs a task to its end, and raises what it raises. It gives up once the task is not wanted."""

PATIENCE = 0.1
"""The seconds between two looks at whether a task is still wanted."""


class Place(Protocol):
    def width(self) -> int:
        """Return how many tasks it can take at once just now. With 0, the caller runs them."""

    def lane(self) -> AbstractContextManager[Perform]:
        """Give a function that runs one task after another, in the same process if it can."""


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
