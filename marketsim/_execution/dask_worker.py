"""What runs on a Dask worker. It hands each task to a worker process of the study's own.

So no study meets the modules of an earlier one, an agent that crashes takes no worker with it, and
a task that has been cancelled really stops.
"""

import multiprocessing
import pickle
import threading
import uuid
from pathlib import Path
from typing import NamedTuple

from .executor import ProcessDiedError, UnwantedError
from .installation import differences, installation
from .process import TaskResult, WorkerProcess
from .user_code import UserCode

_BLOCK_BYTES = 4 * 2**20
_IDLE_SECONDS = 30
_expiries: dict[str, threading.Timer] = {}
_thread = threading.local()
"""Holds the study that each of the worker's threads served last, and its process."""


class StudyCode(NamedTuple):
    """What all the tasks of a study share."""

    study: str
    code: UserCode
    installation: dict[str, str]


class RemoteFile(NamedTuple):
    """What a task wrote. All but its head stays on the worker's disk, to be fetched in blocks."""

    ending: TaskResult
    worker: str
    path: str = ""
    size: int = 0
    head: bytes = b""


def relay(packed_study: bytes, task: bytes) -> RemoteFile | str:
    """Run a task. Return what it wrote, or else how this worker differs from the client."""
    from distributed import get_worker

    study, code, theirs = pickle.loads(packed_study)
    worker = get_worker()
    key, path = worker.get_current_task(), Path(worker.local_directory, uuid.uuid4().hex)
    if getattr(_thread, "study", None) != study:
        ours = installation(code.installed)
        for what in differences(theirs, ours):
            return f"differs in {what}: it is {ours.get(what)} there, and {theirs.get(what)} here"
        # A nanny's worker is a daemon, which may have no children lest they outlive it. Ours don't.
        multiprocessing.current_process().daemon = False
        _thread.study, _thread.process = study, WorkerProcess(code, _IDLE_SECONDS)

    def wanted() -> bool:
        return key in worker.state.tasks and worker.state.tasks[key].state != "cancelled"

    try:
        ending = _thread.process.run(task, path, wanted)
    except (ProcessDiedError, UnwantedError) as error:
        ending = TaskResult(error=error)
    if ending.error:
        path.unlink(missing_ok=True)
        return RemoteFile(ending, worker.address)
    return RemoteFile(ending, worker.address, str(path), path.stat().st_size, fetch(str(path), 0))


def fetch(name: str, start: int) -> bytes:
    """Return a block of what a task wrote. The file goes with its last, or if nobody comes back."""
    path = Path(name)
    with path.open("rb") as file:
        file.seek(start)
        block, more = file.read(_BLOCK_BYTES), file.peek(1)
    if timer := _expiries.pop(name, None):
        timer.cancel()
    if more:
        timer = _expiries[name] = threading.Timer(_IDLE_SECONDS, path.unlink, [True])
        timer.daemon = True
        timer.start()
    else:
        path.unlink()
    return block
