"""A Dask cluster as an executor. `dask_worker.py` is the other end, on its workers."""

import asyncio
import logging
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from marketsim._api.errors import InputError
from .dask_worker import RemoteFile, StudyCode, fetch
from .executor import (
    POLL_SECONDS,
    Executor,
    RunTask,
    Task,
    UnfitWorkerError,
    UnwantedError,
    Wanted,
    WorkerLostError,
    packed,
    tell,
)
from .installation import installation
from .user_code import UserCode

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30
_SILENT_SECONDS = 60
"""A scheduler that takes longer to answer is lost."""
_INSTALL = "pip install '/path/to/marketsim[cluster]', with the path of your copy of its source"


@contextmanager
def connect(address: str, code: UserCode, agents: object) -> Iterator["Cluster"]:
    """Give the cluster of a scheduler, once it is known that the agents can be sent there."""
    try:
        import cloudpickle
        import dask
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError(f"--scheduler needs Dask. Add it with: {_INSTALL}.") from None
    packed(agents, cloudpickle.dumps)  # which, unlike pickle, sends what a notebook defines
    try:
        # Dask would wrap a large port round, and takes long to give up on a malformed address.
        if not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError("there is no such port")
        _greet(address)
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except Exception as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({str(error) or 'timed out'}). "
            "Check that it runs, and give the address that it prints, like tcp://127.0.0.1:8786."
        ) from None
    # A task carries its data, and years of it are more than Dask expects.
    large = {"distributed.admin.large-graph-warning-threshold": "2GB"}
    with _no_tracebacks(), dask.config.set(large):
        try:
            study = StudyCode(uuid.uuid4().hex, code, installation(code.installed))
            yield Cluster(client, address, cloudpickle.dumps, study)
        finally:
            with suppress(TimeoutError):
                client.close(_CONNECT_SECONDS)


def _greet(address: str) -> None:
    """Dask's time limit ends once a connection is accepted, which a frozen scheduler does too."""
    from distributed import Security
    from distributed.comm import core

    async def greet() -> None:
        secure = Security().get_connection_args("client")  # type: ignore[no-untyped-call]
        async with asyncio.timeout(_CONNECT_SECONDS):
            await (await core.connect(address, **secure)).close()  # type: ignore[no-untyped-call]

    with ThreadPoolExecutor(1) as apart:  # a notebook's own thread is already running a loop
        apart.submit(asyncio.run, greet()).result()


@contextmanager
def _no_tracebacks() -> Iterator[None]:
    """Dask logs a lost scheduler with tracebacks, which would bury the error that says so."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    with ExitStack() as stack:
        for handler in logging.getLogger("distributed").handlers:
            handler.addFilter(is_plain)
            stack.callback(handler.removeFilter, is_plain)
        yield


def _in_time() -> dict[str, float]:
    return {"callback_timeout": _SILENT_SECONDS}


class Cluster(Executor):
    def __init__(
        self, client: Any, address: str, dumps: Callable[[Any], bytes], study: StudyCode
    ) -> None:
        self._client, self._address, self._dumps = client, address, dumps
        self._study = packed(study)
        self._empty_since: float | None = None

    def width(self) -> int:
        """Return the workers' threads, each of which keeps a process busy."""
        with self._reaching():
            threads: int = sum(self._client.nthreads(**_in_time()).values())
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            tell(f"the scheduler has no workers. Waiting up to {_WORKER_SECONDS} s for one.")
        elif time.monotonic() - self._empty_since > _WORKER_SECONDS:
            raise ConnectionError(
                f"the scheduler has no workers. Start some with: dask worker {self._address}"
            )
        return max(threads, 1)

    @contextmanager
    def worker(self) -> Iterator[RunTask]:
        yield self._run

    def _run(self, task: Task, path: Path, wanted: Wanted) -> None:
        remote = self._await(packed(task, self._dumps), wanted)
        if remote.ending.lacking:
            raise UnfitWorkerError(
                f"the worker at {remote.worker} lacks a module or a file. {remote.ending.lacking}"
                "\n  Only the Python files that import statements name travel there. Install other "
                "packages, and put other files, on every worker."
            )
        remote.ending.result()
        with path.open("wb") as file:
            file.write(remote.head)
            while file.tell() < remote.size:
                if not wanted():
                    raise UnwantedError
                try:
                    where = {"workers": [remote.worker], **_in_time()}
                    blocks = self._client.run(fetch, remote.path, file.tell(), **where)
                except Exception:
                    raise WorkerLostError(f"lost the worker at {remote.worker}.") from None
                file.write(blocks[remote.worker])

    def _await(self, task: bytes, wanted: Wanted) -> RemoteFile:
        from distributed import KilledWorker

        # Being local, it travels as code. So the scheduler needs no marketsim, and a worker that
        # has none can say so.
        def simulate(study: bytes, task: bytes) -> Any:
            try:
                from .dask_worker import relay
            except ImportError as error:
                return f"has no marketsim that it can use ({error})"
            return relay(study, task)

        with self._reaching():
            future = self._client.submit(simulate, self._study, task, pure=False)
        try:
            while wanted():
                try:
                    # The limit covers the download too, so a finished task gets a long one.
                    seconds = _SILENT_SECONDS if future.done() else 5 * POLL_SECONDS
                    answer: RemoteFile | str = future.result(timeout=seconds)
                except TimeoutError:
                    continue
                except CancelledError:
                    raise self._lost() from None
                except KilledWorker:
                    raise WorkerLostError("lost several workers during one simulation.") from None
                if isinstance(answer, str):
                    raise UnfitWorkerError(
                        f"a worker of {self._address} {answer}. Install the same on every worker "
                        f"as here, and restart them: {_INSTALL}."
                    )
                return answer
            raise UnwantedError
        finally:
            future.release()

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # what Dask raises depends on how far it has shut down
            raise self._lost() from error

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the scheduler at {self._address}. Check that it runs.")
