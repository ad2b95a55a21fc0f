"""Figure 8: the time of one plan against the number of periods."""

import time
from collections.abc import Iterator, Mapping
from statistics import median

import numpy as np
import pandas as pd

from marketsim._api.belief import Signal
from marketsim._api.views import Window
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._base.random_streams import random_stream
from marketsim._engine.public_information import belief_from
from marketsim._engine.setup import Setup
from marketsim._markets.real_time.price_rules import price_rule
from marketsim._studies.common.progress_bar import progress_bar

Growth = dict[str, dict[str, dict[str, float]]]
"""By rule and planner: the `power` and the `factor` of its time."""

UNPRUNED = "bi, unpruned"
_PLANNERS = {
    "bi": AgentRecipe("bi", {"bounds": False}),
    "qarg": AgentRecipe("qarg"),
    UNPRUNED: AgentRecipe("bi", {"prune": False, "bounds": False}),
}
_HORIZONS = (2, 4, 6, 8, 10, 12, 14, 16, 20, 24, 32, 48, 64, 96)
_WINDOWS = 9
# With the usual 64 values, exact backward induction fills the memory before a curve takes shape.
_BELIEF_POINTS = 3
_MOST_KNOTS = 1_000_000


class _Unshared(Signal):
    """An exact signal. As a subclass, it keeps planners from reusing a plan that they have made."""


def timings_table(setups: Mapping[str, Setup], progress: bool) -> pd.DataFrame:
    """Time each planner under each rule's setup. Nothing else should be running meanwhile."""
    rows = []
    with progress_bar("Timing plans", len(setups) * len(_PLANNERS), progress) as advance:
        for rule, setup in setups.items():
            for name, recipe in _PLANNERS.items():
                rows += [(rule, name, *row) for row in _timed(recipe, setup)]
                advance(1)
    columns = ["rule", "planner", "periods", "seconds", "fastest", "slowest", "knots"]
    return pd.DataFrame(rows, columns=columns)


def growth_of(timings: pd.DataFrame) -> Growth:
    """Fit each planner's times both as a power of the horizon and as an exponential.

    The power is fitted over the longer half of its horizons, and the factor that each period
    brings over the last three. On shorter ones fixed costs hide the growth.
    """
    growth: Growth = {}
    for (rule, planner), rows in timings.groupby(["rule", "planner"], sort=False):
        periods, logs = rows["periods"].to_numpy(), np.log(rows["seconds"].to_numpy())
        half = (len(rows) - 1) // 2
        growth.setdefault(str(rule), {})[str(planner)] = {
            "power": float(np.polyfit(np.log(periods[half:]), logs[half:], 1)[0]),
            "factor": float(np.exp(np.polyfit(periods[-3:], logs[-3:], 1)[0])),
        }
    return growth


def _timed(recipe: AgentRecipe, setup: Setup) -> Iterator[tuple[float, ...]]:
    """Yield a row for each horizon, until the knots would be too many at their rate so far."""
    _time(recipe, next(_windows(setup, _HORIZONS[0])))  # the first plan loads the kernels
    rate = 1.0
    for periods in _HORIZONS:
        if rate**periods > _MOST_KNOTS:
            return
        try:
            timed = [_time(recipe, window) for window in _windows(setup, periods)]
        except MemoryError:
            return
        seconds, knots = zip(*timed, strict=True)
        yield periods, median(seconds), min(seconds), max(seconds), max(knots)
        rate = max(knots) ** (1 / periods)


def _time(recipe: AgentRecipe, window: Window) -> tuple[float, float]:
    agent = recipe.create()
    start = time.perf_counter()
    figures = agent.plan(window)
    return time.perf_counter() - start, (figures or {}).get("knots", np.nan)


def _windows(setup: Setup, periods: int) -> Iterator[Window]:
    """Yield windows that open as the load's do on days across the run, with random demands."""
    (spec,) = setup.units.values()
    load, data, own = spec.section, setup.data.columns, list(spec.windows.values())
    rule = price_rule(setup)
    belief = belief_from(setup.background(0).simulated, _BELIEF_POINTS)
    rng = random_stream(setup.scenario.seed, "planning times")
    for day in np.linspace(0, len(own) - 1, _WINDOWS).round().astype(int).tolist():
        places = (own[day].start + np.arange(periods)) % len(setup.calendar)
        price, volume = data["da_price"][places], data["da_volume"][places]
        times = tuple(map(setup.calendar.time_of, places.tolist()))
        schedule = np.full(periods, load.energy / len(own[day]) * rng.uniform(2 / 3, 4 / 3))
        yield Window(
            times=times,
            energy=float(schedule.sum()),
            max_energy=spec.rating.max_energy,
            schedule=schedule,
            da_price=price,
            da_volume=volume,
            price_curves=tuple(map(rule, times, price.tolist(), volume.tolist())),
            published=periods,
            shortfall=spec.rating.shortfall,
            belief=belief,
            signal=_Unshared(),
            rng=rng,
        )
