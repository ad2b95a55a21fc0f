"""A unit's tariff, its owner's other units and their connection, folded into its own problem.

An owner pays for its summed deviation, so the others' deviation acts as a shift of the unit's
schedule. Their energy narrows its limits, and a tariff on energy adds to its own costs.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from marketsim import Flexibility, Observation, Portfolio, Window
from .bill import Floats

_Energy = TypeVar("_Energy", float, Floats)
_PEAKS, _REFINEMENTS = 5, 3


def flexibility_at_site(window: Window) -> Flexibility:
    """Return the unit's limits within its connection, and its own costs with its tariff."""
    own = window.describe()
    if tariff := window.tariff:
        intake, output = tariff.import_price, tariff.export_price
        own = replace(
            own, intake_cost=own.intake_cost + intake, output_cost=own.output_cost + output
        )
    if others := window.portfolio:
        least, most = _room(others)
        least = np.maximum(own.min_energy, np.minimum(least, 0))
        most = np.minimum(own.max_energy, np.maximum(most, 0))
        if own.commitment:  # less room than it needs to run is none
            running = own.commitment.min_running * (1 - 1e-9)
            least, most = (np.where(np.abs(it) < running, 0.0, it) for it in (least, most))
        own = replace(own, min_energy=least, max_energy=most)
    return own


def schedule_at_site(window: Window) -> Floats:
    """Return the energies at which the owner is expected not to deviate."""
    others = window.portfolio
    return window.schedule + others.schedule - others.energy if others else window.schedule


def observation_at_site(obs: Observation) -> Observation:
    """Return the observation with that schedule, and with the limits that the connection leaves."""
    if (others := obs.status.portfolio) is None:
        return obs
    least, most = _room(others)
    least = max(obs.min_energy, min(least, 0.0, obs.limit))
    most = min(obs.max_energy, max(most, 0.0, least))
    scheduled = obs.scheduled + others.schedule - others.energy
    return obs._replace(scheduled=scheduled, min_energy=least, max_energy=most)


def _room(others: Portfolio[_Energy]) -> tuple[_Energy, _Energy]:
    """Return the least and the most that the connection leaves, beside the others' shares."""
    least, most = others.min_energy - others.energy, others.max_energy - others.energy
    return least + others.output_share, most - others.intake_share


def unit_costs(obs: Observation) -> tuple[float, float]:
    """Return the unit's own cost, with its tariff, for each MWh taken and each delivered now."""
    window, at = obs.window, obs.period
    intake, output = 0.0, window.unit.marginal_cost
    if own := window.flexibility:
        intake, output = own.intake_cost.item(at), own.output_cost.item(at)
    if tariff := window.tariff:
        return intake + tariff.import_price.item(at), output + tariff.export_price.item(at)
    return intake, output


def daily_peak_price(window: Window) -> float:
    """Return a day's share of what each MWh above the month's peak so far costs.

    A higher peak is paid for once, and serves all the days that are left of the month.
    """
    return window.tariff.peak_price / window.tariff.days_left if window.tariff else 0.0


def best_peak(window: Window, most: float, cost: Callable[[float], float], *tried: float) -> float:
    """Return the limit on each period's intake for which `cost` and the peak's price are least.

    Beside a grid it tries the schedule's own peak, and those that are given.
    """
    price, reached = daily_peak_price(window), window.tariff.peak if window.tariff else 0.0
    if not price or reached >= most:
        return math.inf
    total = cache(lambda peak: cost(peak) + price * peak)
    low, high, best = reached, most, reached
    for _ in range(_REFINEMENTS):
        best = min(np.linspace(low, high, _PEAKS).tolist(), key=total)
        step = (high - low) / (_PEAKS - 1)
        low, high = max(best - step, reached), min(best + step, most)
    peaks = (max(float(peak), reached) for peak in (best, *tried, window.schedule.max()))
    return min(peaks, key=total)
