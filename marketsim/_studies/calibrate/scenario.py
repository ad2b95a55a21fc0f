"""The scenario that a calibration writes: the fitted market, and a load to try it with."""

from typing import Any

import numpy as np
import pandas as pd

from marketsim._api.errors import InputError
from marketsim._api.price_curve import Points
from marketsim._data.series import HISTORY_DAYS
from marketsim._data.settings import Origin
from marketsim._data.tables.dialect import Dialect
from marketsim._scenario.loading import validated
from marketsim._scenario.model import Scenario
from marketsim._units.registry import DEFAULT_KIND

from .history import History
from .prices import significant

_MOST_DAYS = 366


def fitted_scenario(
    file: str,
    history: History,
    dialect: Dialect,
    currency: str,
    slope: float,
    points: Points,
    process: "pd.Series[Any]",
) -> Scenario:
    periods, calendar = history.periods, history.calendar
    is_whole = periods["imbalance"].notna().groupby(periods["day"]).all()
    whole = is_whole.index[is_whole].to_numpy()
    if not whole.size:
        raise InputError(
            f"{file}: no local day is complete, so no scenario can run on it. Fill the gaps with "
            "`marketsim import --fill`, or download more days."
        )
    # The first days are left for the load to learn from.
    whole = whole[min(HISTORY_DAYS, len(whole) // 4) :]
    whole = whole[whole > whole[-1] - _MOST_DAYS]
    days = int(whole[-1] - whole[0] + 1)
    # Leaving energy unmet must cost more than nearly any price, whatever the currency.
    penalty = significant(max(float(periods["rt_price"].quantile(0.99)), 1.0), 2)
    data = {
        "file": file,
        "timezone": calendar.zone.key if history.is_local else None,
        "day_first": dialect.day_first,
        "decimal": dialect.decimal,
        "skip_incomplete_days": len(whole) < days or None,
    }
    document = {
        "currency": currency,
        "seed": 1,
        "clock": {
            "start": calendar.date_of(int(whole[0])),
            "days": days,
            "timezone": calendar.zone.key,
            "step_minutes": calendar.step // 60,
        },
        "data": {key: value for key, value in data.items() if value is not None},
        "imbalance": {
            "model": "recorded",
            "std": significant(process["std"]),
            "mean": significant(process["mean"]),
            "autocorrelation": round(
                np.nan_to_num(process["autocorrelation"]).clip(-0.999, 0.999), 3
            ),
        },
        "real_time": {"rule": "slope", "slope": significant(max(slope, 0)), "points": points},
        "utilities": {"count": 10},
        DEFAULT_KIND.KEYS.GROUP: [
            {"name": "fleet", "agent": "bi", **DEFAULT_KIND.example(penalty)}
        ],
    }
    return validated(document, Origin(f"the scenario for {file}"))
