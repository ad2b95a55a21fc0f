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
from . import display
from .folder import check_destination, read_folder, write_folder
from .table_files import FORMATS, read_table, write_table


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
        writers = {
            file: partial(write_table, table)
            for name, file in _file_names(type(self), format).items()
            if (table := getattr(self, name)) is not None
        }
        write_folder(Path(folder), {"kind": self._KIND, **self.summary}, writers)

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
    summary, paths = read_folder(Path(folder))
    kind = RunResult if summary.pop("kind") == RunResult._KIND else ComparisonResult
    timezone = summary["scenario"]["clock"]["timezone"]
    return kind(summary=summary, **{path.stem: read_table(path, timezone) for path in paths})


def check_can_save(kind: type[_Result], folder: Path, format: str) -> None:
    """Refuse now what `save` would refuse after the simulation."""
    check_destination(folder, _file_names(kind, format).values())


def _file_names(kind: type[_Result], format: str) -> dict[str, str]:
    if format not in FORMATS:
        raise InputError(f"format is {format!r}. Choose 'parquet' or 'csv'.")
    tables = (field.name for field in fields(kind) if field.name != "summary")
    return {name: f"{name}.{format}" for name in tables}
