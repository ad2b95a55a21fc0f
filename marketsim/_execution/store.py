"""A folder with a file for each finished task, and the rules for resuming from it."""

import hashlib
import json
import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from itertools import takewhile
from pathlib import Path

import filelock

from marketsim._api.errors import AgentError, InputError
from .executor import tell
from .installation import differences

CHECKSUM_BYTES = 32
DONE, PARTIAL = ".done", ".partial"
FOLDER = ".marketsim-progress"
_STUDY, _FAILED, _LOCK = "study.json", "agent-failed", "lock"
_START = "started"

Identity = Mapping[str, str]
"""All that a study's result depends on: a version or a hash, by what a message would call it."""


class Store:
    """Each file ends in a hash of its study, its name and its content.

    So none is trusted that was cut short, changed or brought from elsewhere, and a power cut costs
    some repeated work where waiting for the disk would slow every task.
    """

    def __init__(self, folder: Path, study: str = "") -> None:
        self._folder, self._study = folder, study

    def path(self, name: str) -> Path:
        return self._folder / f"{name}{DONE}"

    def has(self, name: str) -> bool:
        """Whether a task's file is there and intact."""
        checksum = self._checksum(name)
        try:
            with self.path(name).open("rb") as file:
                left = self.path(name).stat().st_size - CHECKSUM_BYTES
                while left > 0 and (block := file.read(min(left, 2**20))):
                    checksum.update(block)
                    left -= len(block)
                return file.read() == checksum.digest()
        except FileNotFoundError:
            return False

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Give the path for a task to write to. As the block ends, it gets a checksum."""
        partial = self.path(name).with_suffix(PARTIAL)
        try:
            yield partial
            with partial.open("rb+") as file:
                file.write(hashlib.file_digest(file, lambda: self._checksum(name)).digest())
            partial.replace(self.path(name))
        finally:
            partial.unlink(missing_ok=True)

    def _checksum(self, name: str) -> "hashlib._Hash":
        return hashlib.sha256(f"{self._study}/{name}/".encode())


@contextmanager
def kept_progress(out: Path, identity: Identity, tasks: int, resume: bool) -> Iterator[Store]:
    """Give a store inside `out`. It is removed with the block, unless that leaves work undone."""
    folder = out / FOLDER
    made = list(takewhile(lambda each: not os.path.lexists(each), folder.parents))
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is not marketsim's. Move it, or choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as afterwards, _lock(folder):
        goes_on = _admit(folder, identity, tasks, resume)
        text = json.dumps(identity, sort_keys=True)
        try:
            _clear(folder, f"*{PARTIAL}", _FAILED)
            if not goes_on:
                _clear(folder, f"*{DONE}")
                with (folder / _STUDY).open("w", encoding="utf-8") as file:
                    print(json.dumps({**identity, _START: _start()}), file=file, flush=True)
                    os.fsync(file.fileno())
            yield Store(folder.absolute(), hashlib.sha256(text.encode()).hexdigest())
        except BaseException as error:
            if not (saved := _count(folder)):
                _remove(folder, made, afterwards)
                raise
            if isinstance(error, AgentError):
                with suppress(OSError):
                    (folder / _FAILED).touch()
            error.add_note(
                f"{saved:,} of {tasks:,} simulations are saved in {folder}. To go on from there, "
                "run the same study with --resume (from Python, resume=True)."
            )
            raise
        _remove(folder, [], afterwards)


def _admit(folder: Path, identity: Identity, tasks: int, resume: bool) -> bool:
    """Return whether to go on from the finished tasks. Refuse to lose them or to mix them up."""
    if not (saved := _count(folder)):
        if resume:
            tell(f"{folder.parent} holds no unfinished study, so this one starts afresh.")
        return False
    afresh = f"To start again, delete {folder}, or choose another --out."
    if (earlier := _read(folder / _STUDY)) is None:
        raise InputError(
            f"{folder / _STUDY} is missing or damaged, so nothing shows which study the saved "
            f"simulations belong to. {afresh}"
        )
    start = f"\n  That study was started {earlier.pop(_START, 'earlier')}"
    changed = ", ".join(differences(identity, earlier))
    if resume and not changed:
        tell(f"resuming, with {saved:,} of {tasks:,} simulations saved.")
        return True
    if resume:
        raise InputError(
            f"cannot resume, as this has changed since the study began: {changed}. Restore it to "
            f"go on. {afresh}{start}"
        )
    if changed and (folder / _FAILED).exists():  # the usual round of mending an agent
        tell(f"an agent's error stopped the last study here. Discarding its {saved:,} simulations.")
        return False
    way = "Run that one with --resume to finish it." if changed else "Add --resume to finish it."
    raise InputError(
        f"{folder.parent} holds {'another' if changed else 'this'} study unfinished, with "
        f"{saved:,} simulations saved. {way} {afresh}{start}"
    )


def _start() -> str:
    """Return a reminder for whoever comes back to the study."""
    program, *arguments = sys.argv or [""]
    program = "marketsim" if "marketsim" in Path(program).parts[-2:] else program
    return f"in {Path.cwd()}, by: {shlex.join([program, *arguments])}"


def _read(path: Path) -> dict[str, str] | None:
    try:
        identity = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return identity if isinstance(identity, dict) else None


def _lock(folder: Path) -> AbstractContextManager[object]:
    """Keep a second study out. The system lifts the lock when this process ends."""
    try:
        return filelock.FileLock(folder / _LOCK).acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"another study is writing to {folder.parent}. Wait for it, or choose another --out."
        ) from None
    except (OSError, NotImplementedError):
        return nullcontext()  # some network disks have no locks


def _count(folder: Path) -> int:
    return sum(1 for _ in folder.glob(f"*{DONE}"))


def _clear(folder: Path, *patterns: str) -> None:
    for pattern in patterns:
        for path in folder.glob(pattern):
            path.unlink()


def _remove(folder: Path, parents: list[Path], afterwards: ExitStack) -> None:
    """Remove our own files, and the folders if that leaves them empty."""

    def finish() -> None:  # Windows lets go of the lock's file only with the lock
        with suppress(OSError):
            for each in (folder, *parents):
                each.rmdir()

    afterwards.callback(finish)
    with suppress(OSError):
        _clear(folder, f"*{DONE}", f"*{PARTIAL}", _FAILED, _STUDY, _LOCK)
