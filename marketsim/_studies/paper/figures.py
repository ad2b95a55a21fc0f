"""The paper's Figures 2 to 8."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from marketsim._output.blocks import Block, Cell, Charts, Choice, Group, Lines, Series, Table, Text
from marketsim._output.shared_blocks import Summary, date_ticks
from marketsim._output.wording import WINS
from marketsim._studies.sweep.grid_charts import lines_against, rows_at
from .independence import independence_charts

_ENERGY = "Energy E, MWh"


def data_figures(summary: Summary, series: pd.DataFrame, checks: pd.DataFrame) -> Iterator[Block]:
    """Yield Figures 2 and 3."""
    yield Group("Figure 2: the data", [Charts(list(_data(summary, series)))])
    remark = "A correlation's band is what chance gives 95% of the time. A mean's is its interval."
    charts = Charts(list(independence_charts(checks)))
    yield Group("Figure 3: independence", [charts, Text(remark, "quiet")])


def agent_figures(summary: Summary, comparison: pd.DataFrame, decisions: pd.DataFrame) -> Group:
    """Return Figures 4 to 7, with a choice of the setting."""
    options = {}
    for rule in summary["vary"]["rule"]:
        for place, cost in enumerate(summary["vary"]["shortfall"], 1):
            labels, name = {"rule": rule, "shortfall": cost}, f"{rule}-{place}"
            charts = _setting(summary, comparison, decisions, labels, name)
            options[f"{rule}, shortfall cost {cost}"] = [Charts(list(charts))]
    return Group("Figures 4 to 7: decisions and the three wins", [Choice("Setting", options)])


def time_figure(summary: Summary, timings: pd.DataFrame) -> Group:
    """Return Figure 8."""
    remark = (
        "The median time of one plan, in a band from the fastest to the slowest, over nine days "
        "with random demands. The belief has three values. Unpruned BI is followed until it "
        "nears a million knots. Times depend on the machine."
    )
    charts = [_times(str(rule), rows) for rule, rows in timings.groupby("rule", sort=False)]
    power = Cell("Power of the horizon", "1 if linear")
    factor = Cell("Factor for each period", "well above 1 if exponential")
    fits = [
        [Cell(rule), Cell(planner), Cell(f"{fit['power']:.1f}"), Cell(f"{fit['factor']:.2f}")]
        for rule, planners in summary["growth"].items()
        for planner, fit in planners.items()
    ]
    growth = Table([Cell("Price formula"), Cell("Planner"), power, factor], fits, labels=2)
    return Group("Figure 8: planning time", [Charts(charts), Text(remark, "quiet"), growth])


def _data(summary: Summary, series: pd.DataFrame) -> Iterator[Lines]:
    week = series[: 7 * 24 * 60 // summary["scenario"]["clock"]["step_minutes"]]
    for letter, rows, column, title, unit in [
        ("a", series, "da_volume", "Day-ahead volume", "MWh"),
        ("b", series, "da_price", "Day-ahead price", f"{summary['scenario']['currency']}/MWh"),
        ("c", series, "imbalance", "Imbalance", "MWh"),
        ("d", week, "scheduled", "The load's schedule, first week", "MWh"),
    ]:
        yield _by_period(
            f"figure-2{letter}", f"2({letter}) {title}", unit, rows, column, zero=False
        )
    shares = np.linspace(0, 1, 401)
    curve = Series(np.quantile(series["imbalance"], shares), shares)
    title = "2(e) Distribution of the imbalance"
    yield Lines("figure-2e", title, "Imbalance, MWh", "Share of periods below", series=[curve])


def _setting(
    summary: Summary, wins: pd.DataFrame, decisions: pd.DataFrame, labels: dict[str, str], name: str
) -> Iterator[Lines]:
    energies, where = summary["vary"]["energy"], f"\n{labels['rule']}, T = {labels['shortfall']}"
    runs = [rows for _, rows in rows_at(decisions, labels).groupby("energy")]
    edges = np.arange(len(runs[0]) + 1)
    days = _by_period(f"figure-4a-{name}", f"4(a) Imbalance{where}", "MWh", runs[0], "imbalance")
    yield days
    deviations = [
        Series(edges, rows["deviation"], None, None, f"E = {energy:g} MWh", place, "steps")
        for place, (rows, energy) in enumerate(zip(runs, (energies[0], energies[-1]), strict=True))
    ]
    title = f"4(b) QARG's deviation{where}"
    yield replace(days, name=f"figure-4b-{name}", title=title, series=deviations)

    def chart(figure: int, title: str, unit: str, rows: pd.DataFrame) -> Lines:
        file, title = f"figure-{figure}-{name}", f"{figure}. {title}{where}"
        return lines_against(rows, "energy", energies, file, title, _ENERGY, unit)

    gain, cut, saving = (rows_at(wins, labels | {"metric": each}) for each in WINS)
    money, ends = WINS["load_gain"].unit_in(summary), ["mean", "low", "high"]
    yield chart(5, "Load's gain", money, gain)

    passive = {
        cell["values"]["energy"]: cell["passive"]["mean_squared_imbalance"]
        for cell in summary["cells"]
        if labels.items() <= cell["values"].items()
    }
    level = cut.assign(**{end: cut["energy"].map(passive) - cut[end] for end in ends})
    squares = chart(6, "Mean squared imbalance in the window", "MWh²", level)
    baseline = Series(list(passive), list(passive.values()), label="passive", colour=None)
    yield replace(squares, series=[*squares.series, baseline], zero=False)

    utilities = summary["scenario"]["utilities"]["count"]
    each = saving.assign(**{end: saving[end] / utilities for end in ends})
    yield chart(7, "One utility's saving", money, each)


def _by_period(
    name: str, title: str, unit: str, rows: pd.DataFrame, column: str, *, zero: bool = True
) -> Lines:
    steps = Series(np.arange(len(rows) + 1), rows[column], style="steps")
    ticks = date_ticks(rows["time"].dt.strftime("%Y-%m-%d").tolist())
    return Lines(name, title, "Day", unit, series=[steps], ticks=ticks, zero=zero)


def _times(rule: str, timings: pd.DataFrame) -> Lines:
    series = []
    for place, (planner, rows) in enumerate(timings.groupby("planner", sort=False)):
        median, low, high = (1e3 * rows[column] for column in ("seconds", "fastest", "slowest"))
        series.append(Series(rows["periods"], median, low, high, str(planner), place, "marked"))
    name, title = f"figure-8-{rule}", f"8. Time of one plan\n{rule}"
    return Lines(
        name, title, "Periods", "Milliseconds", series=series, log_x=True, log_y=True, zero=False
    )
