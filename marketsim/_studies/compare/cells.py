"""Many comparisons as one study: their tables stacked behind labels, and their notes merged."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from marketsim._api.errors import in_cell
from marketsim._output.result import RUN_TABLES
from marketsim._output.table_files import Stream
from marketsim._scenario.model import Scenario
from marketsim._scenario.toml_text import place_name
from marketsim._studies.common.batch import Detail
from marketsim._studies.common.notes import plain
from marketsim._studies.common.progress_bar import progress_bar
from marketsim._studies.common.study import Study
from marketsim._studies.common.tables import labelled_stream
from .comparison import Comparison, Contenders
from .notes import MORE_UNMET
from .result import ComparisonResult

Label = int | float | str
Labels = Mapping[str, Label]
_MOST_NOTES = 10


class Cells:
    """Labelled comparisons. All are checked before any runs."""

    def __init__(
        self,
        cells: Iterable[tuple[Labels, Scenario]],
        contenders: Contenders | Sequence[Contenders],
        progress: bool,
    ) -> None:
        """Give the same contenders for all the cells, or those of each."""
        self.labels: list[Labels] = []
        self.comparisons: list[Comparison] = []
        cells = list(cells)  # every key is checked before any file is read
        each = [contenders] * len(cells) if isinstance(contenders, Contenders) else contenders
        with progress_bar("Checking", len(cells), progress) as advance:
            for (labels, scenario), own in zip(cells, each, strict=True):
                with in_cell(cell := place_name(labels)):
                    self.comparisons.append(Comparison(scenario, own, cell))
                self.labels.append(labels)
                advance(1)
        self._summaries: list[dict[str, Any]] = []
        self._parts: dict[str, list[tuple[Labels, Stream]]] = {}

    def run(
        self,
        study: Study,
        examine: Callable[[Labels, Comparison, ComparisonResult], None] | None = None,
    ) -> None:
        """Run every cell, and keep what the study records. `examine` sees each with its periods."""
        detail: Detail = "ledger" if study.full else "periods" if examine else "totals"
        batches = [comparison.batches(detail) for comparison in self.comparisons]
        with study.simulating([each for cell in batches for each in cell.values()]) as simulations:
            for labels, comparison, own in zip(self.labels, self.comparisons, batches, strict=True):
                done = {label: simulations.runs(batch) for label, batch in own.items()}
                result = comparison.conclude(done, study.full)
                self.keep(labels, result, full=study.full)
                if examine:
                    examine(labels, comparison, result)

    def keep(self, labels: Labels, result: ComparisonResult, *, full: bool) -> None:
        """Take in the next cell's result."""
        self._summaries.append(result.summary)
        for name, table in result._streams().items():
            if full or name not in RUN_TABLES:
                self._parts.setdefault(name, []).append((labels, table))

    def tables(self, timezone: str) -> dict[str, Any]:
        """Return the stacked tables, of which those of the runs stay streams.

        A column has one time zone, even if the cells do not.
        """

        def in_zone(table: pd.DataFrame) -> pd.DataFrame:
            if "time" not in table:
                return table
            return table.assign(time=table["time"].dt.tz_convert(timezone))

        streams = {name: labelled_stream(parts).map(in_zone) for name, parts in self._parts.items()}
        return {
            name: each if name in RUN_TABLES else each.whole() for name, each in streams.items()
        }

    def summary(self, scenario: Scenario, notes: Iterable[str], **figures: Any) -> dict[str, Any]:
        """Return the summary of the whole, with what sets each cell apart under `cells`."""
        first = self._summaries[0]
        own = ("loads", "passive", "data_sha256", "skipped_days", "foresight_is_bound", "notes")
        return plain(
            {
                "package_version": first["package_version"],
                "scenario": scenario.model_dump(exclude_none=True),
                "synthetic": any(summary["synthetic"] for summary in self._summaries),
                "agents": first["agents"],
                "role": first["role"],
                "baseline": first["baseline"],
                **figures,
                "cells": [
                    {"values": labels, "clock": summary["scenario"]["clock"]}
                    | {key: summary[key] for key in own if key in summary}
                    for labels, summary in zip(self.labels, self._summaries, strict=True)
                ],
                "clipped_actions": sum(summary["clipped_actions"] for summary in self._summaries),
                "notes": [*self._merged_notes(), *notes],
            }
        )

    def _merged_notes(self) -> Iterator[str]:
        places: dict[str, list[Labels]] = {}
        for labels, summary in zip(self.labels, self._summaries, strict=True):
            for note in summary["notes"]:
                if not note.startswith(MORE_UNMET):  # `breakdown` has it for every cell
                    places.setdefault(note, []).append(labels)
        notes = sorted(places, key=lambda note: -len(places[note]))
        for note in notes[:_MOST_NOTES]:
            first, *others = places[note]
            if len(others) + 1 == len(self.labels):
                yield note
            else:
                more = f" and {len(others):,} more" if others else ""
                yield f"In {place_name(first)}{more}: {note}"
        if left_out := len(notes[_MOST_NOTES:]):
            yield f"Notes on single cells that are not shown: {left_out:,}. The summary has all."
