"""What a sweep shows: where the triple win holds, and how each win moves with the keys."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from marketsim._base.statistics import FEWEST_DAYS, LOSS, UNCLEAR, WIN
from marketsim._output.assumptions import assumptions
from marketsim._output.blocks import Block, Group, Report, Text, Verdict
from marketsim._output.result import RUN_TABLES
from marketsim._output.shared_blocks import Summary, closing, metrics_table, notes, setting, whom
from marketsim._output.wording import (
    SYSTEM,
    WINS,
    Metric,
    against,
    baseline,
    count,
    listing,
    overall,
    wins_and_system,
)
from marketsim._scenario.toml_text import cell_name, label_text
from marketsim._studies.compare.parts import explained, others_of, parts_of
from marketsim._studies.compare.result import EffectTables
from marketsim._studies.compare.samples import explorer
from marketsim._studies.compare.yardsticks import EXPLAINED, shares_table
from .grid_charts import curves, maps, rows_at

_ROWS_UNFOLDED, _ROWS_ON_A_SCREEN, _ROWS_ON_A_PAGE = 12, 30, 400
_MOST_VALUES = 6
_DOUBTS = {LOSS: "would be a loss to the system", UNCLEAR: "may be only a transfer"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepResult(EffectTables):
    """The tables of a comparison for each cell, behind a column for each varied key."""

    _KIND = "sweep"
    _FULL_ONLY = RUN_TABLES

    # The tables of the runs, which are None with `record="summary"`.
    periods: pd.DataFrame | None = None
    ledger: pd.DataFrame | None = None
    participants: pd.DataFrame | None = None
    plans: pd.DataFrame | None = None

    def _overview(self) -> list[Block]:
        summary, (figures, metrics) = self.summary, self._figures()
        return [
            *setting(summary),
            *_verdicts(summary, figures),
            *assumptions(summary),
            *maps(summary, self.comparison, first_only=True),
            *_cells(summary, figures, metrics, _ROWS_ON_A_SCREEN),
            *_shares(self, _ROWS_ON_A_SCREEN),
            *notes(summary),
        ]

    def _report(self) -> Report:
        summary, table = self.summary, self.comparison
        assert self.breakdown is not None
        assert self.samples is not None
        figures, metrics = self._figures()
        wins = list(_cells(summary, figures, metrics, _ROWS_ON_A_PAGE))
        shown = parts_of(summary, self.breakdown) | others_of(summary, self.breakdown)
        parts = list(_cells(summary, self.breakdown, shown, _ROWS_ON_A_PAGE))
        explanation = Text(explained(summary, self.breakdown), "quiet")
        middle = {key: values[len(values) // 2] for key, values in summary["vary"].items()}
        cell = next(cell for cell in summary["cells"] if cell["values"] == middle)
        varied = {
            f"Varied, {key}": ", ".join(map(label_text, values))
            for key, values in summary["vary"].items()
        }
        days = rows_at(self.samples, middle)

        def folded(blocks: list[Block]) -> list[Block]:
            short = len(table) <= _ROWS_UNFOLDED * len(WINS)
            return blocks if short else [Group("Every cell", blocks, folded=True)]

        shares = list(_shares(self, _ROWS_ON_A_PAGE))
        nearness = [Group("How near the optimum", folded(shares))] if shares else []

        return Report(
            "Where is it a triple win?",
            [
                *_verdicts(summary, figures),
                *assumptions(summary),
                *setting(summary),
                *notes(summary),
                Group("Where it holds", list(maps(summary, table))),
                Group("The three wins", [*curves(summary, figures, metrics), *folded(wins)]),
                *nearness,
                Group("Who gains and who pays", [*folded(parts), explanation]),
                explorer(summary, days, cell["clock"], f" in the middle cell, {cell_name(middle)}"),
                *closing(summary, {"Under study": whom(summary, cell["loads"]), **varied}),
            ],
        )


def _verdicts(summary: Summary, figures: pd.DataFrame) -> Iterator[Verdict]:
    vary: Mapping[str, list[Any]] = summary["vary"]
    for agent, own in figures.groupby("agent", sort=False):
        rows, system = own[own["metric"] != SYSTEM], own[own["metric"] == SYSTEM]
        cells = rows.groupby(list(vary), sort=False)["verdict"].agg(overall).reset_index()
        won = cells[cells["verdict"] == WIN]
        if rows["low"].isna().all():
            headline = f"No verdict on {agent}: no cell has the {FEWEST_DAYS} days that it takes."
            yield Verdict(headline, "", UNCLEAR)
            continue
        losses = own[own["verdict"] == LOSS]["metric"].value_counts()
        details = []
        if lost := [
            f"for {metric.party} in {losses[name]:,}"
            for name, metric in wins_and_system(summary).items()
            if name in losses
        ]:
            details.append(f"It is a loss {listing(lost)}.")
        if unclear := int((cells["verdict"] == UNCLEAR).sum()):
            details.append(f"In {unclear:,} none of the three clearly loses, but not all win.")
        behind = system["verdict"].iloc[won.index] if len(system) else system["verdict"]
        doubts = [
            f"{found:,} {phrase}"
            for verdict, phrase in _DOUBTS.items()
            if (found := int((behind == verdict).sum()))
        ]
        if doubts:
            details.insert(0, f"Of those, {listing(doubts)}.")
        if limits := list(_limits(vary, won)):
            details.append(f"Its triple wins are all where {listing(limits)}.")
        share = f"{len(won):,} of {count(len(cells), 'cell')}"
        headline = f"{agent} is a triple win{against(summary)} in {share}."
        is_sound = len(won) == len(cells) and not doubts
        outcome = WIN if is_sound else LOSS if lost and won.empty else UNCLEAR
        yield Verdict(headline, " ".join(details), outcome)


def _shares(result: SweepResult, most: int) -> Iterator[Block]:
    if result.yardsticks is not None:
        yield shares_table(result.yardsticks, [*result.summary["vary"], "agent"], most)
        yield Text(EXPLAINED, "quiet")


def _limits(vary: Mapping[str, list[Any]], won: pd.DataFrame) -> Iterator[str]:
    for key, values in vary.items():
        found = sorted(won[key].unique().tolist())
        if 0 < len(found) < len(values) and len(found) <= _MOST_VALUES:
            yield f"{key} is {listing(list(map(label_text, found)), 'or')}"


def _cells(
    summary: Summary, table: pd.DataFrame, metrics: Mapping[str, Metric], most: int
) -> Iterator[Block]:
    table = table[table["metric"].isin(list(metrics))]
    rows = len(table) // len(metrics)
    yield metrics_table(summary, table[: most * len(metrics)], [*summary["vary"], "agent"], metrics)
    text = f"Each cell is compared with its own {baseline(summary)} run."
    if table["low"].notna().any():
        text += " Beneath each figure is its 95% interval."
    if rows > most:
        text += f" These are the first {most} of {rows:,} rows. The result's tables have all."
    yield Text(text, "quiet")
