"""What a trace shows: one window, period by period, for an agent and the one beside it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marketsim._base.statistics import LOSS, UNCLEAR, WIN
from marketsim._engine.ledger import OWN_COSTS
from marketsim._output.blocks import (
    Block,
    Cell,
    Charts,
    Group,
    Lines,
    Report,
    Series,
    Table,
    Text,
    Verdict,
)
from marketsim._output.result import Charted
from marketsim._output.shared_blocks import bills_in, notes, period_table, provenance, setting
from marketsim._output.wording import number
from marketsim._units.registry import ROLES


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TraceResult(Charted):
    """One window of an agent, and of the agent beside it."""

    _KIND = "trace"

    steps: pd.DataFrame
    """What each saw, did and paid in each period."""
    bids: pd.DataFrame
    """What each bid for those periods, if it bids."""

    def _overview(self) -> list[Block]:
        summary = self.summary
        return [*setting(summary), _verdict(self), *_steps(self), *_totals(self), *notes(summary)]

    def _report(self) -> Report:
        summary = self.summary
        blocks = [
            _verdict(self),
            *setting(summary),
            *notes(summary),
            Group("The day", [Charts(list(_charts(self))), *_totals(self)]),
            Group("Period by period", list(_steps(self))),
        ]
        for agent, bids in self.bids.groupby("agent", sort=False):
            price = Cell("Up to", f"{summary['scenario']['currency']}/MWh")
            columns = [(Cell("Buys", "MWh"), bids["energy"]), (price, bids["price"])]
            table = period_table(bids["time"], columns)
            blocks.append(Group(f"Bids of {agent}", [table], folded=True))
        blocks.append(provenance(summary, {}))
        return Report(f"What happened on {summary['date']}?", blocks)


def were_clipped(steps: pd.DataFrame) -> "pd.Series[bool]":
    return (steps["action"] + steps.get("activated", 0.0) - steps["metered"]).abs() > 1e-6


def _runs(result: TraceResult) -> dict[str, pd.DataFrame]:
    """Return the agent's steps and then the other's, if it is another."""
    costs = [name for name in (*bills_in(result.steps), *OWN_COSTS) if name in result.steps]
    steps = result.steps.assign(cost=result.steps[costs].sum(axis=1))
    return {str(agent): rows for agent, rows in steps.groupby("agent", sort=False)}


def _verdict(result: TraceResult) -> Verdict:
    summary, runs = result.summary, list(_runs(result).items())
    (agent, own), (other, theirs) = runs[0], runs[-1]
    currency, extra = summary["scenario"]["currency"], own["cost"].sum() - theirs["cost"].sum()
    headline = f"On {summary['date']}, {agent} paid {number(own['cost'].sum())} {currency}"
    if agent == other:
        return Verdict(f"{headline}.", "", UNCLEAR)
    detail = f"On no day does it do worse beside {other}." if summary["furthest_behind"] else ""
    if abs(extra) < 0.005:
        return Verdict(f"{headline}, as {other} did.", detail, UNCLEAR)
    gap = f"{number(abs(extra))} {'more' if extra > 0 else 'less'} than {other}"
    return Verdict(f"{headline}, {gap}.", detail, LOSS if extra > 0 else WIN)


def _steps(result: TraceResult) -> Iterator[Block]:
    summary, runs = result.summary, list(_runs(result).items())
    (agent, own), (other, theirs) = runs[0], runs[-1]
    money = summary["scenario"]["currency"]
    columns = [
        (Cell("Day ahead", "price"), own["da_price"]),
        (Cell("Grid seen", "MWh"), own["seen_imbalance"]),
        (Cell(ROLES[summary["role"]].REMAINING, "MWh"), own["remaining"]),
        (Cell("Bought", "MWh"), own["scheduled"]),
        (Cell("Took", "MWh"), own["metered"]),
        (Cell("Advice", "MWh"), own["advice"]),
        (Cell("Real time", "price"), own["rt_price"]),
        (Cell("Paid", money), own["cost"]),
    ]
    key = (
        f"{agent} runs {summary['loads'][0]}. Prices are in {money}/MWh, the grid is short above "
        f"0, and what was bought is the day-ahead schedule. The advice is what {other} would have "
        "taken in its place."
    )
    if "activated" in own and own["activated"].any():
        columns.insert(5, (Cell("Called", "MWh"), own["activated"]))
        key += " What the operator called for is part of what was taken."
    if agent != other:
        short = other if len(other) <= 7 else "Other"
        columns.append((Cell(f"{short} took", "MWh"), theirs["metered"]))
        columns.append((Cell(f"{short} paid", money), theirs["cost"]))
        key += f" The last two columns are from a run of {other} itself."
    yield period_table(own["time"], columns, least_places=0)
    yield Text(key, "quiet")
    if len(clipped := own[were_clipped(own)]):
        wishes = [f"{row.action:g} MWh at {row.time:%H:%M}" for row in clipped[:12].itertuples()]
        more = ", ..." * (len(clipped) > 12)
        yield Text(f"{agent} was clipped when it asked for {', '.join(wishes)}{more}.", "note")


def _totals(result: TraceResult) -> Iterator[Block]:
    money = result.summary["scenario"]["currency"]
    own_cost = ROLES[result.summary["role"]].OWN_COST
    headings = {
        "metered": Cell("Energy", "MWh"),
        **{name: Cell(title, money) for name, title in bills_in(result.steps).items()},
        own_cost: Cell(own_cost.removesuffix("_cost").capitalize(), money),
        "cost": Cell("Total", money),
    }
    rows = [
        [Cell(agent), *(Cell(number(steps[key].sum(), 2)) for key in headings)]
        for agent, steps in _runs(result).items()
    ]
    yield Table([Cell("Agent"), *headings.values()], rows)


def _charts(result: TraceResult) -> Iterator[Lines]:
    runs, money = _runs(result), result.summary["scenario"]["currency"]
    own, other = next(iter(runs.values())), list(runs)[-1]
    edges = np.arange(len(own) + 1)

    def steps(column: str, label: str, colour: int | None, rows: pd.DataFrame = own) -> Series:
        return Series(edges, rows[column], label=label, colour=colour, style="steps")

    def each(column: str) -> list[Series]:
        """Return the agent's line last, so that it is on top."""
        return [steps(column, name, place, runs[name]) for place, name in enumerate(runs)][::-1]

    grid = [steps("background_imbalance", "true", None), steps("seen_imbalance", "seen", 0)]
    plans = [steps("scheduled", "schedule", None), steps("advice", f"{other}'s advice", 2)]
    paid = [
        Series(edges, np.append(0, runs[name]["cost"].cumsum()), label=name, colour=place)
        for place, name in enumerate(runs)
    ]
    prices = [steps("da_price", "day-ahead", None), *each("rt_price")]
    ticks = {at: f"{own['time'].iloc[at]:%H:%M}" for at in edges[: -1 : len(own) // 6 + 1]}
    for name, title, unit, series in [
        ("imbalance", "Background imbalance", "MWh; short above 0", grid),
        ("price", "Real-time price", f"{money}/MWh", prices),
        ("energy", "Energy taken", "MWh", [*plans, *each("metered")]),
        ("paid", "Paid so far", money, paid),
    ]:
        zero = name != "price"
        yield Lines(name, title, "Local time", unit, series=series, ticks=ticks, zero=zero)
