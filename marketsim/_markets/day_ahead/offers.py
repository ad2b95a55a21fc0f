"""The prices at which producers sell without bids, some of which only the data tells."""

from collections.abc import Iterator

from marketsim._api.arrays import Floats
from marketsim._base.calendar import format_time
from marketsim._data.case import Case
from marketsim._data.settings import bad_key
from marketsim._data.timeline import Timeline
from marketsim._units.base import offer_prices, units_of
from .keys import DayAhead


def beyond_limits(price: float, keys: DayAhead) -> str:
    """Return what is wrong with an offer at this price, if anything."""
    floor, cap = keys.limits
    if floor <= price <= cap:
        return ""
    return (
        f"cannot be offered between the price limits of {floor:g} and {cap:g}. Change it, or widen "
        "day_ahead.price_floor and day_ahead.price_cap."
    )


def check_costs(keys: DayAhead, case: Case) -> None:
    for key, costs in _costs(case):
        for period in (int(costs.argmax()), int(costs.argmin())):
            if problem := beyond_limits(cost := costs.item(period), keys):
                time = format_time(case.calendar.time_of(period))
                raise bad_key(case.scenario, key, f"its cost of {cost:g} at {time} {problem}")


def dearest_offer(case: Case) -> float:
    """Return the highest price at which any unit sells without bids, in any period."""
    varying = (float(costs.max()) for _, costs in _costs(case))
    return max([*offer_prices(case.scenario).values(), *varying])


def _costs(case: Case) -> Iterator[tuple[str, Floats]]:
    for section, kind in units_of(case.scenario):
        if kind.PRODUCES and (described := kind.describe(section, Timeline(case, expected=True))):
            yield section.key, described.output_cost
