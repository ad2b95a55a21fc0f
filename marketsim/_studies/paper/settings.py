"""What the experiment is run under. The paper leaves the price formula and T open."""

from collections.abc import Iterator
from typing import NamedTuple

from marketsim._data.settings import bad_key
from marketsim._scenario.loading import load_scenario
from marketsim._scenario.model import Scenario
from marketsim._units.base import units_of
from marketsim._units.load import Load, ShortfallCost

AGENTS = {"bi": "BI", "qarg": "QARG", "greedy": "Greedy", "hg": "HG"}
"""With the paper's name for each."""
_READINGS = ("proportional", "premium")
_SIXTHS = (4, 5, 6, 7, 8)  # of the load's energy: 100 to 200 MWh for the paper's 150


class Setting(NamedTuple):
    rule: str
    shortfall: str


def only_load(scenario: Scenario) -> Load:
    """Return the load, if the scenario is within the paper's model."""
    if (count := sum(load.count for load in scenario.loads)) != 1:
        raise bad_key(
            scenario,
            "loads",
            f"the paper's experiment has one load, and this scenario has {count}. Keep one, with "
            "count = 1, or use `marketsim sweep`.",
        )
    load = next(load for load in scenario.loads if load.count)
    departures = {
        "real_time.rule": scenario.real_time.rule not in (*_READINGS, "slope"),
        "real_time.settlement": scenario.real_time.settlement != "single",
        "day_ahead.clearing": scenario.day_ahead.is_auction,
        f"{load.key}.signal": load.signal.noise or load.signal.lag,
        **{unit.key: True for unit, _ in units_of(scenario)[1:]},
    }
    for key in filter(departures.__getitem__, departures):
        raise bad_key(
            scenario,
            key,
            "the paper's experiment has a lone load with an exact signal, recorded day-ahead "
            "prices and one linear real-time price. Change this, or use `marketsim sweep`.",
        )
    if load.energy == 0:
        raise bad_key(
            scenario, f"{load.key}.energy", "the experiment scales it. Give more than 0 MWh."
        )
    return load


def rules(scenario: Scenario) -> list[str]:
    """Return the scenario's rule and both readings of the paper's price formula."""
    return list(dict.fromkeys([scenario.real_time.rule, *_READINGS]))


def shortfalls(load: Load) -> dict[str, ShortfallCost]:
    """Return the load's own shortfall cost, a slight one and a steep one, by their formulas."""
    own = load.shortfall
    slight = ShortfallCost(quadratic=0.01)
    steep = ShortfallCost(linear=10 * own.linear, quadratic=10 * own.quadratic)
    return {_formula(cost): cost for cost in (own, slight, steep)}


def energies(load: Load) -> list[float]:
    return [load.energy * sixths / 6 for sixths in _SIXTHS]


def cells(scenario: Scenario) -> Iterator[tuple[dict[str, str | float], Scenario]]:
    """Yield the labels and the scenario of each rule, shortfall cost and energy."""
    load = only_load(scenario)
    for rule in rules(scenario):
        slope = scenario.real_time.slope if rule == scenario.real_time.rule else None
        for formula, cost in shortfalls(load).items():
            for energy in energies(load):
                changes: dict[str, object] = {"energy": energy, "shortfall": cost.model_dump()}
                if isinstance(load.schedule, tuple):  # the other forms follow the energy anyway
                    changes["schedule"] = [each * energy / load.energy for each in load.schedule]
                changes = {f"{load.key}.{key}": value for key, value in changes.items()}
                changes |= {"real_time.rule": rule, "real_time.slope": slope}
                labels: dict[str, str | float] = {"rule": rule, "shortfall": formula}
                yield labels | {"energy": energy}, load_scenario(scenario, changes)


def _formula(cost: ShortfallCost) -> str:
    terms = [(cost.linear, "s"), (cost.quadratic, "s²")]
    return " + ".join(f"{factor:g}·{power}" for factor, power in terms if factor) or "0"
