"""Charts over the keys of a sweep. Keys that a chart has no axis for become a choice."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.statistics import LOSS, UNCLEAR, WIN
from marketsim._output.blocks import Block, Chart, Charts, Choice, Lines, Map, Series, Text
from marketsim._output.shared_blocks import Summary, axis_label
from marketsim._output.wording import WINS, Metric, overall, studied
from marketsim._scenario.toml_text import cell_name, label_text

_MOST_CHOICES = 12
_Axes = Mapping[str, Sequence[Any]]


def maps(summary: Summary, table: pd.DataFrame, *, first_only: bool = False) -> Iterator[Block]:
    """Yield each agent's map of the triple win over the first two keys."""
    role = studied(summary)
    letter = "P" if role[0].upper() in "GU" else role[0].upper()  # as for plant, or participant
    initials = dict(zip(WINS, (letter, "G", "U"), strict=True))
    key = {
        WIN: "triple win",
        LOSS: f"loss for the {role} ({letter}), grid (G) or utilities (U)",
        UNCLEAR: "? not distinguishable for those lettered",
    }

    def draw(rows: pd.DataFrame, axes: _Axes, suffix: str, where: str) -> Iterator[Chart]:
        (across, columns), *second = axes.items()
        up, levels = second[0] if second else ("", [""])
        for place, (agent, own) in enumerate(rows.groupby("agent", sort=False), 1):
            found: dict[tuple[Any, Any], dict[str, str]] = {}
            for row in own.to_dict("records"):
                initial = initials[row["metric"]]
                found.setdefault((row[across], row.get(up, "")), {})[initial] = row["verdict"]
            grid = [[found[column, level] for column in columns] for level in levels]
            yield Map(
                name=f"map-{place}{suffix}",
                title=f"Verdicts on {agent}{where}",
                x_label=across,
                y_label=up,
                columns=list(map(label_text, columns)),
                rows=list(map(label_text, levels)),
                outcomes=[[overall(cell.values()) for cell in row] for row in grid],
                marks=[list(map(_mark, row)) for row in grid],
                key=key,
            )

    return _sliced(summary, table, 2, draw, 1 if first_only else _MOST_CHOICES)


def curves(summary: Summary, table: pd.DataFrame, metrics: Mapping[str, Metric]) -> Iterator[Block]:
    """Yield each metric against the first key."""

    def draw(rows: pd.DataFrame, axes: _Axes, suffix: str, where: str) -> Iterator[Chart]:
        ((key, values),) = axes.items()
        for name, metric in metrics.items():
            chosen = rows[rows["metric"] == name]
            title, unit = metric.title + where, metric.unit_in(summary)
            yield lines_against(chosen, key, values, name + suffix, title, key, unit)

    return _sliced(summary, table, 1, draw, _MOST_CHOICES)


def lines_against(
    rows: pd.DataFrame, key: str, values: Sequence[Any], name: str, title: str, x: str, y: str
) -> Lines:
    """Chart each agent's estimates against one key: joined up if its values are numbers."""
    numeric = not isinstance(values[0], str) and len(values) > 1 and key != "seed"
    agents = list(rows.groupby("agent", sort=False))
    series = []
    for place, (agent, own) in enumerate(agents):
        mean, low, high = own.set_index(key).loc[list(values), ["mean", "low", "high"]].to_numpy().T
        beside = np.arange(len(values)) + 0.5 * ((place + 0.5) / len(agents) - 0.5)
        if numeric:
            series.append(Series(values, mean, low, high, str(agent), place, "marked"))
        else:
            series.append(Series(beside, mean, low, high, str(agent), place, "points"))
    ticks: dict[float, str] = {} if numeric else dict(enumerate(map(label_text, values)))
    log_x = numeric and 0 < 30 * values[0] <= values[-1]
    return Lines(name, title, x, axis_label(y, rows), series=series, ticks=ticks, log_x=log_x)


def rows_at(table: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    """Return the rows that have all these labels."""
    for key, label in labels.items():
        table = table[table[key] == label]
    return table


def _sliced(
    summary: Summary,
    table: pd.DataFrame,
    dimensions: int,
    draw: Callable[[pd.DataFrame, _Axes, str, str], Iterator[Chart]],
    most: int,
) -> Iterator[Block]:
    vary = {
        key: values if isinstance(values[0], str) else sorted(values)
        for key, values in summary["vary"].items()
    }
    keys = [key for key, values in vary.items() if len(values) > 1] or list(vary)[:1]
    axes, others = {key: vary[key] for key in keys[:dimensions]}, keys[dimensions:]
    if not others:
        yield Charts(list(draw(table, axes, "", "")))
        return
    options = {}
    choices = itertools.islice(itertools.product(*(vary[key] for key in others)), most)
    for place, values in enumerate(choices, 1):
        labels = dict(zip(others, values, strict=True))
        charts = draw(rows_at(table, labels), axes, f"-{place}", f"\nwith {cell_name(labels)}")
        options[cell_name(labels)] = [Charts(list(charts))]
    yield from [Choice("Show", options)] if most > 1 else next(iter(options.values()))
    if (total := math.prod(len(vary[key]) for key in others)) > most:
        remark = f"Charted: the first {most} of {total:,} combinations of the other keys."
        yield Text(remark, "quiet")


def _mark(verdicts: Mapping[str, str]) -> str:
    """Return the initials of the parties that decide a cell's outcome."""
    outcome = overall(verdicts.values())
    initials = "".join(who for who in verdicts if verdicts[who] == outcome)
    return {WIN: "✓", LOSS: initials, UNCLEAR: f"{initials}?"}[outcome]
