"""The places on this machine: this very process, and some worker processes."""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from marketsim._api.errors import InputError

from .executor import Perform
from .process import ADVICE, WorkerProcess
from .user_code import Code


class Here:
    def width(self) -> int:
        return 0

    @contextmanager
    def lane(self) -> Iterator[Perform]:
        yield lambda work, write, wanted: work(write)


class Processes:
    def __init__(self, count: int, code: Code) -> None:
        self._count, self._code = count, code

    def width(self) -> int:
        return self._count

    @contextmanager
    def lane(self) -> Iterator[Perform]:
        with closing(WorkerProcess(self._code.install)) as process:
            yield lambda work, write, wanted: process.run(packed(work), write, wanted).result()


def cores() -> int:
    """A container may show many more processors than it can use, so their number is capped."""
    return min(len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1, 8)


def packed(work: object, dumps: Callable[[Any], bytes] = pickle.dumps) -> bytes:
    """Return a task, or a part of one, as it travels."""
    try:
        return dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"an agent cannot be sent to a worker ({error}). Use one worker, or {ADVICE}"
        ) from None
