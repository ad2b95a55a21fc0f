"""Single files that a user names: written whole or not at all, and never over their own work."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from marketsim._api.errors import InputError

STAGING = ".marketsim-"


def check_writable(path: Path, inputs: Iterable[Path], option: str = "--out") -> None:
    """Refuse a path that cannot be written, or that is an input."""
    home = nearest_existing(path.absolute().parent)
    if not home.is_dir() or not os.access(home, os.W_OK | os.X_OK):
        raise InputError(f"{home} is not a folder that can be written. Choose another {option}.")
    if not os.path.lexists(path):
        return
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give {option} a file's name.")
    if any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is one of the inputs, and would be lost. Choose another --out.")


def check_file(path: Path, is_ours: Callable[[Path], bool], inputs: Iterable[Path]) -> None:
    """Refuse those, and a file that holds something else."""
    check_writable(path, inputs)
    if path.is_file() and not is_ours(path):
        raise InputError(
            f"{path} was not written by this command, or has been changed since, so it will not "
            "be replaced. Move it, or choose another --out."
        )


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write files of one folder. None takes its place before all are on the disk."""
    folder = next(iter(contents)).absolute().parent
    with tempfile.TemporaryDirectory(prefix=STAGING, dir=nearest_existing(folder)) as staging:
        for path, content in contents.items():
            with Path(staging, path.name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        folder.mkdir(parents=True, exist_ok=True)
        for path in contents:
            Path(staging, path.name).replace(path)


def nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))


def relative_path(file: str | Path, folder: Path) -> str:
    """Name a file so that it can move together with `folder`, if any folder holds both."""
    path, folder = Path(file), folder.resolve()
    if any(path.is_relative_to(each) for each in (folder, *folder.parents)[:-1]):
        return Path(os.path.relpath(path, folder)).as_posix()
    return path.name if path.parent == folder else path.as_posix()


def check_replaceable(path: Path, content: bytes, remedy: str) -> None:
    """Refuse to lose a file that holds anything else."""
    if path.exists() and path.read_bytes() not in (b"", content):
        raise InputError(f"{path} exists and holds something else. {remedy}")
