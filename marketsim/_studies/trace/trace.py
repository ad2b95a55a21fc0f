"""One window of one unit, step by step, beside what another agent would have done."""

import copy
import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from marketsim._api.views import Auction, Observation
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._data.keys import local_date
from marketsim._data.settings import bad_key
from marketsim._engine.agent_runner import AgentRunner, ask
from marketsim._engine.ledger import DayLedger
from marketsim._engine.participant import Job
from marketsim._engine.prepare import prepare
from marketsim._engine.setup import Setup
from marketsim._engine.trading_day import Simulation
from marketsim._scenario.assignment import assign_agents, choose_units
from marketsim._scenario.loading import ScenarioSource, load_scenario
from marketsim._studies.common.notes import summarise
from marketsim._studies.common.progress_bar import progress_bar
from marketsim._studies.common.setup_notes import setup_notes
from marketsim._studies.common.tables import labelled_rows, period_times
from .result import TraceResult, were_clipped

_PRICES = ("background_imbalance", "net_imbalance", "rt_price")


class _UnitHistory:
    """What one unit saw, did and paid in the first replication, until a period has been booked."""

    def __init__(self, setup: Setup, unit: str) -> None:
        self._setup, self._unit = setup, unit
        self._column = list(setup.units).index(unit)
        windows = setup.units[unit].windows.values()
        self._open = (period for window in windows for period in window)
        self.acts: dict[int, tuple[Observation, Any]] = {}
        self.bids: list[tuple[Auction, Any]] = []
        self.ledger = np.zeros((len(_PRICES) + len(setup.columns.entries), len(setup.calendar)))
        self._booked = 0

    def __call__(self, hook: str, method: Callable[[Any], object], given: object) -> object:
        answer = method(given)
        if isinstance(given, Observation):
            self.acts[next(self._open)] = given, copy.copy(answer)  # it may reuse an array
        elif isinstance(given, Auction) and hook == "bid_day_ahead":
            self.bids.append((given, answer))
        return answer

    def run(self, agents: Mapping[str, AgentRecipe], until: int, tick: Callable[[], None]) -> None:
        def record(day: DayLedger) -> None:
            prices = [day[name] for name in _PRICES]
            self.ledger[:, day.periods] = [*prices, *day.entries[:, :, self._column]]
            self._booked = day.periods.stop
            tick()

        for _ in Simulation(self._setup, Job(agents, 0, {self._unit: self}), record).decisions():
            if self._booked >= until:
                break

    def cost(self, window: range) -> float:
        return float(self.ledger[-len(self._setup.columns.costs) :, window].sum())


def trace(
    scenario: ScenarioSource,
    agent: AgentLike,
    *,
    date: datetime.date | str | None = None,
    loads: str | Iterable[str] | None = None,
    beside: AgentLike = "bi",
    progress: bool = False,
) -> TraceResult:
    """Show what an agent saw, did and paid in the window that opens on a date, beside BI.

    Without a date it is the day on which the agent is furthest behind. The agent runs the `loads`
    as in `compare`, and the first of them is shown. `beside` takes the place of BI.

    >>> len(trace("suite-1/calm", "greedy", date="2024-07-02").steps)
    20
    """
    scenario = load_scenario(scenario)
    studied, _ = choose_units(scenario, loads)
    label, other = AgentRecipe(agent).label, AgentRecipe(beside).label
    if other == label and beside != agent:
        other = f"another {other}"
    agents, hint = {label: agent, other: beside}, " Name it with --agent, or else --beside."
    assignments = {
        name: assign_agents(scenario, each, studied, hint) for name, each in agents.items()
    }
    setup, unit = prepare(scenario), studied[0]
    windows = _candidates(setup, unit, date)

    histories = {name: _UnitHistory(setup, unit) for name in assignments}
    with progress_bar("Simulating", len(assignments) * (max(windows) + 1), progress) as advance:
        for name, history in histories.items():
            history.run(assignments[name], windows[max(windows)].stop, lambda: advance(1))
    ours, theirs = histories[label], histories[other]
    day = max(windows, key=lambda day: ours.cost(windows[day]) - theirs.cost(windows[day]))

    window, adviser = windows[day], assignments[other][unit]
    labelled = [({"agent": name}, history) for name, history in histories.items()]
    steps = labelled_rows((name, _steps(setup, each, window, adviser)) for name, each in labelled)
    bids = labelled_rows((name, _bids(setup, each, window)) for name, each in labelled)
    summary = summarise(
        setup,
        int(were_clipped(steps).sum()),
        setup_notes(setup),
        agents={name: AgentRecipe(each).reference for name, each in agents.items()},
        loads=studied,
        role=setup.units[unit].section.ROLE,
        date=setup.calendar.date_of(day),
        furthest_behind=date is None,
    )
    return TraceResult(summary=summary, steps=steps, bids=bids)


def _candidates(setup: Setup, unit: str, date: datetime.date | str | None) -> dict[int, range]:
    """Return the windows to choose from, by the day on which they open."""
    clock, every = setup.scenario.clock, setup.units[unit].windows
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


def _steps(
    setup: Setup, history: _UnitHistory, window: range, adviser: AgentRecipe
) -> pd.DataFrame:
    seen, answers = zip(*(history.acts[period] for period in window), strict=True)
    ledger = dict(zip((*_PRICES, *setup.columns.entries), history.ledger[:, window], strict=True))
    return pd.DataFrame(
        {
            "time": period_times(setup)[window.start : window.stop],
            "da_price": [obs.da_price for obs in seen],
            "seen_imbalance": [obs.imbalance for obs in seen],
            "remaining": [float(obs.remaining) for obs in seen],
            "action": [float(np.asarray(answer).item()) for answer in answers],
            "advice": list(_advice(adviser, seen)),
            **ledger,
        }
    )


def _advice(recipe: AgentRecipe, seen: Iterable[Observation]) -> Iterator[float]:
    """Yield what a new agent would take, if it were handed each of these observations."""
    runner, planned = AgentRunner(recipe, "the trace", None), None
    for obs in seen:
        if obs.window is not planned:
            runner.plan(planned := obs.window, 0)
        yield obs.nearest(ask(runner, obs))


def _bids(setup: Setup, history: _UnitHistory, window: range) -> pd.DataFrame:
    periods = {setup.calendar.time_of(period): period for period in window}
    rows = [
        (periods[time], np.ravel(bid.energy)[0], np.ravel(bid.price)[0])
        for auction, bids in history.bids
        for bid in bids or ()
        if (time := auction.window.times[bid.period]) in periods
    ]
    period, energy, price = np.array(rows, dtype=np.float64).reshape(-1, 3).T
    times = period_times(setup).take(period.astype(np.int64))
    return pd.DataFrame({"time": times, "energy": energy, "price": price})
