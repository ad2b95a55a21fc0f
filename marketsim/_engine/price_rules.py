"""The real-time price rules: from a period's day-ahead result to its price curve h(x)."""

from .._economics import PriceCurve
from .._scenario.model import RealTime


def price_curve(rule: RealTime, da_price: float, da_volume: float) -> PriceCurve:
    """Return h. Its slope uses |λ|, so that a short grid raises even a negative price."""
    match rule.rule:
        case "proportional":
            return PriceCurve(da_price, abs(da_price) / da_volume)
        case "premium":
            return PriceCurve(0.0, abs(da_price) / da_volume)
        case "slope":
            return PriceCurve(da_price, rule.slope or 0.0)
