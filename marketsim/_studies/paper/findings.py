"""The tests that a claim can be put to, and the verdict over all settings."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._base.statistics import interval, ratio_series
from .settings import Setting

_NEAR = 0.25
Outcome = Literal["yes", "no", "higher", "lower", "unclear"]


class Finding(NamedTuple):
    """Our value for a claim in one setting."""

    outcome: Outcome
    """Whether the claim holds, or on which side ours misses it. Unclear if the days cannot tell."""
    value: float
    low: float = math.nan
    high: float = math.nan


def decide(*, yes: bool, no: bool) -> Outcome:
    """A comparison with NaN is false either way, so whatever lacks an interval stays unclear."""
    return "yes" if yes else "no" if no else "unclear"


def estimate(daily: Floats) -> Finding:
    """Return the mean of a daily series with its interval, before any test."""
    return Finding("unclear", float(daily.mean()), *map(float, interval(daily)))


def near(ours: Finding, theirs: float) -> Finding:
    """Test for a value within a quarter of the paper's. Only a whole interval can miss it."""
    least, most = (1 - _NEAR) * theirs, (1 + _NEAR) * theirs
    if ours.low > most or ours.high < least:
        return ours._replace(outcome="higher" if ours.low > most else "lower")
    return ours._replace(outcome=decide(yes=least <= ours.value <= most and ours.low > 0, no=False))


def signed(daily: Floats, sign: int) -> Finding:
    """Test on which side of zero the whole interval is."""
    ours = estimate(daily)
    low, high = (ours.low, ours.high) if sign > 0 else (-ours.high, -ours.low)
    return ours._replace(outcome=decide(yes=low > 0, no=high <= 0))


def percent_above(daily: Floats, base: Floats) -> Floats:
    """Return by how many percent one mean exceeds another, as a series.

    It is NaN unless the base is clearly positive: twice a loss is no improvement.
    """
    if signed(base, 1).outcome != "yes":
        return np.full_like(daily, np.nan)
    return 100 * (ratio_series(daily, base) - 1)


def above(daily: Floats, base: Floats, theirs: float) -> Finding:
    """Test whether one improvement is `theirs` percent above another."""
    ours, rival = signed(daily, 1).outcome, signed(base, 1).outcome
    if rival == "yes":
        return near(estimate(percent_above(daily, base)), theirs)
    if (ours, rival) == ("yes", "no"):
        return Finding("higher", math.nan)
    return Finding("no" if ours == "no" else "unclear", math.nan)


def verdict(findings: Mapping[Setting, Finding]) -> str:
    """Say whether a claim holds in every setting or in none, or else what decides it."""
    clear = {key: found.outcome for key, found in findings.items() if found.outcome != "unclear"}
    by_rule: dict[str, set[str]] = {}
    by_cost: dict[str, set[bool]] = {}
    for (rule, cost), outcome in clear.items():
        by_rule.setdefault(rule, set()).add(outcome)
        by_cost.setdefault(cost, set()).add(outcome == "yes")
    # If one shortfall cost gives too much and another too little, some cost between them fits.
    can_hold = {
        rule: "yes" in seen or {"higher", "lower"} <= seen for rule, seen in by_rule.items()
    }
    causes = []
    if len(set(can_hold.values())) > 1 or any(len(seen) > 1 for seen in by_cost.values()):
        causes.append("the price formula")
    if any(can_hold[rule] and seen != {"yes"} for rule, seen in by_rule.items()):
        causes.append("the shortfall cost")
    if causes:
        return f"depends on {' and '.join(causes)}"
    held, unclear = any(can_hold.values()), findings.keys() - clear.keys()
    if not unclear:
        return "holds" if held else "does not hold"
    if held and not by_rule.keys() & {setting.rule for setting in unclear}:
        return "depends on the price formula"
    if not held and len(clear) >= len(unclear):
        return "does not hold where the days can tell"
    return "depends on more days"
