"""Opening a stored result, whichever version wrote it."""

from os import PathLike

from .._errors import InputError
from .._intervals import with_verdicts
from .._text import user_path
from .folder import read_folder
from .result import (
    ComparisonResult,
    ReproductionResult,
    RunResult,
    SweepResult,
    TournamentResult,
    TraceResult,
)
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


def load_results(folder: str | PathLike[str]) -> _Stored:
    """Open a folder that `save` or `--out` wrote."""
    summary = read_folder(user_path(folder))
    stored, timezone = summary.pop("kind"), summary["scenario"]["clock"]["timezone"]
    kind = next((kind for kind in _KINDS if stored == kind._KIND), None)
    if kind is None:
        raise InputError(f"{folder} holds a {stored} from a later marketsim. Upgrade to open it.")
    tables = {
        name: read_table(user_path(folder) / table["file"], table["columns"], timezone)
        for name, table in summary.pop("tables").items()
        if name in kind._table_names()
    }
    if "comparison" in tables and "verdict" not in tables["comparison"]:
        tables["comparison"] = with_verdicts(tables["comparison"])
    return kind(summary=summary, **tables)
