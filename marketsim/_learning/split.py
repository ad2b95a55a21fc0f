"""Keeping the days of training apart from those of evaluation."""

import math
from datetime import timedelta
from numbers import Real

from marketsim._api.errors import InputError
from marketsim._base.calendar import DAY
from marketsim._data.settings import bad_key, imbalance_of
from marketsim._engine.prepare import day_length
from marketsim._scenario.loading import load_scenario
from marketsim._scenario.model import Scenario


def split_days(scenario: Scenario, holdout: float) -> tuple[Scenario, Scenario | None]:
    """Return a scenario's first days, and the last `holdout` share of them if that is not 0."""
    if not (isinstance(holdout, Real) and 0 <= holdout < 1):
        raise InputError(f"holdout is {holdout!r}. Give a share of the days, from 0 to below 1.")
    if not holdout:
        return scenario, None
    if imbalance_of(scenario).model == "resampled":
        raise bad_key(
            scenario,
            "imbalance.model",
            "resampling draws from the whole file, so no day can be held out. Use another model, "
            "or holdout=0 and a file of its own for the evaluation.",
        )
    clock = scenario.clock
    held = max(math.ceil(round(holdout * clock.days, 9)), 1)
    # A window that crosses midnight would reach into the first day that is held out.
    gap = day_length(scenario) > DAY
    if (kept := clock.days - held - gap) < 1:
        problem = f"{clock.days} leaves no day to train on. Simulate more, or lower holdout."
        raise bad_key(scenario, "clock.days", problem)
    # Draws are counted from a scenario's start, so other dates alone would repeat the training's.
    later = {
        "seed": scenario.seed + 1,
        "clock.start": clock.start + timedelta(clock.days - held),
        "clock.days": held,
    }
    return load_scenario(scenario, {"clock.days": kept}), load_scenario(scenario, later)
