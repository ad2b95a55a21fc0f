"""Fitting the imbalance as a process, and testing what the paper assumes of it."""

import numpy as np
import pandas as pd

from marketsim._base.statistics import Estimate, correlation, mean_of

REJECTED, NOT_REJECTED, UNTESTED = "rejected", "not rejected", "not tested"


def _autocorrelation(periods: pd.DataFrame) -> Estimate:
    """Only neighbours count. The index numbers the periods, so it jumps at a gap."""
    values, later = periods["imbalance"].to_numpy(), np.flatnonzero(np.diff(periods.index) == 1) + 1
    return correlation(values[later], values[later - 1], periods["day"].to_numpy()[later])


def process_table(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the figures of a first-order autoregression for each set of days."""
    return pd.DataFrame(
        {
            "days": name,
            "mean": periods["imbalance"].mean(),
            "std": periods["imbalance"].std(ddof=0),
            "autocorrelation": _autocorrelation(periods).estimate,
            "zeros": (periods["imbalance"] == 0).mean(),
        }
        for name, periods in parts.items()
    )


def assumptions_table(periods: pd.DataFrame) -> pd.DataFrame:
    """Return the three figures that the paper takes to be zero, and whether zero can be kept."""
    imbalance, days = periods["imbalance"].to_numpy(), periods["day"].to_numpy()
    tests = {
        "zero mean": mean_of(imbalance, days),
        "no autocorrelation": _autocorrelation(periods),
        "no correlation with price": correlation(imbalance, periods["da_price"].to_numpy(), days),
    }
    table = pd.DataFrame({"assumption": name, **found._asdict()} for name, found in tests.items())
    outcomes = [table["low"].isna(), (table["low"] > 0) | (table["high"] < 0)]
    return table.assign(verdict=np.select(outcomes, [UNTESTED, REJECTED], NOT_REJECTED).tolist())


def histogram_table(periods: pd.DataFrame) -> pd.DataFrame:
    """Return the share of the periods in bins of a quarter of a standard deviation."""
    imbalance = periods["imbalance"].to_numpy()
    edges = imbalance.mean() + (imbalance.std() or 1) * (np.arange(-16, 18) - 0.5) / 4
    shares = np.histogram(imbalance.clip(edges[0], edges[-1]), edges)[0] / len(imbalance)
    return pd.DataFrame({"start": edges[:-1], "end": edges[1:], "share": shares})
