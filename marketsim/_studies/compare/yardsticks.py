"""How near each agent comes to BI and to perfect foresight."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from marketsim._output.blocks import Block, Cell, Charts, Table, Text
from marketsim._output.shared_blocks import Summary, bars, extent, label_heading
from marketsim._output.wording import against, daily_money, listing, number
from marketsim._scenario.toml_text import label_text

SHARES = {"share_of_bi": "Share of BI's gain", "share_of_foresight": "Share of perfect foresight's"}
_NO_SHARE = "There is no share of a gain that may be zero or less."
EXPLAINED = (
    "BI plans by the unit's belief, and for a plain load it is the best policy under that belief. "
    "Perfect foresight knows all prices, imbalances and events in advance, and no agent can beat "
    "it with the same schedule."
)


def as_share(value: float) -> str:
    return "none" if math.isnan(value) else f"{value:z,.1%}"


def _share_cell(row: Mapping[Any, Any]) -> Cell:
    """Write a share with its interval, unless that is a single point."""
    mean, low, high = (as_share(row[key]) for key in ("mean", "low", "high"))
    return Cell(mean, "" if low == high else f"{low} to {high}")


def shares_table(table: pd.DataFrame, labels: Sequence[str], most: int | None = None) -> Table:
    """Lay out the two shares side by side, in at most `most` rows."""
    shares = table[table["metric"].isin(list(SHARES))]
    rows = [
        [
            *(Cell(label_text(own[key].iloc[0])) for key in labels),
            *map(_share_cell, own.to_dict("records")),
        ]
        for _, own in islice(shares.groupby(list(labels), sort=False), most)
    ]
    headings = [*map(label_heading, labels), *map(Cell, SHARES.values())]
    return Table(headings, rows, labels=len(labels))


def yardsticks(summary: Summary, table: pd.DataFrame) -> Iterator[Block]:
    """Yield the shares of one comparison, and the gains that they are shares of."""
    money, means = daily_money(summary), table.set_index("agent")
    bi = means[means["metric"] == "bi_gain"]["mean"].iloc[0]
    ceilings: dict[str, list[str]] = {}
    for agent, gain in means[means["metric"] == "foresight_gain"]["mean"].items():
        amount = "at most " * (agent in summary.get("foresight_is_bound", ())) + number(gain)
        ceilings.setdefault("an unknown amount" if math.isnan(gain) else amount, []).append(
            str(agent)
        )
    by_run = [
        f"{gain} in the run{'s' * (len(agents) > 1)} of {listing(agents)}"
        for gain, agents in ceilings.items()
    ]
    foresight = listing(by_run if len(ceilings) > 1 else list(ceilings))
    yield shares_table(table, ["agent"])
    text = f"BI gains {number(bi)} {money}{against(summary)}. Perfect foresight gains {foresight},"
    if math.isnan(bi):
        text = f"BI cannot run it. In {money}, perfect foresight gains {foresight},"
    text += " which no agent can exceed with the same schedule."
    yield Text(
        f"{text} {_NO_SHARE}" if table["mean"].isna().any() and not math.isnan(bi) else text,
        "quiet",
    )


def share_charts(table: pd.DataFrame) -> Iterator[Block]:
    """Yield a bar chart of each share that has a value."""
    ends = ["mean", "low", "high"]
    shares = table[table["metric"].isin(list(SHARES))].dropna(subset="mean")
    shares = shares.assign(**{end: 100 * shares[end] for end in ends})
    if len(shares):
        span, kinds = (*extent(shares), 100), shares.groupby("metric", sort=False)
        yield Charts([bars(str(name), SHARES[str(name)], "%", rows, span) for name, rows in kinds])


def certificate(summary: Summary, plans: pd.DataFrame) -> Iterator[Block]:
    """Yield how closely BI's bounds pin the optimum down, if BI took part."""
    if {"lower_bound", "upper_bound"} <= set(plans):
        gaps = (plans["upper_bound"] - plans["lower_bound"])[plans["agent"] == "bi"].dropna()
        if len(gaps):
            yield Text(
                "In each of its plans, BI bounds the optimal expected cost to within "
                f"{number(gaps.max(), 2)} {summary['scenario']['currency']}.",
                "quiet",
            )
