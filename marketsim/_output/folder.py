"""A folder of results: written whole or not at all, and never over somebody else's files.

`summary.json` lists the other files with their hashes. That tells marketsim's files from the
user's, and because it is the last to arrive, a folder that has one is complete.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from marketsim._api.errors import InputError
from marketsim._base.files import STAGING, nearest_existing

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_CHECKSUM = "summary_sha256"


def check_destination(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that cannot be written, or in which `names` would replace a user's file."""
    home = nearest_existing(folder)
    if not home.is_dir():
        raise InputError(f"{home} is not a folder. Choose another place for the results.")
    if not os.access(home, os.W_OK | os.X_OK):
        raise InputError(f"{home} is not writable. Choose another folder for the results.")
    ours = _our_files(folder)
    for name in (SUMMARY, *names):
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} was not written by marketsim, or has been changed since, so it "
                "will not be replaced. Move it, or choose another folder for the results."
            )


def write_folder(
    folder: Path, summary: Mapping[str, Any], writers: Mapping[str, Callable[[Path], object]]
) -> None:
    """Write a file with each writer, then the summary, in place of any earlier result."""
    check_destination(folder, writers)
    staging = Path(tempfile.mkdtemp(prefix=STAGING, dir=nearest_existing(folder)))
    new = staging / "new"
    try:
        new.mkdir()
        for name, write in writers.items():
            write(new / name)
        files = {name: sha256_of(new / name) for name in writers}
        stored = {"generator": "marketsim", "format_version": FORMAT_VERSION, **summary}
        stored["files"] = files
        text = json.dumps({**stored, _CHECKSUM: _checksum(stored)}, indent=2)
        (new / SUMMARY).write_text(text + "\n", encoding="utf-8", newline="\n")
        for path in new.iterdir():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        if folder.exists():
            _swap(folder, staging, [*writers, SUMMARY])
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)
    except BaseException:
        # If even the undoing failed, the staging folder has the only copy of the earlier result.
        if not any(staging.glob("old/*")):
            shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def clear_staging(folder: Path) -> None:
    """Remove what a killed write left behind, unless it holds files of the earlier result."""
    for new in folder.glob(f"{STAGING}*/new"):
        if not any(new.parent.glob("old/*")):
            shutil.rmtree(new.parent, ignore_errors=True)


def read_folder(folder: Path) -> dict[str, Any]:
    """Return a stored summary, once its tables are known to be intact. The report may be gone."""
    summary = _read_summary(folder / SUMMARY)
    if summary is None:
        raise InputError(
            f"{folder / SUMMARY} is missing, or is not valid as marketsim writes it. "
            "Give a folder of results, or restore that file."
        )
    _check_version(summary, folder)
    tables = {table["file"] for table in summary["tables"].values()}
    files = {name: digest for name, digest in summary["files"].items() if name in tables}
    for name in files.keys() - _intact(folder, files.items()):
        raise InputError(
            f"{folder / name} is missing or has been changed since marketsim wrote it. "
            "Restore it, run the study again, or read the other tables with pandas."
        )
    metadata = ("generator", "format_version", _CHECKSUM)
    return {key: value for key, value in summary.items() if key not in metadata}


def _check_version(summary: Mapping[str, Any], folder: Path) -> None:
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder} was written by a later marketsim. Upgrade to open it or to replace it."
        )


def _checksum(summary: Mapping[str, Any]) -> str:
    """Return a hash of the rest of a summary, which shows whether someone has edited it."""
    content = {key: value for key, value in summary.items() if key != _CHECKSUM}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _swap(folder: Path, staging: Path, names: list[str]) -> None:
    """Move the earlier result out, its summary first, and the new one in. Undo that on failure."""
    old = staging / "old"
    old.mkdir()
    earlier = sorted(_our_files(folder), key=lambda name: name != SUMMARY)
    moves = [(folder / name, old / name) for name in earlier]
    moves += [(staging / "new" / name, folder / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.rename(source)
        raise


def _our_files(folder: Path) -> set[str]:
    """Return the names in a folder that marketsim wrote, and that are still as it wrote them."""
    current = _read_summary(folder / SUMMARY)
    if current:
        _check_version(current, folder)
    unedited = current and current.get(_CHECKSUM) == _checksum(current)
    # A process killed in the middle of a swap leaves the summaries in its staging folder.
    staged = map(_read_summary, folder.glob(f"{STAGING}*/*/{SUMMARY}"))
    listed = [item for each in (current, *staged) if each for item in each["files"].items()]
    return _intact(folder, listed) | ({SUMMARY} if unedited else set())


def _intact(folder: Path, listed: Iterable[tuple[str, str]]) -> set[str]:
    return {
        name
        for name, digest in listed
        if Path(name).name == name
        and (folder / name).is_file()
        and sha256_of(folder / name) == digest
    }


def _read_summary(path: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    match summary:
        case {"generator": "marketsim", "format_version": int(), "files": dict()}:
            return dict(summary)
    return None


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
