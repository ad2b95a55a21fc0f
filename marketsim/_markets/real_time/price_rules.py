"""The real-time price rules: from a period's day-ahead result to its price curve h(x)."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property

from marketsim._api.errors import InputError, describe_failure
from marketsim._api.price_curve import PriceCurve
from marketsim._base.calendar import format_time
from marketsim._data.settings import Settings, bad_key, section_of
from marketsim._engine.ledger import Pricing
from .keys import PRICE_RULES, RULES, RealTime

PriceRule = Callable[[datetime, float, float], PriceCurve]
"""From a period's start, λ and d to the curve that is published for it."""


def price_rule(scenario: Settings) -> PriceRule:
    """Return the scenario's rule, under its kind of settlement."""
    section = section_of(scenario, RealTime)
    single = _built_in(section) if section.rule in RULES else _users(section, scenario)
    if section.settlement == "single":
        return single
    return lambda time, price, volume: replace(single(time, price, volume), helping_price=price)


class ReplayedPricing(Pricing):
    """A recorded price, moved along the published curve by the units' deviations."""

    def __init__(self, published: PriceCurve, imbalance: float, recorded: float) -> None:
        super().__init__(published, imbalance)
        self._recorded = recorded

    def price(self, net_imbalance: float) -> float:
        """In this order of terms, x = m gives the recorded price to the last bit."""
        return self._recorded + (self.published(net_imbalance) - self.published(self.imbalance))

    @cached_property
    def curve(self) -> PriceCurve:
        shift = self._recorded - self.published(self.imbalance)
        return replace(self.published, intercept=self.published.intercept + shift)


def _built_in(section: RealTime) -> PriceRule:
    if section.shaped_by == "points":
        return lambda time, price, volume: PriceCurve(price, points=tuple(section.points or ()))
    if section.shaped_by == "slope":
        return lambda time, price, volume: PriceCurve(price, section.slope or 0.0)

    def papers(time: datetime, price: float, volume: float) -> PriceCurve:
        # With |λ|, a short grid raises even a negative price. Only history may have no volume.
        slope = abs(price) / (volume or math.inf)
        return PriceCurve(price if section.rule == "proportional" else 0.0, slope)

    return papers


def _users(section: RealTime, scenario: Settings) -> PriceRule:
    name, params = section.rule, copy.deepcopy(section.params or {})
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
            return bad_key(scenario, "real_time.rule", f"'{name}', {place}, {problem}")

        try:
            curve = function(time, price, volume, **params)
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
