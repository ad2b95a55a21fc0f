"""What a calibration shows: the fitted price, its test on later days, and the imbalance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from marketsim._base.statistics import FEWEST_DAYS
from marketsim._output.blocks import (
    Bars,
    Block,
    Cell,
    Chart,
    Charts,
    Group,
    Lines,
    Report,
    Series,
    Table,
    Text,
)
from marketsim._output.wording import count, number, places, span
from marketsim._scenario.model import Scenario
from marketsim._studies.paper.independence import independence_charts

ASSOCIATION = (
    "A fitted slope or curve is an association, and not a proven price impact: whatever makes the "
    "grid short may raise the price too, and one more MWh need not move it as much."
)
_RULES = {"proportional": "paper's formula", "slope": "fitted slope", "curve": "fitted curve"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration:
    """The figures of a fit."""

    scenario: Scenario
    """Ready to run. It has the fitted figures, rounded."""
    slope: float
    """In currency/MWh per MWh, over all the days. Unlike the scenario's, it may be negative."""
    points: tuple[tuple[float, float], ...]
    """The price curve, as in `real_time.points`."""
    fit: pd.DataFrame
    """How well each price rule does on the days that were held back."""
    process: pd.DataFrame
    """The imbalance's mean, spread and memory on all, the earlier and the held-back days."""
    assumptions: pd.DataFrame
    """The paper's three assumptions about the imbalance, each with its test."""
    warnings: list[str]
    """Signs that the data is not what it should be."""
    notes: list[str]
    _facts: dict[str, Any]
    _plots: dict[str, pd.DataFrame]


def explained(share: float) -> str:
    return "none" if math.isnan(share) else f"{share:z.0%}"


def overview(result: Calibration) -> list[Block]:
    prices, imbalance, gap = _prices(result), _imbalance(result), Text("")
    return [*_opening(result), gap, *prices, gap, *imbalance, gap, *_remarks(result)]


def report(result: Calibration, scenario: str) -> Report:
    facts = result._facts
    checks = independence_charts(result._plots["checks"], numbered=False)
    key = (
        "Each point is the mean of a group of periods with a like imbalance, and its bar holds "
        "the middle half of them. Spikes can lift a mean above its bar."
    )
    sources = [f"Data, SHA-256: {facts['data_sha256']}", f"marketsim: {facts['package_version']}"]
    prices = [*_prices(result), Charts(list(_price_charts(result))), Text(key, "quiet")]
    groups = [
        Group("The real-time price", prices),
        Group("The imbalance", [*_imbalance(result), Charts([_histogram(result), *checks])]),
        Group("The scenario", [*(Text(each, "quiet") for each in sources), Text(scenario, "code")]),
    ]
    return Report("Calibration", [*_opening(result), *_remarks(result), *groups])


def _opening(result: Calibration) -> Iterator[Block]:
    days, clock = result._facts["spans"]["all"], result.scenario.clock
    yield Text(f"A market fitted to {Path(str(result.scenario.data.file)).name}", "title")
    yield Text(
        f"{count(days['periods'], 'period')} of {clock.step_minutes} minutes, from "
        f"{days['first']} to {days['last']} ({clock.timezone})",
        "quiet",
    )


def _remarks(result: Calibration) -> Iterator[Block]:
    yield from (Text(note, "note") for note in [*result.notes, ASSOCIATION])
    yield from (Text(warning, "warning") for warning in result.warnings)


def _figure(value: float) -> str:
    return number(value, max(places([value]), 2))


def _prices(result: Calibration) -> Iterator[Block]:
    facts, money = result._facts, f"{result.scenario.currency}/MWh"
    (slope, low, high), spans = facts["slope"], facts["spans"]
    within = "" if math.isnan(low) else f" ({span(low, high, max(places([slope]), 2))})"
    yield Text(
        f"The slope is {_figure(slope)}{within} {money} per MWh of imbalance. The paper's formula "
        f"gives {_figure(facts['papers_slope'])} on average."
    )
    yield Text(
        f"Fitted to the first {count(spans['earlier']['days'], 'day')} alone it is "
        f"{_figure(facts['earlier_slope'])}. The table tests that fit on the "
        f"{count(spans['held back']['days'], 'day')} held back, from {spans['held back']['first']}."
    )
    headings = [
        Cell("Price rule"),
        Cell("Explained", "held back"),
        Cell("RMS error", money),
        Cell("Mean |error|", money),
        Cell("Explained", "all days"),
    ]
    rows = []
    for row in result.fit.to_dict("records"):
        interval = "" if math.isnan(row["low"]) else f"{row['low']:z.0%} to {row['high']:z.0%}"
        held_back = Cell(explained(row["explained"]), interval)
        errors = (Cell(number(row[key])) for key in ("rms_error", "mean_error"))
        in_sample = Cell(explained(row["explained_in_sample"]))
        rows.append([Cell(_RULES[row["rule"]]), held_back, *errors, in_sample])
    yield Table(headings, rows)
    yield Text(
        "Explained is the share of the squared spread between the real-time and the day-ahead "
        "price. Ranges are 95% intervals. The last column and the scenario are fitted to all days.",
        "quiet",
    )


def _imbalance(result: Calibration) -> Iterator[Block]:
    def two_places(value: float) -> str:
        return "none" if math.isnan(value) else number(value, 2)

    headings = [Cell("Imbalance on"), Cell("Mean", "MWh"), Cell("Std", "MWh")]
    rows = []
    for row in result.process.to_dict("records"):
        days = f"{row['days']} days".replace("held back", "held-back")
        figures = [number(row["mean"]), number(row["std"]), two_places(row["autocorrelation"])]
        rows.append(list(map(Cell, [days, *figures, f"{row['zeros']:.0%}"])))
    yield Table([*headings, Cell("Autocorrelation"), Cell("Exactly 0")], rows)
    untested = result.assumptions["low"].isna().all()
    yield Text(
        "The paper's assumptions are each rejected if the 95% interval leaves out zero."
        + f" A test takes at least {FEWEST_DAYS} days." * bool(untested),
        "quiet",
    )
    headings, rows = [Cell("Assumption"), Cell("Verdict"), Cell("Found"), Cell("95% interval")], []
    for row in result.assumptions.to_dict("records"):
        found, interval = two_places(row["estimate"]), span(row["low"], row["high"], 2)
        rows.append([Cell(row["assumption"]), Cell(row["verdict"]), Cell(found), Cell(interval)])
    yield Table(headings, rows, labels=2)


def _price_charts(result: Calibration) -> Iterator[Chart]:
    bins, fit, (xs, spreads) = result._plots["bins"], result.fit, np.transpose(result.points)
    x, y, low, high = (bins[key] for key in ("imbalance", "spread", "low", "high"))
    ends = np.array([min(xs[0], x.min()), max(xs[-1], x.max())])
    along, papers_slope = np.unique([*ends, *xs]), result._facts["papers_slope"]
    yield Lines(
        name="price-curve",
        title="Real-time price less day-ahead price",
        x_label="Imbalance, MWh; short above 0",
        y_label=f"{result.scenario.currency}/MWh",
        series=[
            Series(x, y, low, high, label="observed", colour=3, style="scatter"),
            Series(ends, papers_slope * ends, label=_RULES["proportional"], colour=None),
            Series(ends, result.slope * ends, label=_RULES["slope"], colour=1),
            Series(along, np.interp(along, xs, spreads), label=_RULES["curve"], colour=0),
        ],
    )
    yield Bars(
        name="held-back",
        title="Spread explained on the days held back",
        x_label="% of its square" + ", with 95% intervals" * bool(fit["low"].notna().any()),
        labels=[_RULES[rule] for rule in fit["rule"]],
        mean=100 * fit["explained"].fillna(0),
        low=100 * fit["low"],
        high=100 * fit["high"],
    )


def _histogram(result: Calibration) -> Chart:
    bins, fitted = result._plots["histogram"], result.process.iloc[0]
    edges = np.append(bins["start"], bins["end"].iloc[-1])
    normal = np.diff(ndtr((edges - fitted["mean"]) / (fitted["std"] or 1)))
    return Lines(
        name="distribution",
        title="Imbalance beside the fitted normal",
        x_label="MWh; the outer bins hold all beyond them",
        y_label="% of the periods",
        series=[
            Series(edges, 100 * bins["share"], label="observed", style="steps"),
            Series((edges[1:] + edges[:-1]) / 2, 100 * normal, label="normal", colour=None),
        ],
    )
