"""What a reader should know about the real-time price: before a run, and from how it went."""

from collections.abc import Iterator, Mapping
from enum import StrEnum, auto

from marketsim._api.price_curve import NO_ENERGY
from marketsim._data.case import Case
from marketsim._data.settings import Settings
from .keys import RealTime


class Count(StrEnum):
    """What the market counts in a run."""

    PERIODS_BEYOND, ENERGY_BEYOND = auto(), auto()
    PERIODS_UNCOVERED, ENERGY_UNCOVERED = auto(), auto()
    PERIODS_AT_LIMIT = auto()
    OVERPAID_SURPLUS = auto()
    SELF_BALANCED = auto()
    IDLE_HOOKS = auto()
    CUT_AT_CONNECTIONS = auto()


def unused_keys(keys: RealTime, scenario: Settings) -> Iterator[tuple[str, str]]:
    for key in keys.unused:
        reason = f"real_time.rule is '{keys.rule}'"
        if keys.rule == "replay" and key in ("slope", "beyond"):
            reason = f"real_time.points is {'set' if keys.points else 'not set'}"
        yield f"real_time.{key}", reason


def assumption(keys: RealTime) -> str:
    details = [f"{keys.slope:g}"] if keys.shaped_by == "slope" else []
    if keys.is_merit_order:
        details.append(f"{keys.pricing} pricing")
    details.append(f"{keys.settlement} settlement")
    if keys.settlement_minutes:
        details[-1] += f" over {keys.settlement_minutes} minutes"
    return f"the price rule {keys.rule} ({', '.join(details)})"


def on_the_rule(keys: RealTime, case: Case) -> Iterator[str]:
    if keys.rule == "replay" and not (case.data.has_prices and case.data.background):
        yield (
            "The replayed real-time prices belong to the recorded day-ahead prices and "
            "imbalances, and this run makes its own. Gains may come from that mismatch."
        )
    if keys.rule == "curve" and keys.points and keys.points[0][1] > 0:
        yield (
            "Every spread in real_time.points is positive, so even a long grid pays more than "
            "the day-ahead price. They are added to that price, and are not prices themselves."
        )
    if keys.rule == "premium":
        yield (
            "Under premium, real-time energy is about free: its price is 0 in a balanced grid. So "
            "buying nothing day-ahead wins, and the system's cost also counts that energy as free."
        )


def on_a_run(counts: Mapping[str, float], periods: int) -> Iterator[str]:
    def share(name: str) -> str:
        return f"{counts[name]:,} of {periods:,} periods"

    if counts[Count.ENERGY_BEYOND]:
        yield (
            f"the run left the price curve in {share(Count.PERIODS_BEYOND)}: "
            f"{counts[Count.ENERGY_BEYOND]:,.6g} MWh of the units' deviations lay beyond its "
            "points, where it is flat and they move no price. Add points, or draw a rising end of "
            'real_time.points on with real_time.beyond = "continue".'
        )
    if counts[Count.PERIODS_AT_LIMIT]:
        yield (
            f"the real-time price was at its cap or floor in {share(Count.PERIODS_AT_LIMIT)}. More "
            "imbalance moves no price there, and the system's cost counts it at that limit."
        )
    if counts[Count.OVERPAID_SURPLUS]:
        yield (
            f"the units added {counts[Count.OVERPAID_SURPLUS]:,.6g} MWh to a long grid while the "
            "price started above every running plant's marginal cost. That pays more than a "
            "surplus saves, so the system's cost values it from the dearest running plant's cost."
        )
    if counts[Count.SELF_BALANCED] > NO_ENERGY:
        yield (
            f"units were paid for {counts[Count.SELF_BALANCED]:,.6g} MWh of balancing energy that "
            "only undid their own deviations in the same period. Any gain on that is a transfer."
        )
    if counts[Count.ENERGY_UNCOVERED]:
        yield (
            f"the balancing offers fell short in {share(Count.PERIODS_UNCOVERED)}, by "
            f"{counts[Count.ENERGY_UNCOVERED]:,.6g} MWh in all. That is priced at "
            "real_time.price_cap or price_floor, in the system's cost as well."
        )
    if counts[Count.CUT_AT_CONNECTIONS] > NO_ENERGY:
        yield (
            f"{counts[Count.CUT_AT_CONNECTIONS]:,.6g} MWh that units could have taken or delivered "
            "did not fit their owner's connection, and were curtailed."
        )
    if counts[Count.IDLE_HOOKS]:
        yield 'an agent has a method bid_balancing, which only rule = "merit-order" calls.'
