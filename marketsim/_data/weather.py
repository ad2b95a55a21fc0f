"""What wind and solar units expect to produce and then can, as shares of their capacity."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from marketsim._api.arrays import Floats
from marketsim._base.calendar import DAY, Calendar
from marketsim._base.random_streams import random_stream
from marketsim._units.base import CLEAR_SKY, Renewable

from .noise import autoregressive
from .series import MarketData

_CAPACITY_FACTORS = {"wind": 0.35, "solar": 0.15}
# Correlations one hour apart: a weather system lasts a day or two, a forecast's error some hours.
_WEATHER_MEMORY, _ERROR_MEMORY = 0.97, 0.8


class Weather(NamedTuple):
    forecast: Floats
    actual: Floats


def weather_of(
    section: Renewable, data: MarketData, calendar: Calendar, seed: int, replication: int
) -> dict[str, Weather]:
    """Return each unit's weather. Those of one section share a forecast, and err on their own."""
    hours = calendar.step / 3600

    def noise(memory: float, *key: str) -> Floats:
        return autoregressive(random_stream(seed, replication, *key), len(calendar), memory**hours)

    if section.forecast:
        forecast = data.columns[section.forecast.column]
    else:
        forecast = _forecast(section, calendar, noise(_WEATHER_MEMORY, "weather", section.name))
    if section.output:
        return dict.fromkeys(section.names, Weather(forecast, data.columns[section.output.column]))
    # The error is largest at half output, and there is none at night.
    spread = 2 * section.forecast_error * np.sqrt(forecast * (1 - forecast))
    errors = {name: spread * noise(_ERROR_MEMORY, "forecast error", name) for name in section.names}
    return {name: Weather(forecast, (forecast + errors[name]).clip(0, 1)) for name in errors}


def _forecast(section: Renewable, calendar: Calendar, noise: Floats) -> Floats:
    mean = section.capacity_factor or _CAPACITY_FACTORS[section.kind]
    daylight = np.ones(len(calendar))
    if section.kind == "solar":
        middle = calendar.wall % DAY + calendar.step / 120
        daylight, mean = (-np.cos(2 * np.pi * middle / DAY)).clip(min=0), min(mean / CLEAR_SKY, 1)
    # For standard normal z, the mean of Φ(a + z) is Φ(a/√2).
    forecast: Floats = daylight * ndtr(math.sqrt(2) * ndtri(mean) + noise)
    return forecast
