"""A few days to explore: the imbalance, the price and the loads' decisions, period by period."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from marketsim._output.blocks import Block, Cell, Charts, Choice, Group, Text
from marketsim._output.charts import Lines, Series
from marketsim._output.shared_blocks import Summary, period_table
from marketsim._output.wording import Metric, baseline

_PANELS = {
    "net_imbalance": Metric("Net imbalance", "MWh; short above 0"),
    "rt_price": Metric("Real-time price", "{money}/MWh"),
    "metered": Metric("Energy taken", "MWh"),
}


def explorer(
    summary: Summary, samples: pd.DataFrame, clock: Mapping[str, Any], where: str = ""
) -> Group:
    """Return the section. `where` names the cell of a sweep that the days are from."""
    agents = list(summary["agents"])
    samples = samples.assign(time=samples["time"].dt.tz_convert(clock["timezone"]))
    options = {
        f"{rows['time'].iloc[0]:%Y-%m-%d}: {reason}": list(_day(summary, rows, f"day-{place}"))
        for place, (reason, rows) in enumerate(samples.groupby("sample", sort=False), 1)
    }
    text = f"The days are chosen by how {agents[0]} did{where}."
    if summary["scenario"]["replications"] > 1:
        text += " The first replication is shown."
    return Group("Days to explore", [Text(text, "quiet"), Choice("Day", options, agents)])


def _day(summary: Summary, rows: pd.DataFrame, name: str) -> Iterator[Block]:
    runs = {str(agent): run for agent, run in rows.groupby("agent", sort=False)}
    base, agents = runs[baseline(summary)], enumerate(summary["agents"])
    colours = {baseline(summary): None} | {agent: place for place, agent in agents}
    times = base["time"]
    edges = np.arange(len(times) + 1)
    ticks: dict[float, str] = {
        at: f"{time:%H:%M}" for at, time in enumerate(times) if time.hour % 6 == time.minute == 0
    }
    yield Charts(
        [
            Lines(
                name=f"{name}-{column}",
                title=f"{panel.title}, {times.iloc[0]:%Y-%m-%d}",
                x_label="Local time",
                y_label=panel.unit_in(summary),
                series=[
                    Series(edges, run[column], label=agent, colour=colours[agent], style="steps")
                    for agent, run in runs.items()
                ],
                ticks=ticks or {0: f"{times.iloc[0]:%H:%M}"},
                zero=column != "rt_price",
            )
            for column, panel in _PANELS.items()
        ]
    )

    price = _PANELS["rt_price"].unit_in(summary)
    columns = [
        (Cell("Day-ahead", price), base["da_price"]),
        (Cell("Background", "MWh"), base["background_imbalance"]),
        (Cell("Scheduled", "MWh"), base["scheduled"]),
    ]
    for agent in summary["agents"]:
        # Bids can change the schedule, and with it the day-ahead price.
        for column, unit in (("da_price", f"day-ahead, {price}"), ("scheduled", "scheduled, MWh")):
            if not np.array_equal(runs[agent][column], base[column]):
                columns.append((Cell(agent, unit), runs[agent][column]))
        columns.append((Cell(agent, "takes, MWh"), runs[agent]["metered"]))
        columns.append((Cell(agent, price), runs[agent]["rt_price"]))
    yield Group("The day's figures", [period_table(times, columns)], folded=True)
