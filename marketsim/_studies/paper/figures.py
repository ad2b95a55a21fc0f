"""The paper's Figures 2 to 8."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marketsim._output.blocks import (
    Block,
    Cell,
    Chart,
    Charts,
    Choice,
    Group,
    Lines,
    Series,
    Table,
    Text,
)
from marketsim._output.shared_blocks import Summary, date_ticks
from marketsim._output.wording import WINS
from marketsim._studies.sweep.grid_charts import against, rows_at
from marketsim._studies.sweep.result import SweepResult
from .independence import independence_charts

_ENERGY = "Energy E, MWh"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PaperTables(SweepResult):
    """A sweep with the tables that the paper's figures are drawn from."""

    claims: pd.DataFrame
    """Each of the paper's claims beside our value in each setting, with the verdict."""
    series: pd.DataFrame
    """Figure 2: the data."""
    checks: pd.DataFrame
    """Figure 3: the imbalance's correlations, and its mean by hour."""
    decisions: pd.DataFrame
    """Figure 4: QARG's deviations on three days."""
    timings: pd.DataFrame
    """Figure 8: the time of one plan."""


def figures(result: PaperTables) -> Iterator[Block]:
    """Yield a section for each figure or set of figures."""
    summary, vary = result.summary, result.summary["vary"]
    yield Group("Figure 2: the data", [Charts(list(_data(summary, result.series)))])
    remark = "A correlation's band is what chance gives 95% of the time. A mean's is its interval."
    yield Group(
        "Figure 3: independence",
        [Charts(list(independence_charts(result.checks))), Text(remark, "quiet")],
    )
    options = {
        f"{rule}, shortfall cost {cost}": [
            Charts(list(_setting(result, {"rule": rule, "shortfall": cost}, f"{rule}-{place}")))
        ]
        for rule in vary["rule"]
        for place, cost in enumerate(vary["shortfall"], 1)
    }
    yield Group("Figures 4 to 7: decisions and the three wins", [Choice("Setting", options)])
    remark = (
        "The median time of one plan, in a band from the fastest to the slowest, over nine days "
        "with random demands. The belief has three values. Unpruned BI is followed until it "
        "nears a million knots. Times depend on the machine."
    )
    charts = [_times(str(rule), rows) for rule, rows in result.timings.groupby("rule", sort=False)]
    growth = Table(
        [
            Cell("Price formula"),
            Cell("Planner"),
            Cell("Power of the horizon", "1 if linear"),
            Cell("Factor for each period", "well above 1 if exponential"),
        ],
        [
            [Cell(rule), Cell(planner), Cell(f"{fit['power']:.1f}"), Cell(f"{fit['factor']:.2f}")]
            for rule, planners in summary["growth"].items()
            for planner, fit in planners.items()
        ],
        labels=2,
    )
    yield Group("Figure 8: planning time", [Charts(charts), Text(remark, "quiet"), growth])


def _data(summary: Summary, series: pd.DataFrame) -> Iterator[Chart]:
    week = series[: 7 * 24 * 60 // summary["scenario"]["clock"]["step_minutes"]]
    for letter, rows, column, title, unit in [
        ("a", series, "da_volume", "Day-ahead volume", "MWh"),
        ("b", series, "da_price", "Day-ahead price", f"{summary['scenario']['currency']}/MWh"),
        ("c", series, "imbalance", "Imbalance", "MWh"),
        ("d", week, "scheduled", "The load's schedule, first week", "MWh"),
    ]:
        yield Lines(
            name=f"figure-2{letter}",
            title=f"2({letter}) {title}",
            x_label="Day",
            y_label=unit,
            series=[Series(np.arange(len(rows) + 1), rows[column], style="steps")],
            ticks=_days(rows),
            zero=False,
        )
    shares = np.linspace(0, 1, 401)
    yield Lines(
        name="figure-2e",
        title="2(e) Distribution of the imbalance",
        x_label="Imbalance, MWh",
        y_label="Share of periods below",
        series=[Series(np.quantile(series["imbalance"], shares), shares)],
    )


def _setting(result: PaperTables, labels: dict[str, str], name: str) -> Iterator[Chart]:
    summary, energies = result.summary, result.summary["vary"]["energy"]
    where = f"\n{labels['rule']}, T = {labels['shortfall']}"
    runs = [rows for _, rows in rows_at(result.decisions, labels).groupby("energy")]
    edges = np.arange(len(runs[0]) + 1)
    days = Lines(
        name=f"figure-4a-{name}",
        title=f"4(a) Imbalance{where}",
        x_label="Day",
        y_label="MWh",
        series=[Series(edges, runs[0]["imbalance"], style="steps")],
        ticks=_days(runs[0]),
    )
    yield days
    deviations = [
        Series(edges, rows["deviation"], None, None, f"E = {energy:g} MWh", place, "steps")
        for place, (rows, energy) in enumerate(zip(runs, (energies[0], energies[-1]), strict=True))
    ]
    title = f"4(b) QARG's deviation{where}"
    yield replace(days, name=f"figure-4b-{name}", title=title, series=deviations)

    def chart(figure: int, title: str, unit: str, rows: pd.DataFrame) -> Lines:
        file, title = f"figure-{figure}-{name}", f"{figure}. {title}{where}"
        return against(rows, "energy", energies, file, title, _ENERGY, unit)

    gain, cut, saving = (rows_at(result.comparison, labels | {"metric": each}) for each in WINS)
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


def _days(periods: pd.DataFrame) -> dict[float, str]:
    return date_ticks(periods["time"].dt.strftime("%Y-%m-%d").tolist())


def _times(rule: str, timings: pd.DataFrame) -> Chart:
    return Lines(
        name=f"figure-8-{rule}",
        title=f"8. Time of one plan\n{rule}",
        x_label="Periods",
        y_label="Milliseconds",
        series=[
            Series(
                rows["periods"],
                1e3 * rows["seconds"],
                1e3 * rows["fastest"],
                1e3 * rows["slowest"],
                label=str(planner),
                colour=place,
                style="marked",
            )
            for place, (planner, rows) in enumerate(timings.groupby("planner", sort=False))
        ],
        log_x=True,
        log_y=True,
        zero=False,
    )
