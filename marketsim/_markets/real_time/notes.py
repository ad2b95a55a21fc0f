"""What a reader should know about the real-time price: before a run, and from how it went."""

from collections.abc import Iterator, Mapping

from marketsim._data.case import Case
from marketsim._data.settings import Settings
from .keys import RealTime


def unused_keys(keys: RealTime, scenario: Settings) -> Iterator[tuple[str, str]]:
    for key in keys.unused:
        reason = f"real_time.rule is '{keys.rule}'"
        if keys.rule == "replay" and key in ("slope", "beyond"):
            reason = f"real_time.points is {'set' if keys.points else 'not set'}"
        yield f"real_time.{key}", reason


def assumption(keys: RealTime) -> str:
    details = [f"{keys.slope:g}"] if keys.shaped_by == "slope" else []
    details += [f"{keys.pricing} pricing"] * keys.is_merit_order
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

    if counts["beyond the points"]:
        yield (
            f"the run left the price curve in {share('periods beyond the points')}: "
            f"{counts['beyond the points']:,.6g} MWh of the units' deviations lay beyond its "
            "points, where it is flat and they move no price. Add points, or for real_time.points "
            'set real_time.beyond = "continue".'
        )
    if counts["periods at a limit"]:
        yield (
            f"the real-time price was at its cap or floor in {share('periods at a limit')}. More "
            "imbalance moves no price there, and the system's cost counts it at that limit."
        )
    if counts["long above cost"]:
        yield (
            "the grid was long while the day-ahead price was above every plant's marginal cost, "
            f"in {share('long above cost')}. A surplus may be paid more there than it can save, so "
            "the system's cost values it from the dearest plant's cost."
        )
    if counts["uncovered"]:
        yield (
            f"the balancing offers fell short in {share('uncovered periods')}, by "
            f"{counts['uncovered']:,.6g} MWh in all. That is priced at real_time.price_cap or "
            "price_floor, in the system's cost as well."
        )
    if counts["idle offers"]:
        yield 'an agent has a method bid_balancing, which only rule = "merit-order" calls.'
