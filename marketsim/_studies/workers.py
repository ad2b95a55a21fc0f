"""Worker processes that stop at once when their study does, however it ends."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing.connection import Connection, wait
from typing import TypeVar

_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")


def map_in_workers(
    function: Callable[[_Task], _Answer], tasks: Iterable[_Task], workers: int
) -> Generator[_Answer, None, None]:
    """Yield the function's answer for each task, in order."""
    # Forking is unsafe once HiGHS or the progress bar has started a thread.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with lifeline, held, ProcessPoolExecutor(workers, context, _hold_on, (lifeline,)) as pool:
        pending: deque[Future[_Answer]] = deque()
        try:
            # Not `pool.map`: it cancels what is queued, which upsets a pool whose workers then die.
            pending.extend(pool.submit(function, task) for task in tasks)
            while pending:
                pending[0].result()
                yield pending.popleft().result()
        finally:
            if pending:  # otherwise they end in good order, and flush what their agents wrote
                held.close()


def _hold_on(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and exit as soon as it closes the lifeline or dies."""

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
