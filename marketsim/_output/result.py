"""What every result can do: show itself, and be saved with or without a report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, get_args

import pandas as pd
from rich.console import RenderableType

from marketsim._api.errors import InputError
from marketsim._base.files import user_path
from marketsim._scenario.model import Scenario, stored_scenario
from . import terminal
from .blocks import Block, Report
from .folder import write_folder
from .table_files import Stream, column_types, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "report.html"
Format = Literal["parquet", "csv"]


def report_files(
    build: Callable[[], Report], with_page: bool, charts: str | None
) -> dict[str, bytes]:
    """Return each file's content by its name. Matplotlib is imported only if one is wanted."""
    if not (with_page or charts):
        return {}
    from .drawing import render
    from .page import page

    report = build()
    files = {PAGE: page(report)} if with_page else {}
    if charts:
        files |= {f"chart-{each.name}.{charts}": render(each, charts) for each in report.charts()}
    return files


class Shown:
    """Something that shows itself on a terminal, as text and in a notebook."""

    def __rich__(self) -> RenderableType:
        return terminal.render(self._overview())

    def __repr__(self) -> str:
        return terminal.as_text(self.__rich__())

    def _repr_html_(self) -> str:
        from .page import fragment

        return fragment(self._overview())

    def _overview(self) -> list[Block]:
        """Return what a terminal or a notebook shows."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Shown):
    _KIND: ClassVar[str]
    _FULL_ONLY: ClassVar[tuple[str, ...]] = ("ledger",)
    """The tables that `record="summary"` leaves out."""

    summary: dict[str, Any]
    """The resolved scenario, the hash of its data and headline figures, as in `summary.json`."""

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> object:
            """A table that was given as a stream is read when it is first asked for."""
            value = super().__getattribute__(name)
            if isinstance(value, Stream):
                value = vars(self)[name] = value.whole()
            return value

    def __getstate__(self) -> dict[str, Any]:
        """A copy holds all its tables, as it may outlive their files."""
        return vars(self._in_memory())

    @property
    def scenario(self) -> Scenario:
        """The scenario that was simulated."""
        return stored_scenario(self.summary["scenario"])

    @property
    def notes(self) -> list[str]:
        """What to know before trusting the figures: short history, clipped actions and so on."""
        return list(self.summary["notes"])

    def save(self, folder: str | PathLike[str], *, format: Format = "parquet") -> None:
        """Write the tables and `summary.json` to a folder, in place of any earlier result."""
        check_choices(format)
        self._write(folder, format, {})

    @classmethod
    def _table_names(cls, *, full: bool = True) -> list[str]:
        names = [field.name for field in fields(cls) if field.name != "summary"]
        return [name for name in names if full or name not in cls._FULL_ONLY]

    def _in_memory(self) -> Self:
        """Read the tables that are still streams."""
        for name in self._table_names():
            getattr(self, name)
        return self

    def _streams(self) -> dict[str, Stream]:
        """Return the tables that it has, without reading any."""
        held = {name: vars(self)[name] for name in self._table_names()}
        return {name: Stream.of(table) for name, table in held.items() if table is not None}

    def _write(self, folder: str | PathLike[str], format: str, others: Mapping[str, bytes]) -> None:
        listed = {}
        writers: dict[str, Callable[[Path], object]] = {}
        for name, table in self._streams().items():
            file = f"{name}.{format}"
            listed[name] = {"file": file, "columns": column_types(next(table.pieces()))}
            writers[file] = partial(write_table, table)
        writers |= {name: partial(Path.write_bytes, data=data) for name, data in others.items()}
        summary = {"kind": self._KIND, **self.summary, "tables": listed}
        write_folder(user_path(folder), summary, writers)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Charted(Result):
    def save(
        self,
        folder: str | PathLike[str],
        *,
        format: Format = "parquet",
        report: bool = True,
        charts: Literal["svg", "png"] | None = None,
    ) -> None:
        """Write the tables, `summary.json` and `report.html`, in place of any earlier result.

        `charts` also writes each of the report's charts to a file of that format.
        """
        check_choices(format, charts)
        try:
            files = report_files(self._report, report, charts)
        except Exception as error:
            self._write(folder, format, {})  # a long study must not be lost to a chart
            error.add_note(f"The report could not be drawn. The tables are saved in {folder}.")
            raise
        self._write(folder, format, files)

    def charts(self) -> "dict[str, Figure]":
        """Return the report's charts by name, as Matplotlib figures."""
        from .drawing import draw

        return {chart.name: draw(chart) for chart in self._report().charts()}

    def _report(self) -> Report:
        raise NotImplementedError


def check_choices(format: str = "parquet", charts: str | None = None) -> None:
    if format not in get_args(Format):
        raise InputError(f"format is {format!r}. Choose 'parquet' or 'csv'.")
    if charts not in (None, "svg", "png"):
        raise InputError(f"charts is {charts!r}. Choose 'svg' or 'png', or leave it out.")


RUN_TABLES = ("periods", "ledger", "participants", "plans")
"""The tables that have rows for every replication."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunTables(Result):
    periods: pd.DataFrame
    """Prices and imbalances in each replication and period."""
    ledger: pd.DataFrame | None = None
    """Energy and bills of each participant in each period; None with `record="summary"`."""
    participants: pd.DataFrame
    """Each participant's totals in each replication."""
    plans: pd.DataFrame
    """The figures that agents returned from `plan`, such as QARG's iterations and bound."""
