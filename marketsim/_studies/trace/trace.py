"""One window of one unit, step by step, beside what another agent would have done."""

import datetime
from collections.abc import Iterable
from typing import Any

from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._data.keys import local_date
from marketsim._data.settings import bad_key
from marketsim._engine.prepare import prepare
from marketsim._engine.setup import Setup
from marketsim._scenario.assignment import OWNER, Lineup
from marketsim._scenario.loading import ScenarioSource, load_scenario
from marketsim._studies.common.notes import summarise
from marketsim._studies.common.own_costs import causes_of
from marketsim._studies.common.progress_bar import progress_bar
from marketsim._studies.common.setup_notes import setup_notes
from marketsim._studies.common.tables import labelled_rows
from marketsim._studies.common.usual_units import named_or_usual
from marketsim._studies.compare.comparison import chosen_units
from marketsim._units.base import UnitSpec
from .history import follow
from .result import TraceResult
from .shown import facts_of, were_clipped


def trace(
    scenario: ScenarioSource,
    agent: AgentLike,
    *,
    date: datetime.date | str | None = None,
    unit: str | Iterable[str] | None = None,
    loads: str | Iterable[str] | None = None,
    beside: AgentLike = "bi",
    progress: bool = False,
) -> TraceResult:
    """Show what an agent saw, did and paid in the window that opens on a date, beside BI.

    Without a date it is the day on which the agent is furthest behind. The agent runs what
    `unit`, or `loads`, names: by default all the loads, or else the only unit or owner. The first
    unit is shown, or all of an owner's. `beside` takes the place of BI.

    >>> len(trace("suite-1/calm", "greedy", date="2024-07-02").steps)
    20
    """
    scenario = load_scenario(scenario)
    named = named_or_usual(scenario, chosen_units(unit, loads))
    lineup = Lineup(scenario, named, [agent, beside])
    label, other = AgentRecipe(agent).label, AgentRecipe(beside).label
    if other == label and beside != agent:
        other = f"another {other}"
    agents, hint = {label: agent, other: beside}, " Name it with --agent, or else --beside."
    assignments = {name: lineup.assign(each, hint) for name, each in agents.items()}
    setup, owner = prepare(scenario), named[0] if named and lineup.role == OWNER else None
    shown = lineup.studied if owner else lineup.studied[:1]
    windows = _candidates(setup, owner or shown[0], date)

    with progress_bar("Simulating", len(assignments) * (max(windows) + 1), progress) as advance:
        runs = {
            name: follow(setup, each, shown, windows[max(windows)].stop, lambda: advance(1))
            for name, each in assignments.items()
        }

    def behind(day: int) -> float:
        costs = {name: sum(it.cost(windows[day]) for it in runs[name].values()) for name in runs}
        return costs[label] - costs[other]

    day = max(windows, key=behind)
    labelled = [
        ({"agent": name} | ({"unit": each} if owner else {}), history, assignments[other][each])
        for name, histories in runs.items()
        for each, history in histories.items()
    ]
    steps = [(labels, it.steps(windows[day], adviser)) for labels, it, adviser in labelled]
    table = labelled_rows(part for part in steps if len(part[1]))
    bids = labelled_rows((labels, it.bids(windows[day])) for labels, it, _ in labelled)
    summary = summarise(
        setup,
        int(were_clipped(table).sum()),
        setup_notes(setup),
        agents={name: AgentRecipe(each).reference for name, each in agents.items()},
        loads=lineup.studied,
        role=OWNER if owner else setup.units[shown[0]].section.ROLE,
        **({"owner": owner} if owner else {}),
        units={
            each: _facts(setup.units[each], [it[each] for it in assignments.values()])
            for each in shown
        },
        own_costs=causes_of(setup.units[each] for each in shown),
        date=setup.calendar.date_of(day),
        furthest_behind=date is None,
    )
    return TraceResult(summary=summary, steps=table, bids=bids)


def _facts(spec: UnitSpec[Any], agents: Iterable[AgentRecipe]) -> dict[str, Any]:
    """Return what it takes to show a unit, even where its kind is not installed."""
    facts = facts_of(spec.kind) | {"agents": [each.label for each in agents]}
    if spec.actual and (store := spec.actual.store):
        facts |= {"level": spec.kind.level_heading(spec.section), "band": (store.low, store.high)}
    return facts


def _candidates(setup: Setup, unit: str, date: datetime.date | str | None) -> dict[int, range]:
    """Return the windows to choose from, by the day on which they open. An owner's are days."""
    clock = setup.scenario.clock
    every = _active_days(setup, unit) if unit in setup.parties else setup.units[unit].windows
    windows = {day: window for day, window in every.items() if day in setup.days}
    try:
        if date is not None:
            day = (local_date(date) - clock.start).days
            windows = {day: windows[day]} if day in windows else {}
    except ValueError as error:
        raise bad_key(setup.scenario, "--date", str(error)) from None
    if not windows:
        last = setup.calendar.date_of(clock.days - 1)
        choice = f"{clock.start} to {last}{' that is not skipped' if setup.skipped_dates else ''}"
        problem = f"no window of '{unit}' opens then. Choose a day from {choice}."
        raise bad_key(setup.scenario, f"--date {date or clock.start}", problem)
    return windows


def _active_days(setup: Setup, owner: str) -> dict[int, range]:
    """Return the days on which any of an owner's units has a window open."""
    specs = (spec for spec in set(setup.units.values()) if spec.section.owner == owner)
    active = {period for spec in specs for window in spec.windows.values() for period in window}
    return {day: it for day, it in setup.windows(None).items() if not active.isdisjoint(it)}
