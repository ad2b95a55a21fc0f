"""A worker process. It runs one task at a time, and ends when its parent does, however that is."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from bdb import BdbQuit
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

from marketsim._api.errors import AgentError, describe_failure

from .executor import PATIENCE, ProcessDiedError, UnfitWorkerError, UnwantedError, Wanted, Write

ADVICE = 'name agents as file.py:Class and call marketsim under `if __name__ == "__main__":`.'


class WorkerTracebackError(Exception):
    """Stands for the causes of an error, which stay behind in the worker."""


class Ending(NamedTuple):
    """How a task ended."""

    answer: Any = None
    error: BaseException | None = None
    trace: str = ""
    lacking: str = ""
    """The cause, if that was a module or a file that is not there."""

    def result(self) -> Any:
        if self.error:
            raise self.error from WorkerTracebackError(self.trace)
        return self.answer


class WorkerProcess:
    """It starts with its first task, and again after it has died. It calls `prepare` first."""

    def __init__(self, prepare: Callable[[], object]) -> None:
        self._prepare = prepare
        self._child: tuple[BaseProcess, Connection] | None = None

    def run(self, work: bytes, write: Write, wanted: Wanted) -> Ending:
        """Run a pickled task, and pass on what it writes."""
        process, pipe = self._child = self._child or self._start()
        try:
            with suppress(OSError):  # if it has died, the next step finds that out
                pipe.send_bytes(work)
            while not isinstance(message := _receive(process, pipe, wanted), Ending):
                write(message)
        except BaseException:
            process.kill()
            self.close()
            raise
        return message

    def close(self) -> None:
        """Let it end in good order, so that what its agents printed arrives."""
        if self._child:
            (process, pipe), self._child = self._child, None
            pipe.close()
            process.join(10)
            process.kill()
            process.join()

    def _start(self) -> tuple[BaseProcess, Connection]:
        # Forking is unsafe once HiGHS or the progress bar has started a thread.
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        with theirs, _ctrl_c_held():
            process = context.Process(target=_serve, args=(theirs, self._prepare), daemon=True)
            process.start()
        return process, ours


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A new process inherits this, so Ctrl-C cannot reach it before it has time to ignore it."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # or its first start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _receive(process: BaseProcess, pipe: Connection, wanted: Wanted) -> Any:
    with suppress(EOFError, OSError):
        while True:
            if not wanted():
                raise UnwantedError
            if pipe.poll(PATIENCE):
                return pipe.recv()
            if not process.is_alive() and not pipe.poll():  # its own children may hold the pipe
                break
    process.join(1)
    if (code := process.exitcode or 0) < 0:
        raise ProcessDiedError(
            f"a worker process died ({signal.strsignal(-code)}). An agent may have crashed it or "
            "used up the memory."
        )
    raise ProcessDiedError(
        f"a worker process died with exit code {code}. An agent may have ended it. From a script, "
        'call marketsim under `if __name__ == "__main__":`.'
    )


def _serve(pipe: Connection, prepare: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_follow_parent, daemon=True).start()
    multiprocessing.current_process().daemon = False  # or agents could start no processes
    prepare = cache(prepare)  # it is done once, but its failure is that of every task
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(prepare, pipe.recv_bytes(), pipe.send))


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt(prepare: Callable[[], object], work: bytes, write: Write) -> Ending:
    try:
        prepare()
        return Ending(_unpack(work)(write))
    except Exception as error:
        cause, lacking = error.__cause__, ""
        if isinstance(cause, ImportError | FileNotFoundError):
            lacking = describe_failure(cause)
        elif isinstance(error, AgentError) and isinstance(cause, BdbQuit | EOFError):
            error.args = (f"{error}\n  A worker has no keyboard. For one, add --workers 1.",)
        return Ending(None, error, traceback.format_exc(), lacking)


def _unpack(work: bytes) -> Any:
    try:
        return pickle.loads(work)
    except Exception as error:
        raise UnfitWorkerError(
            f"an agent cannot be rebuilt in a worker ({describe_failure(error)}). Use one worker, "
            f"or {ADVICE}"
        ) from error
