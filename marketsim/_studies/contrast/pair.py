"""Two scenarios made ready to be set against each other, with every check that this needs."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

from marketsim._api.errors import InputError, in_cell
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._data.settings import origin
from marketsim._engine.prepare import day_length, prepare
from marketsim._engine.setup import Setup
from marketsim._output.wording import some_of
from marketsim._scenario.assignment import OWNER, assign_agents, choose_units, listed, owned_tables
from marketsim._scenario.loading import ScenarioSource, load_scenario
from marketsim._scenario.model import Scenario
from marketsim._studies.common.batch import Batch, Detail
from marketsim._studies.common.notes import plain
from marketsim._studies.common.usual_units import named_or_usual
from marketsim._studies.compare.daily_totals import Accounting, DailyTotals
from marketsim._units.base import units_of
from marketsim._units.registry import DEFAULT_KIND, KINDS

_SHARED = ("seed", "replications", "currency", "clock.start", "clock.days", "clock.timezone")


@dataclass(frozen=True, eq=False)
class Side:
    label: str
    setup: Setup
    agents: Mapping[str, AgentRecipe]
    studied: list[str]
    role: str
    accounting: Accounting

    def batch(self, detail: Detail) -> Batch:
        totals = partial(DailyTotals, self.setup, self.accounting)
        place = f"scenario {self.label}"
        return Batch(self.setup, self.agents, detail, totals, self.accounting.columns, place)


def prepare_pair(
    a: ScenarioSource, b: ScenarioSource, units: str | Iterable[str] | None
) -> tuple[Side, Side]:
    """Return both on the same days, and measured over the same hours.

    If a window closes after midnight in only one, the other's market runs on as well. The bills
    of those hours would otherwise look like an effect of the design.
    """
    scenarios = {}
    for label, source in (("A", a), ("B", b)):
        with in_cell(f"scenario {label}"):
            scenarios[label] = load_scenario(source)
    _check_keys(*scenarios.values())
    chosen = _studied(scenarios, units)
    studied = {label: names for label, (names, _) in chosen.items()}
    step = max(each.clock.step_minutes for each in scenarios.values())

    def on_both_clocks(minutes: int) -> int:
        return minutes + -minutes % step

    length = on_both_clocks(max(map(day_length, scenarios.values())))
    windows = {
        section.window_minutes
        for label, scenario in scenarios.items()
        for section, _ in units_of(scenario)
        if not set(section.names).isdisjoint(studied[label])
    }
    shared = [window and (window[0], on_both_clocks(window[1])) for window in windows]

    def side(label: str) -> Side:
        with in_cell(f"scenario {label}"):
            agents = assign_agents(scenarios[label])
            setup = prepare(scenarios[label], least_day_length=length)
            accounting = Accounting(setup, frozenset(studied[label]), shared)
        return Side(label, setup, agents, *chosen[label], accounting)

    first, second = side("A"), side("B")
    _check_days(first.setup, second.setup)
    return first, second


def _check_keys(a: Scenario, b: Scenario) -> None:
    values = {key: (attrgetter(key)(a), attrgetter(key)(b)) for key in _SHARED}
    if unlike := {key: pair for key, pair in values.items() if pair[0] != pair[1]}:
        found = "; ".join(f"{key} is {x} in A and {y} in B" for key, (x, y) in unlike.items())
        options = " ".join(f"--set {key}={x}" for key, (x, _) in unlike.items())
        raise InputError(
            f"{origin(a).name} against {origin(b).name}: {found}. A contrast needs the same days, "
            f"draws and currency. Give both scenarios the same, as with {options}."
        )


def _check_days(a: Setup, b: Setup) -> None:
    if dates := sorted(set(a.skipped_dates) ^ set(b.skipped_dates)):
        raise InputError(
            f"{origin(a.scenario).name} against {origin(b.scenario).name}: "
            f"data.skip_incomplete_days: only one of them skips {some_of(dates, 3)}. A contrast "
            "needs the same days. Choose others, or fill the gaps with `marketsim import --fill`."
        )


def _studied(
    scenarios: Mapping[str, Scenario], units: str | Iterable[str] | None
) -> dict[str, tuple[list[str], str]]:
    """Return each one's units under study, and their role. A name needs to be in only one."""
    role = DEFAULT_KIND.KEYS.ROLE
    tables = {
        label: [section for section, _ in units_of(scenario, empty=True)]
        for label, scenario in scenarios.items()
    }
    if units is None and all(usual := [named_or_usual(it, None) for it in scenarios.values()]):
        units = dict.fromkeys(name for names in usual for name in names or ())
    if units is None:
        return {
            label: ([name for it in own if role == it.ROLE for name in it.names], role)
            for label, own in tables.items()
        }
    wanted = listed(units)
    known = {
        label: {name for it in own for name in (it.name, *it.names, it.owner)}
        for label, own in tables.items()
    }
    if (unknown := [it for it in wanted if it not in known["A"] | known["B"]]) or not wanted:
        choose_units(scenarios[max(known, key=lambda label: len(known[label]))], unknown)  # raises
    owners = {
        owner: [it.name for it in own]
        for scenario in scenarios.values()
        for owner, own in owned_tables(scenario).items()
    }

    def chosen(label: str) -> tuple[list[str], str]:
        # Where the owner is missing, the same units are studied, each settled alone.
        names = [
            each
            for it in wanted
            for each in ([it] if it in known[label] else owners.get(it, ()))
            if each in known[label]
        ]
        units, own = (
            choose_units(scenarios[label], names, may_be_none=True) if names else ([], role)
        )
        return units, OWNER if len(wanted) == 1 and wanted[0] in owners else own

    return {label: chosen(label) for label in scenarios}


def differences(a: Setup, b: Setup) -> dict[str, list[Any]]:
    """Return A's and B's value by dotted key, or None where one of them has no such key."""
    named = *KINDS, *(a.scenario.model_extra or ()), *(b.scenario.model_extra or ()), "owners"
    return dict(_unlike(_tables(a, named), _tables(b, named), ""))


def _tables(setup: Setup, named: Collection[str]) -> dict[str, Any]:
    tables = plain(setup.scenario.model_dump(exclude_none=True, exclude={"description"}))
    return tables | {
        key: {it.pop("name"): it for it in tables.get(key, ())} for key in dict.fromkeys(named)
    }


def _unlike(a: Any, b: Any, key: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(a, dict) and isinstance(b, dict):
        for name in a | b:
            yield from _unlike(a.get(name), b.get(name), f"{key}.{name}" if key else name)
    elif a != b:
        yield key, [a, b]
