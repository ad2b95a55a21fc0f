"""A load's least power, tariff, portfolio and connection, folded into its `Problem`.

A tariff τ on each MWh adds τ·(P − p) to the bill, give or take a constant. That is the same as a
real-time price that is higher by τ, so the solvers need know nothing of it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from marketsim import Observation, Window
from .bill import Floats, shifted
from .problem import Problem
from .sharing import shared
from .site import (
    best_peak,
    daily_peak_price,
    flexibility_at_site,
    observation_at_site,
    schedule_at_site,
)
from .value_grid.restricted import RestrictedGrid

_COARSE = 48
"""The knots of the plans by which peaks are compared."""


def is_plain(window: Window) -> bool:
    """Whether a load has nothing to mind but its energy, its greatest power and the market."""
    return window.flexibility is None and window.tariff is None and window.portfolio is None


def load_problem(
    agent: object, window: Window, problem_of: Callable[[Window], Problem] = Problem.of
) -> tuple[Problem, float]:
    """Return the problem, and the limit on each period's intake that its peak's price calls for."""
    if is_plain(window):
        return problem_of(window), math.inf
    own = flexibility_at_site(window)
    curves = tuple(map(shifted, window.price_curves, own.intake_cost.tolist()))
    problem = problem_of(replace(window, price_curves=curves, schedule=schedule_at_site(window)))
    least = own.commitment.min_running if own.commitment else 0.0

    def within(peak: float) -> Problem:
        most = np.minimum(own.max_energy, peak)
        limits = () if most.min() == most.max() > 0 else tuple(most.tolist())
        top = float(most.max()) or problem.max_energy
        return replace(problem, max_energy=top, limits=limits, min_running=least)

    def cost(peak: float) -> float:
        return shared(agent, RestrictedGrid.of, within(peak), _COARSE).cost

    runs = min(len(window), window.energy // least) if least else len(window)
    even = window.energy / max(runs, 1)
    peak = best_peak(window, problem.limit, cost, even, least) if window.energy else math.inf
    return within(peak), peak


def load_observation(obs: Observation, peak: float = math.inf) -> Observation:
    """Return the observation in the terms of `load_problem`."""
    if (tariff := obs.window.tariff) is None:
        return obs if obs.status.portfolio is None else observation_at_site(obs)
    obs = observation_at_site(obs)
    curve = shifted(obs.price_curve, tariff.import_price.item(obs.period))
    return obs._replace(price_curve=curve, max_energy=min(obs.max_energy, peak))


def peak_cost(obs: Observation) -> tuple[float, float]:
    """Return the peak that its schedule will reach anyway, and the price of each MWh above it."""
    later = obs.window.schedule[obs.period + 1 :].max(initial=obs.status.peak)
    return float(later), daily_peak_price(obs.window)


def stranded(obs: Observation) -> tuple[Callable[[Floats], Floats], Floats]:
    """Return what a least power leaves unmet after each energy taken now, and where that bends."""
    if (commitment := obs.status.commitment) is None:
        return np.zeros_like, np.zeros(0)
    least, most = commitment.min_running, obs.window.max_energy

    def unmet(taken: Floats) -> Floats:
        left = obs.remaining - taken
        return np.maximum(left - most * np.floor(left / least + 1e-10), 0)

    runs = np.arange(obs.periods_left + 1.0)
    return unmet, obs.remaining - np.append(least * runs, most * runs)
