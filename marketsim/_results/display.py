"""Results as tables for a terminal. Users' words go in as `Text`, so they are never markup."""

import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

_MOST_LOADS = 12


def show_comparison(summary: Mapping[str, Any], comparison: pd.DataFrame) -> RenderableType:
    """Return each agent's three wins, with their intervals beneath."""
    money = f"{summary['scenario']['currency']}/day"
    headings = {
        "load_gain": f"Load's gain\n{money}",
        "imbalance_reduction": "Imbalance reduction\nMWh²",
        "utilities_saving": f"Utilities' saving\n{money}",
    }
    places = {
        metric: _places(comparison["mean"][comparison["metric"] == metric]) for metric in headings
    }
    table = _table("Agent", headings.values())
    for agent, rows in comparison.groupby("agent", sort=False):
        cells = []
        for metric, mean, low, high in rows[["metric", "mean", "low", "high"]].to_numpy():
            cell = Text(_number(mean, places[metric]), style="bold")
            if not math.isnan(low):
                ends = (_number(end, places[metric]) for end in (low, high))
                cell.append("\n" + " to ".join(ends), style="not bold dim")
            cells.append(cell)
        table.add_row(Text(str(agent)), *cells)

    passive, loads = summary["passive"], summary["loads"]
    whom = loads[0] if len(loads) == 1 else f"the {len(loads):,} loads"
    key = f"Each figure is the improvement on leaving {whom} passive"
    key += ", above its 95% interval." if comparison["low"].notna().any() else "."
    key += (
        f" When passive, the cost is {_number(passive['load_cost'])} {money} and the mean squared "
        f"imbalance in the window is {_number(passive['mean_squared_imbalance'])} MWh²."
    )
    return _page(summary, table, key)


def show_run(summary: Mapping[str, Any], participants: pd.DataFrame) -> RenderableType:
    """Return the mean daily energy and bills of each load, the utilities and the operator."""
    scenario = summary["scenario"]
    money = f"{scenario['currency']}/day"
    headings = {
        "metered": "Energy\nMWh/day",
        "unmet_energy": "Unmet\nMWh/day",
        "da_bill": f"Day-ahead\n{money}",
        "rt_bill": f"Real-time\n{money}",
        "shortfall_cost": f"Shortfall\n{money}",
    }
    role, names = participants["role"], participants["participant"]
    rows = names.mask(role == "utility", "all utilities")
    if names[role == "load"].nunique() > _MOST_LOADS:
        rows = rows.mask(role == "load", "all loads")
    totals = participants.groupby([role, rows], sort=False)[list(headings)].sum()
    daily = totals.droplevel(0) / (scenario["clock"]["days"] * scenario["replications"])

    table = _table("Participant", headings.values())
    for name, row in daily.iterrows():
        cells = (_number(row[key]) for key in headings)
        table.add_row(Text(str(name)), *cells)
    squares = summary["mean_squared_imbalance"]
    key = (
        "A positive bill is paid by the participant. The mean squared imbalance over all periods "
        f"is {_number(squares['net'])} MWh², and {_number(squares['background'])} MWh² without "
        "the loads' deviations."
    )
    return _page(summary, table, key)


def as_text(page: RenderableType) -> str:
    """Return a page as plain text, 80 columns wide."""
    text = io.StringIO()
    Console(file=text, width=80, color_system=None, force_jupyter=False).print(page)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _page(summary: Mapping[str, Any], table: Table, key: str) -> RenderableType:
    scenario = summary["scenario"]
    clock = scenario["clock"]
    setting = (
        f"{clock['days']:,} {'day' if clock['days'] == 1 else 'days'} from {clock['start']} "
        f"({clock['timezone']}), {clock['step_minutes']}-minute periods, seed {scenario['seed']}"
    )
    if scenario["replications"] > 1:
        setting += f", {scenario['replications']:,} replications"
    title = [Text(scenario["description"], style="bold")] if scenario["description"] else []
    notes = (Text.assemble(("Note: ", "yellow"), note) for note in summary["notes"])
    return Group(*title, Text(setting), "", table, "", Text(key), *notes)


def _table(first: str, headings: Iterable[str]) -> Table:
    # Folding, where the default is an ellipsis, keeps every digit on a narrow screen.
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(first, overflow="fold", max_width=32)
    for heading in headings:
        table.add_column(Text(heading), justify="right", overflow="fold")
    return table


def _places(values: Iterable[float]) -> int:
    """Return the decimal places that show the largest value to three digits, or to the cent."""
    largest = max(map(abs, values))
    return 0 if largest >= 100 else 1 if largest >= 10 else 2


def _number(value: float, places: int | None = None) -> str:
    return f"{value:z,.{_places([value]) if places is None else places}f}"
