"""Figure 3: whether the imbalance is independent from period to period, and of the price."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from marketsim._api.arrays import Flags
from marketsim._base.statistics import interval, lagged_correlation
from marketsim._output.blocks import Chart, Lines, Series

_HOURS = 24


def checks_table(series: pd.DataFrame, step_hours: float) -> pd.DataFrame:
    """Return the correlations at each lag up to a day, and the mean in each hour of the day.

    `low` and `high` enclose what chance gives 95% of the time for a correlation of independent
    values, and are the 95% interval for a mean. Both columns are NaN in a period that is missing.
    """
    known = series["imbalance"].notna().to_numpy()
    imbalance, price = (
        series[name].fillna(series[name].mean()).to_numpy() for name in ("imbalance", "da_price")
    )
    most = min(round(_HOURS / step_hours), len(series) - 1)
    chance = 1.96 / np.sqrt(known.sum())
    parts = []
    for check, other, first in ("autocorrelation", imbalance, 0), ("price", price, -most):
        lags = range(first, most + 1)
        values = [
            lagged_correlation(imbalance, other, lag) / _pairs(known, abs(lag)) for lag in lags
        ]
        columns = {"check": check, "hours": np.array(lags) * step_hours, "value": values}
        parts.append(pd.DataFrame({**columns, "low": -chance, "high": chance}))

    series = series[known]
    time = series["time"].dt
    hourly = series.groupby([time.date, time.hour])["imbalance"].mean().unstack()
    days = hourly.fillna(hourly.mean()).to_numpy().T  # spring skips an hour
    low, high = interval(days)
    columns = {"check": "mean", "hours": hourly.columns.to_numpy(float), "value": days.mean(axis=1)}
    parts.append(pd.DataFrame({**columns, "low": low, "high": high}))
    return pd.concat(parts, ignore_index=True)


def _pairs(known: Flags, lag: int) -> float:
    """Return by how much gaps shrink a correlation: they take out more pairs than values."""
    return float(np.mean(known[lag:] & known[: len(known) - lag]) / known.mean()) or np.nan


def independence_charts(checks: pd.DataFrame, *, numbered: bool = True) -> Iterator[Chart]:
    """Yield Figure 3, or the same charts for a market that is not the paper's."""
    chance = "Correlation, and 95% of chance"
    for letter, check, title, x_label, y_label in [
        ("a", "autocorrelation", "Imbalance with itself", "Lag, hours", chance),
        ("b", "price", "Imbalance with the price", "Hours after the price", chance),
        ("c", "mean", "Mean imbalance", "Hour of the day", "MWh, with 95% intervals"),
    ]:
        rows = checks[checks["check"] == check]
        series = Series(rows["hours"], rows["value"], rows["low"], rows["high"], style="marked")
        names = (f"figure-3{letter}", f"3({letter}) {title}") if numbered else (check, title)
        yield Lines(*names, x_label, y_label, series=[series])
