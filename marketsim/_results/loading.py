"""Opening a stored result, whichever version wrote it."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from marketsim._errors import InputError
from marketsim._intervals import with_verdicts
from marketsim._text import user_path

from .folder import read_folder, sha256_of
from .result import (
    RUN_TABLES,
    ComparisonResult,
    ReproductionResult,
    RunResult,
    SweepResult,
    TournamentResult,
    TraceResult,
)
from .streams import Stream
from .table_files import read_table

_Stored = RunResult | ComparisonResult | SweepResult | TournamentResult | TraceResult
_KINDS: tuple[type[_Stored], ...] = (
    RunResult,
    ComparisonResult,
    SweepResult,
    ReproductionResult,
    TournamentResult,
    TraceResult,
)


def load_results(folder: str | PathLike[str], *, lazy: bool = False) -> _Stored:
    """Open a folder that `save` or `--out` wrote.

    With `lazy`, the ledger and the other tables of the runs are read when they are first used.
    """
    folder = user_path(folder)
    summary = read_folder(folder)
    stored, timezone = summary.pop("kind"), summary["scenario"]["clock"]["timezone"]
    kind = next((kind for kind in _KINDS if stored == kind._KIND), None)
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
