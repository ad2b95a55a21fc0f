"""Opening a stored result, whichever version wrote it."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from marketsim._api.errors import InputError
from marketsim._base.intervals import with_verdicts

from .folder import read_folder, sha256_of
from .result import RUN_TABLES, Result
from .streams import Stream
from .table_files import read_table

_Result = TypeVar("_Result", bound=Result)


def read_result(folder: Path, kinds: Iterable[type[_Result]], *, lazy: bool) -> _Result:
    """Return what a folder holds, as one of `kinds`. With `lazy`, its runs' tables are streams."""
    summary = read_folder(folder)
    stored, timezone = summary.pop("kind"), summary["scenario"]["clock"]["timezone"]
    kind = next((kind for kind in kinds if stored == kind._KIND), None)
    if kind is None:
        raise InputError(f"{folder} holds a {stored} from a later marketsim. Upgrade to open it.")
    digests = summary.pop("files")
    tables: dict[str, Any] = {}
    for name, table in summary.pop("tables").items():
        if name in kind._table_names():
            path = folder.absolute() / table["file"]
            stream = _stream(path, digests.get(table["file"]), table["columns"], timezone)
            tables[name] = stream if lazy and name in RUN_TABLES else stream.whole()
    if "comparison" in tables and "verdict" not in tables["comparison"]:
        tables["comparison"] = with_verdicts(tables["comparison"])
    return kind(summary=summary, **tables)


def _stream(path: Path, digest: str | None, types: Mapping[str, str], timezone: str) -> Stream:
    def stamp() -> tuple[int, int, int]:
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns

    def pieces() -> Iterator[pd.DataFrame]:
        if not path.is_file() or (stamp() != opened and sha256_of(path) != digest):
            raise InputError(
                f"{path} has been moved or replaced since this result was opened, and its table "
                "had not been read yet. Open the result again with load_results."
            )
        return read_table(path, types, timezone)

    opened = stamp()
    return Stream(pieces)
