"""The background imbalance of one replication, under each model."""

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._base.calendar import Calendar
from marketsim._base.random_streams import random_stream

from .noise import with_history
from .series import Background, MarketData
from .settings import Settings, imbalance_of


def background_of(
    scenario: Settings, data: MarketData, calendar: Calendar, past: Calendar, replication: int
) -> Background:
    """Draw m forwards and its history backwards, so that the length of neither moves a draw."""
    if data.background is not None:
        return data.background
    ahead = random_stream(scenario.seed, replication, "imbalance")
    behind = random_stream(scenario.seed, replication, "imbalance history")
    if (pool := data.recorded_days) is not None:
        simulated = np.concatenate([_any_day(pool, calendar, day, ahead) for day in calendar.days])
        history = [_any_day(pool, past, day, behind) for day in reversed(past.days)]
        return Background(simulated, tuple(reversed(history)), float(pool.std()))

    model = imbalance_of(scenario)
    memory = (model.autocorrelation or 0.0) if model.model == "autoregressive" else 0.0
    std = model.std or 0.0
    values = model.mean + std * with_history(ahead, behind, len(calendar), len(past), memory)
    earlier, simulated = np.split(values, [len(past)])
    return Background(simulated, tuple(earlier[day.start : day.stop] for day in past.days), std)


def _any_day(pool: Floats, calendar: Calendar, day: range, rng: np.random.Generator) -> Floats:
    """Values keep their time of day, so an hour is dropped or repeated when the clocks change."""
    values: Floats = pool[rng.integers(len(pool)), calendar.slots(day)]
    return values
