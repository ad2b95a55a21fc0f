"""The price rules: from a period's day-ahead result to its price curve h(x)."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping
from datetime import datetime

from marketsim._api.errors import InputError, describe_failure
from marketsim._api.price_curve import PriceCurve
from marketsim._base.calendar import format_time
from marketsim._data.case import Case
from marketsim._data.settings import bad_key, section_of
from marketsim._markets.day_ahead.keys import DayAhead
from marketsim._markets.day_ahead.offers import dearest_offer
from .curves import continued, lowered_when_long
from .keys import PRICE_RULES, RULES, RealTime

PriceRule = Callable[[datetime, float, float], PriceCurve]
"""From a period's start, λ and d to its curve."""


def price_rule(case: Case) -> PriceRule:
    """Return the scenario's rule, before price limits and dual pricing."""
    section = section_of(case.scenario, RealTime)
    if section.rule not in RULES:
        return _users(section, case)
    rule, day_ahead = _built_in(section), section_of(case.scenario, DayAhead)
    if not (day_ahead.is_auction and section.rule in ("proportional", "slope", "curve")):
        return rule
    dearest = dearest_offer(case)
    scarcity = (dearest + day_ahead.limits[1]) / 2

    def without_scarcity(time: datetime, price: float, volume: float) -> PriceCurve:
        """A price nearer the cap than any plant's cost is for scarcity. A long grid has none."""
        curve = rule(time, price, volume)
        return lowered_when_long(curve, price - dearest) if price > scarcity else curve

    return without_scarcity


def _built_in(section: RealTime) -> PriceRule:
    if section.shaped_by == "points":
        points = tuple(section.points or ())
        points = continued(points) if section.beyond == "continue" else points
        return lambda time, price, volume: PriceCurve(price, points=points)
    if section.shaped_by == "slope":
        return lambda time, price, volume: PriceCurve(price, section.slope or 0.0)

    def papers(time: datetime, price: float, volume: float) -> PriceCurve:
        # With |λ|, a short grid raises even a negative price. Only history may have no volume.
        slope = abs(price) / (volume or math.inf)
        return PriceCurve(price if section.rule == "proportional" else 0.0, slope)

    return papers


def _users(section: RealTime, case: Case) -> PriceRule:
    name, params = section.rule, copy.deepcopy(section.params or {})
    scenario, has_volumes = case.scenario, case.data.has_volumes
    hint = "" if has_volumes else " The data has no da_volume, so the rule is given NaN for it."
    try:
        function = PRICE_RULES.find(name)
        if not callable(function):
            raise InputError(f"price rule '{name}' is not a function. {PRICE_RULES.remedy}")
        PRICE_RULES.check_params(name, function, params, skip=3)
        _check_signature(name, function, params)
    except InputError as error:
        raise bad_key(scenario, "real_time.rule", str(error)) from error.__cause__

    def checked(time: datetime, price: float, volume: float) -> PriceCurve:
        def refuse(problem: str) -> InputError:
            place = f"for the period at {format_time(time)} with da_price {price:g}"
            return bad_key(scenario, "real_time.rule", f"'{name}', {place}, {problem}{hint}")

        try:
            curve = function(time, price, volume if has_volumes else math.nan, **params)
        except (Exception, SystemExit) as error:
            raise refuse(f"raised {describe_failure(error)}") from error
        if type(curve) is not PriceCurve:
            raise refuse(f"returned {curve!r:.60}. Return a marketsim.PriceCurve.")
        try:
            numbers = [float(curve.intercept), float(curve.slope)]
        except (TypeError, ValueError):
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            raise refuse(f"returned {curve!r:.80}. Give a finite intercept and slope.")
        if curve.slope < 0:
            raise refuse(
                f"returned a decreasing curve, with the slope {curve.slope:g}. Give 0 or more; "
                "if the slope follows the price, use abs(da_price)."
            )
        if curve.helping_price is not None:
            raise refuse('set helping_price. Use real_time.settlement = "dual" in its place.')
        return PriceCurve(numbers[0], numbers[1], curve.points)

    return checked


def _check_signature(name: str, rule: Callable[..., object], params: Mapping[str, object]) -> None:
    try:
        inspect.signature(rule).bind("time", "da_price", "da_volume", **params)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"price rule '{name}' cannot be called: {error}. Write it as a function of time, "
            "da_price and da_volume, and give any further arguments in real_time.params."
        ) from None
