"""The tests that a claim can be put to, and the verdict over all settings."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from .._arrays import Floats
from .._intervals import interval
from .settings import Setting

_NEAR = 0.25
Outcome = Literal["yes", "no", "higher", "lower", "unknown"]


class Finding(NamedTuple):
    """Our value for a claim in one setting."""

    outcome: Outcome
    """Whether the claim holds, or on which side ours misses it. Unknown with too few days."""
    value: float
    low: float = math.nan
    high: float = math.nan


def tested(ours: Floats | float, holds: bool | Outcome) -> Finding:
    """Return the finding for a daily series, or for a number that has no interval."""
    outcome = holds if isinstance(holds, str) else "yes" if holds else "no"
    if not isinstance(ours, np.ndarray):
        return Finding(outcome, float(ours))
    return Finding(outcome, float(ours.mean()), *map(float, interval(ours)))


def near(ours: Floats | float, theirs: float) -> Finding:
    """Test whether our value is within a quarter of the paper's."""
    excess = float(np.mean(ours)) / theirs - 1
    if abs(excess) > _NEAR:
        return tested(ours, "higher" if excess > 0 else "lower")
    return tested(ours, not math.isnan(excess))


def signed(daily: Floats, sign: int) -> Finding:
    """Test whether the whole 95% interval is on one side of zero."""
    low, _ = interval(sign * daily)
    too_few_days = np.isnan(low) and not np.isnan(daily).any()
    return tested(daily, "unknown" if too_few_days else bool(low > 0))


def verdict(findings: Mapping[Setting, Finding]) -> str:
    """Say whether a claim holds in every setting or in none, or else what decides it."""
    outcomes = {setting: finding.outcome for setting, finding in findings.items()}
    if "unknown" in outcomes.values():
        return "depends on more days"
    # If one shortfall cost gives too much and another too little, some cost between them fits.
    by_rule = {(setting.rule, outcome) for setting, outcome in outcomes.items()}
    passed = {
        rule for rule, outcome in by_rule if outcome == "higher" and (rule, "lower") in by_rule
    }
    holds = {setting: outcome == "yes" for setting, outcome in outcomes.items()}
    if all(holds.values()):
        return "holds"
    if not (passed or any(holds.values())):
        return "does not hold"
    for place, cause in enumerate(() if passed else ("the price formula", "the shortfall cost")):
        pairs = {(setting[place], held) for setting, held in holds.items()}
        if len(pairs) == len({choice for choice, _ in pairs}):
            return f"depends on {cause}"
    return "depends on the price formula and the shortfall cost"
