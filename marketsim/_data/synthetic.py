"""Day-ahead series generated from a daily shape and autoregressive noise."""

import hashlib
import itertools
import math

import numpy as np

from .._arrays import Floats
from .._calendar import DAY, Calendar
from .._scenario.model import Imbalance, Synthetic, SyntheticSeries
from .._streams import random_stream
from .series import MarketData


def generate(spec: Synthetic, imbalance: Imbalance, calendar: Calendar, seed: int) -> MarketData:
    """Return the prices and volumes that belong to a seed."""
    price = _series(spec.da_price, calendar, random_stream(seed, "da_price"))
    power = _series(spec.da_volume, calendar, random_stream(seed, "da_volume"))
    # Two price rules divide by the volume, so wide noise must not take it to zero.
    volume = np.maximum(power, min(spec.da_volume.mean) / 10) * calendar.step / 3600
    return MarketData(
        da_price=price,
        da_volume=volume,
        background=imbalance,
        sha256=hashlib.sha256(np.array([price, volume], dtype="<f8").tobytes()).hexdigest(),
        notes=("The data is synthetic: prices, volumes and imbalances are generated.",),
    )


def _series(spec: SyntheticSeries, calendar: Calendar, rng: np.random.Generator) -> Floats:
    memory = spec.autocorrelation ** (calendar.step / 3600)
    fresh = math.sqrt(1 - memory**2)
    shocks = rng.standard_normal(len(calendar)).tolist()
    noise = list(itertools.accumulate(shocks, lambda last, shock: memory * last + fresh * shock))
    series: Floats = np.array(spec.mean)[calendar.wall % DAY // 60] + spec.std * np.array(noise)
    return series
