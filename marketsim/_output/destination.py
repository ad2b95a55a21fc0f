"""Where a study writes its result and in what form, and opening it again."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeVar

import pandas as pd

from marketsim._api.errors import InputError
from marketsim._base.files import user_path
from marketsim._base.statistics import with_verdicts
from .folder import check_destination, read_folder, sha256_of
from .result import PAGE, RUN_TABLES, Charted, Format, Result, check_choices
from .table_files import Stream, read_table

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


@dataclass(frozen=True)
class Output:
    """A folder for a study's `out`, with the options of `save`."""

    folder: str | PathLike[str]
    _: KW_ONLY
    format: Format = "parquet"
    report: bool = True
    charts: Literal["svg", "png"] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.folder, str | PathLike):
            raise InputError(f"out is {self.folder!r:.60}. Give the path of a folder.")
        check_choices(self.format, self.charts)


Out = Output | str | PathLike[str] | None


def check_output(out: Output, kind: type[Result], *, full: bool) -> Path:
    """Refuse now what saving would refuse after the simulation. Return the folder."""
    folder = user_path(out.folder)
    names = [f"{name}.{out.format}" for name in kind._table_names(full=full)]
    if issubclass(kind, Charted) and out.report:
        names.append(PAGE)
    if issubclass(kind, Charted) and out.charts:  # their names depend on the result
        names += [path.name for path in folder.glob(f"chart-*.{out.charts}")]
    check_destination(folder, names)
    return folder


def write_output(out: Output, result: _Result) -> _Result:
    """Save a result, and return one that reads its runs' tables from the saved files."""
    if isinstance(result, Charted):
        result.save(out.folder, format=out.format, report=out.report, charts=out.charts)
    else:
        result.save(out.folder, format=out.format)
    return read_result(user_path(out.folder), [type(result)], lazy=True)
