"""Day-ahead series generated from a daily shape and autoregressive noise."""

import hashlib

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._base.calendar import DAY, Calendar
from marketsim._base.random_streams import random_stream
from marketsim._scenario.model import Scenario, Synthetic, SyntheticSeries

from .noise import with_history
from .series import MarketData, PastDay


def generate(spec: Synthetic, scenario: Scenario, calendar: Calendar, past: Calendar) -> MarketData:
    """Return the prices and volumes that belong to the scenario's seed."""

    def series(shape: SyntheticSeries, name: str) -> Floats:
        """Return the past and then the simulated periods."""
        memory = shape.autocorrelation ** (calendar.step / 3600)
        ahead = random_stream(scenario.seed, name)
        behind = random_stream(scenario.seed, name, "history")
        noise = with_history(ahead, behind, len(calendar), len(past), memory)
        hours = np.append(past.wall, calendar.wall) % DAY // 60
        values: Floats = np.array(shape.mean)[hours] + shape.std * noise
        return values

    # Two price rules divide by the volume, so wide noise must not take it to zero.
    power = np.maximum(series(spec.da_volume, "da_volume"), min(spec.da_volume.mean) / 10)
    volume = power * calendar.step / 3600
    prices = None if scenario.day_ahead.is_auction else spec.da_price
    price = series(prices, "da_price") if prices else np.full(len(volume), np.nan)
    past_days = [PastDay(day, price[day], volume[day]) for day in past.days if prices]
    price, volume = price[len(past) :], volume[len(past) :]
    generated = np.array([price, volume] if prices else volume, dtype="<f8")
    return MarketData(
        da_price=price,
        da_volume=volume,
        past_days=tuple(past_days),
        sha256=hashlib.sha256(generated.tobytes()).hexdigest(),
        notes=(
            f"The data is synthetic: {'prices, ' if prices else ''}volumes and imbalances are "
            "generated.",
        ),
    )
