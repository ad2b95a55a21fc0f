"""Day-ahead series generated from a daily shape and autoregressive noise."""

import hashlib

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._base.calendar import DAY, Calendar
from marketsim._base.random_streams import random_stream

from .noise import with_history
from .series import MarketData, PastDay
from .settings import Settings, Synthetic, SyntheticSeries


def generate(
    spec: Synthetic, scenario: Settings, calendar: Calendar, past: Calendar, has_prices: bool
) -> MarketData:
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
    power = np.maximum(series(spec.da_volume, "da_volume"), np.min(spec.da_volume.mean) / 10)
    volume = power * calendar.step / 3600
    prices = spec.da_price if has_prices else None
    price = series(prices, "da_price") if prices else np.full(len(volume), np.nan)
    past_days = [PastDay(day, price[day], volume[day]) for day in past.days if prices]
    price, volume = price[len(past) :], volume[len(past) :]
    generated = np.array([price, volume] if prices else volume, dtype="<f8")
    return MarketData(
        columns={"da_volume": volume} | ({"da_price": price} if prices else {}),
        has_prices=has_prices,
        past_days=tuple(past_days),
        sha256=hashlib.sha256(generated.tobytes()).hexdigest(),
        notes=(
            f"The data is synthetic: {'prices, ' if prices else ''}volumes and imbalances are "
            "generated.",
        ),
    )
