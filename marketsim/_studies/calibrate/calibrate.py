"""`calibrate`: fit a market to a data file, and test the fit on days that were held back."""

import math
from collections.abc import Iterator
from numbers import Real
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from marketsim._api.errors import InputError
from marketsim._base.files import user_path
from marketsim._base.statistics import correlation
from marketsim._data.tables.dialect import stated_dialect
from marketsim._studies.paper.independence import checks_table
from marketsim._version import __version__
from .history import read_history
from .prices import bins_table, fit_curve, fit_slope, fit_table, papers_slopes
from .process import assumptions_table, histogram_table, process_table
from .result import CalibrationResult
from .scenario import fitted_scenario


def calibrate(
    file: str | PathLike[str],
    *,
    holdout: float = 0.25,
    timezone: str | None = None,
    currency: str = "EUR",
    day_first: bool | None = None,
    decimal: Literal[".", ","] | None = None,
) -> CalibrationResult:
    """Fit the real-time price and the imbalance to a data file. Nothing is written.

    The scenario is fitted to all the days. To test the fit, it is repeated without the last
    `holdout` share of them.
    """
    if not isinstance(file, str | PathLike):
        raise InputError(
            f"a {type(file).__name__} cannot be calibrated, since a scenario names a file. Save it "
            "with import_data(...).save(path), and give that path."
        )
    if not (isinstance(holdout, Real) and 0 < holdout < 1):
        raise InputError(f"--holdout is {holdout!r}. Give a share of the days, between 0 and 1.")
    path = user_path(file)
    history = read_history(path, stated_dialect(timezone, day_first, decimal))
    every = history.periods.dropna()
    days = every["day"].unique()
    if len(days) < 2:
        raise InputError(f"{path} has one day. Give at least two, so that one can be held back.")
    kept = max(len(days) - math.ceil(round(holdout * len(days), 9)), 1)
    is_held = every["day"] >= days[min(kept, len(days) - 1)]
    parts = {"all": every, "earlier": every[~is_held], "held back": every[is_held]}
    if not parts["earlier"]["imbalance"].any():
        raise InputError(
            f"{path}: the imbalance is 0 in every period before the days that are held back, so "
            "no price can be fitted to it. Import another series, or lower --holdout."
        )

    slope, points, process = fit_slope(every), fit_curve(every), process_table(parts)
    return CalibrationResult(
        scenario=fitted_scenario(history, currency, slope.estimate, points, process.iloc[0]),
        slope=slope.estimate,
        points=points,
        fit=fit_table(*parts.values()),
        process=process,
        assumptions=assumptions_table(every),
        warnings=list(_warnings(every, slope.estimate)),
        notes=history.file.notes,
        _facts={
            "package_version": __version__,
            "data_sha256": history.file.sha256,
            "spans": {name: _span(part) for name, part in parts.items()},
            "slope": slope,
            "earlier_slope": fit_slope(parts["earlier"]).estimate,
            "papers_slope": float(papers_slopes(every).mean()),
        },
        _plots={
            "bins": bins_table(every),
            "histogram": histogram_table(every),
            "checks": checks_table(history.periods, history.calendar.step / 3600),
        },
    )


def _span(periods: pd.DataFrame) -> dict[str, object]:
    first, last = (periods["time"].iloc[end].date().isoformat() for end in (0, -1))
    return {"first": first, "last": last, "days": periods["day"].nunique(), "periods": len(periods)}


def _warnings(periods: pd.DataFrame, slope: float) -> Iterator[str]:
    """One spike can turn a least-squares slope, and cannot turn a rank correlation."""
    spread = (periods["rt_price"] - periods["da_price"]).round(6)
    one, other = (np.asarray(each.rank(), np.float64) for each in (periods["imbalance"], spread))
    order = correlation(one, other, periods["day"].to_numpy())
    zeroed = " The scenario's slope is set to 0." * (slope < 0)
    if slope < 0 < order.estimate - 0.2:
        yield (
            f"The slope is {slope:.3g}, although the price mostly rises with the imbalance (a rank "
            f"correlation of {order.estimate:.2f}). Look in the chart for a spike, or for an "
            f"offset between the two prices, such as another currency.{zeroed}"
        )
    elif slope < 0 or order.estimate < 0:
        yield (
            f"The price falls as the imbalance rises: the slope is {slope:.3g} and the rank "
            f"correlation {order.estimate:.2f}. That usually means a turned sign, since a positive "
            "imbalance must be a short grid. Turn it with `marketsim import FILE --sign "
            f"imbalance=-1`.{zeroed}"
        )
    elif not (order.estimate >= 0.2):
        yield (
            "The price hardly follows the imbalance, so the fit means little. Check that the "
            "series are for one zone, and that neither is shifted in time."
        )
