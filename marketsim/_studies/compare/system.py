"""The system's saving on a page: beside the three wins, in a verdict, and part by part."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.statistics import LOSS, UNCLEAR, WIN, with_verdicts
from marketsim._output.blocks import Block, Text
from marketsim._output.shared_blocks import Summary, metrics_table
from marketsim._output.wording import SYSTEM, SYSTEM_PARTS, WINS, daily_money, number

PARTS_EXPLAINED = (
    "These are falls in real costs, and add up to the system's saving. Bills only move money "
    "between participants, so the operator's income is not among them."
)


def beside_the_wins(comparison: pd.DataFrame, breakdown: pd.DataFrame | None) -> pd.DataFrame:
    """Return the table with the system's saving after every three wins, if that was stored."""
    if breakdown is None or not (is_system := breakdown["metric"] == SYSTEM).any():
        return comparison
    both = pd.concat([comparison, with_verdicts(breakdown[is_system])], ignore_index=True)
    groups = np.append(np.arange(len(comparison)) // len(WINS), np.arange(is_system.sum()))
    return both.iloc[np.argsort(groups, kind="stable")]


def judged(summary: Summary, claim: str, outcome: str, row: Mapping[Any, Any]) -> tuple[str, str]:
    """Return a verdict's headline and outcome, given its claim so far and the system's row."""
    amount = f"{number(abs(row['mean']))} {daily_money(summary)}"
    if outcome == WIN and row["verdict"] == LOSS:
        return f"{claim}, but a loss to the system, whose cost rises by {amount}.", LOSS
    if outcome == WIN and abs(row["mean"]) < 0.005:
        return f"{claim}, but only a transfer: the system saves nothing.", UNCLEAR
    if outcome == WIN and row["verdict"] == UNCLEAR:
        return f"{claim}, but may be only a transfer: the system is not shown to save.", UNCLEAR
    if row["verdict"] == UNCLEAR:
        return f"{claim}.", outcome
    return f"{claim}. The system {'saves' if row['mean'] > 0 else 'loses'} {amount}.", outcome


def system_parts(
    summary: Summary, breakdown: pd.DataFrame, labels: Sequence[str], *, intervals: bool = True
) -> Iterator[Block]:
    if (breakdown["metric"] == SYSTEM).any():
        yield metrics_table(summary, breakdown, labels, SYSTEM_PARTS, intervals=intervals)
        yield Text(PARTS_EXPLAINED, "quiet")
