"""The scenario that a calibration writes: the fitted market, a unit to try, and comments."""

from typing import Any

import numpy as np
import pandas as pd

from marketsim._api.errors import InputError
from marketsim._api.price_curve import Points
from marketsim._data.series import HISTORY_DAYS
from marketsim._data.settings import Origin
from marketsim._output.wording import count
from marketsim._scenario.loading import validated
from marketsim._scenario.model import Scenario
from marketsim._scenario.toml_text import scenario_toml
from marketsim._units.registry import DEFAULT_KIND
from .history import History
from .page import ASSOCIATION, Calibration, explained
from .prices import significant

_MOST_DAYS = 366


def fitted_scenario(
    history: History, currency: str, slope: float, points: Points, process: "pd.Series[Any]"
) -> Scenario:
    file, dialect, periods, calendar = history
    is_whole = periods["imbalance"].notna().groupby(periods["day"]).all()
    whole = is_whole.index[is_whole].to_numpy()
    if not whole.size:
        raise InputError(
            f"{file.path}: no local day is complete, so no scenario can run on it. Fill the gaps "
            "with `marketsim import --fill`, or download more days."
        )
    # The first days are left for the load to learn from.
    whole = whole[min(HISTORY_DAYS, len(whole) // 4) :]
    whole = whole[whole > whole[-1] - _MOST_DAYS]
    days = int(whole[-1] - whole[0] + 1)
    # Leaving energy unmet must cost more than nearly any price, whatever the currency.
    penalty = significant(max(float(periods["rt_price"].quantile(0.99)), 1.0), 2)
    autocorrelation = np.nan_to_num(process["autocorrelation"]).clip(-0.999, 0.999)
    example = {"name": "fleet", "agent": "bi", **DEFAULT_KIND.example(penalty)}
    data = {
        "file": str(file.path),
        "timezone": calendar.zone.key if file.times.local.size else None,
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
            "autocorrelation": round(autocorrelation, 3),
        },
        "real_time": {"rule": "slope", "slope": significant(max(slope, 0)), "points": points},
        "utilities": {"count": 10},
        DEFAULT_KIND.KEYS.GROUP: [example],
    }
    return validated(document, Origin(f"the scenario for {file.path}"))


def scenario_file(result: Calibration, data_file: str) -> str:
    scenario = result.scenario.model_dump(mode="json", exclude_unset=True)
    scenario["data"]["file"], scenario["clock"]["start"] = data_file, result.scenario.clock.start
    facts, shares = result._facts, result.fit.set_index("rule")["explained"]
    days, held = facts["spans"]["all"], count(facts["spans"]["held back"]["days"], "day")
    example = DEFAULT_KIND.KEYS.GROUP
    comments = {
        "": f"Fitted by marketsim calibrate {facts['package_version']} to "
        f"{count(days['periods'], 'period')} from {days['first']} to {days['last']}."
        + "".join(f" WARNING: {warning}" for warning in result.warnings),
        "currency": "A label: nothing is converted.",
        "clock": "The latest complete days, up to a year of them. Earlier ones feed the beliefs.",
        "data.skip_incomplete_days": "Some of the days have gaps. Each run says which it skips.",
        "imbalance.model": 'The file\'s own imbalances. For new ones, choose "resampled", or else '
        '"autoregressive", which draws them with the three figures below.',
        "imbalance.std": "In MWh per period, as is the mean.",
        "imbalance.autocorrelation": "Between adjacent periods. The paper assumes 0.",
        "real_time": ASSOCIATION,
        "real_time.rule": f"On {held} held back, the share of the squared spread that each rule "
        f'explains: "slope" {explained(shares["slope"])}, "curve" {explained(shares["curve"])}, '
        f'and the paper\'s "proportional" {explained(shares["proportional"])}.',
        "real_time.slope": f"In {scenario['currency']}/MWh per MWh: least squares through zero.",
        "real_time.points": 'For rule = "curve": [imbalance, spread], and flat beyond the ends.',
        example: "An example, and not fitted: put your own load in its place.",
        f"{example}.shortfall": "Only 1% of the real-time prices are above the linear cost.",
    }
    return scenario_toml(scenario, comments)
