"""What `run` and `compare` return."""

from dataclasses import dataclass, fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd
from rich.console import RenderableType

from .._errors import InputError
from .._scenario.model import Scenario
from .._text import user_path
from . import display
from .folder import check_destination, read_folder, write_folder
from .table_files import FORMATS, column_types, read_table, write_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Result:
    _KIND: ClassVar[str]

    summary: dict[str, Any]
    """The resolved scenario, the hash of its data and headline figures, as in `summary.json`."""
    periods: pd.DataFrame
    """Prices and imbalances in each replication and period."""
    ledger: pd.DataFrame | None = None
    """Energy and bills of each participant in each period; None with `record="summary"`."""
    participants: pd.DataFrame
    """Each participant's totals in each replication."""
    plans: pd.DataFrame
    """The figures that agents returned from `plan`, such as QARG's iterations and bound."""

    @property
    def scenario(self) -> Scenario:
        """The scenario that was simulated."""
        return Scenario.model_validate(self.summary["scenario"])

    @property
    def notes(self) -> list[str]:
        """What to know before trusting the figures: short history, clipped actions and so on."""
        return list(self.summary["notes"])

    def save(
        self, folder: str | PathLike[str], *, format: Literal["parquet", "csv"] = "parquet"
    ) -> None:
        """Write the tables and `summary.json` to a folder, in place of any earlier result."""
        files = _file_names(type(self), format, ledger=self.ledger is not None)
        tables = {
            name: {"file": file, "columns": column_types(getattr(self, name))}
            for name, file in files.items()
        }
        writers = {file: partial(write_table, getattr(self, name)) for name, file in files.items()}
        write_folder(
            user_path(folder), {"kind": self._KIND, **self.summary, "tables": tables}, writers
        )

    def __rich__(self) -> RenderableType:
        raise NotImplementedError

    def __repr__(self) -> str:
        return display.as_text(self.__rich__())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunResult(_Result):
    """The tables of one scenario. Print it for the bills per day."""

    _KIND = "run"

    def __rich__(self) -> RenderableType:
        return display.show_run(self.summary, self.participants)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComparisonResult(_Result):
    """The three wins of each agent. Print it for a table.

    The tables of the runs behind them start with an `agent` column, and include `passive`.
    """

    _KIND = "comparison"

    comparison: pd.DataFrame
    """The mean of each agent's metrics, with the ends of its 95% interval."""

    def __rich__(self) -> RenderableType:
        return display.show_comparison(self.summary, self.comparison)


def load_results(folder: str | PathLike[str]) -> RunResult | ComparisonResult:
    """Open a folder that `save` or `--out` wrote."""
    summary = read_folder(user_path(folder))
    kinds: tuple[type[RunResult | ComparisonResult], ...] = (RunResult, ComparisonResult)
    stored_kind, timezone = summary.pop("kind"), summary["scenario"]["clock"]["timezone"]
    for kind in kinds:
        if stored_kind == kind._KIND:
            tables = {
                name: read_table(user_path(folder) / table["file"], table["columns"], timezone)
                for name, table in summary.pop("tables").items()
                if name in _table_names(kind)
            }
            return kind(summary=summary, **tables)
    raise InputError(f"{folder} holds a {stored_kind} from a later marketsim. Upgrade to open it.")


def check_can_save(kind: type[_Result], folder: Path, format: str, *, ledger: bool) -> None:
    """Refuse now what `save` would refuse after the simulation."""
    check_destination(user_path(folder), _file_names(kind, format, ledger=ledger).values())


def _table_names(kind: type[_Result]) -> list[str]:
    return [field.name for field in fields(kind) if field.name != "summary"]


def _file_names(kind: type[_Result], format: str, *, ledger: bool) -> dict[str, str]:
    if format not in FORMATS:
        raise InputError(f"format is {format!r}. Choose 'parquet' or 'csv'.")
    return {name: f"{name}.{format}" for name in _table_names(kind) if ledger or name != "ledger"}
