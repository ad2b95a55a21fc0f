"""Where a study writes its result, and in what form."""

from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import Literal, TypeVar

from marketsim._api.errors import InputError
from marketsim._base.text import user_path

from . import report_files
from .folder import check_destination
from .result import Charted, Format, Result, check_choices
from .stored import read_result

_Result = TypeVar("_Result", bound=Result)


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
    if issubclass(kind, Charted):
        names += report_files.names_at_risk(folder, out.report, out.charts)
    check_destination(folder, names)
    return folder


def write_output(out: Output, result: _Result) -> _Result:
    """Save a result, and return one that reads its runs' tables from the saved files."""
    if isinstance(result, Charted):
        result.save(out.folder, format=out.format, report=out.report, charts=out.charts)
    else:
        result.save(out.folder, format=out.format)
    return read_result(user_path(out.folder), [type(result)], lazy=True)
