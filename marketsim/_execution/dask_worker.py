"""What runs on a Dask worker. It hands each task to a worker process of the study's own.

So no study meets the modules of an earlier one, an agent that crashes takes no worker with it, and
a task that has been cancelled really stops.
"""

import multiprocessing
import pickle
import tempfile
import threading
import uuid
from typing import Any, NamedTuple

from .executor import ProcessDiedError, UnwantedError
from .installation import differences, installation
from .process import Ending, WorkerProcess
from .user_code import Code

_BLOCK_BYTES = 4 * 2**20
_IDLE_SECONDS = 30


class Mission(NamedTuple):
    """What all the tasks of a study share."""

    study: str
    code: Code
    installation: dict[str, str]


class Parcel(NamedTuple):
    """What a task wrote. All but its head stays on the worker's disk, to be fetched in blocks."""

    ending: Ending
    worker: str
    name: str = ""
    size: int = 0
    head: bytes = b""


class _Shelf:
    """Holds processes and files between calls, and closes those that nobody comes back for."""

    def __init__(self) -> None:
        self._held: dict[object, tuple[Any, threading.Timer]] = {}

    def put(self, key: object, thing: Any) -> None:
        timer = threading.Timer(_IDLE_SECONDS, self._expire, [key])
        timer.daemon = True
        self._held[key] = thing, timer
        timer.start()

    def take(self, key: object) -> Any:
        thing, timer = self._held.pop(key, (None, None))
        if timer:
            timer.cancel()
        return thing

    def _expire(self, key: object) -> None:
        if thing := self.take(key):
            thing.close()


_shelf = _Shelf()


def relay(packed_mission: bytes, work: bytes) -> Parcel | str:
    """Run a task. Return what it wrote, or else how this worker differs from the client."""
    from distributed import get_worker

    mission: Mission = pickle.loads(packed_mission)
    worker, lane = get_worker(), (mission.study, threading.get_ident())
    key = worker.get_current_task()
    if not (process := _shelf.take(lane)):
        ours, theirs = installation(mission.code.installed), mission.installation
        for what in differences(theirs, ours):
            return f"differs in {what}: it is {ours.get(what)} there, and {theirs.get(what)} here"
        # A nanny's worker is a daemon, which may have no children lest they outlive it. Ours don't.
        multiprocessing.current_process().daemon = False
        process = WorkerProcess(mission.code.install)

    def wanted() -> bool:
        return key in worker.state.tasks and worker.state.tasks[key].state != "cancelled"

    file = tempfile.TemporaryFile(dir=worker.local_directory)  # noqa: SIM115
    try:
        ending = process.run(work, file.write, wanted)
    except BaseException as error:
        file.close()
        if not isinstance(error, ProcessDiedError | UnwantedError):
            raise
        return Parcel(Ending(error=error), worker.address)
    finally:
        _shelf.put(lane, process)
    size, name = file.tell(), uuid.uuid4().hex
    file.seek(0)
    _shelf.put(name, file)
    return Parcel(ending, worker.address, name, size, fetch(name))


def fetch(name: str) -> bytes:
    """Return the next block of what a task wrote."""
    file = _shelf.take(name)
    block: bytes = file.read(_BLOCK_BYTES)
    if file.peek(1):
        _shelf.put(name, file)
    else:
        file.close()
    return block
