"""Calling an agent: its answers are checked, and its failures are reported with their place."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from marketsim._api.agent import Agent
from marketsim._api.arrays import Floats
from marketsim._api.errors import AgentError, describe_failure
from marketsim._api.flexibility import Sessions, nearest_feasible
from marketsim._api.views import Observation, Settlement, Window
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._base.calendar import format_time

_Given = TypeVar("_Given")
HOOKS = tuple(name for name, it in vars(Agent).items() if inspect.isfunction(it))
_PLAN_KEYS = {"agent", "replication", "time", "participant"}

AgentMonitor = Callable[[str, Callable[[Any], object], Any], object]
"""Makes and records each call to an agent, given the hook's name, the hook and its argument."""


@dataclass
class AgentLog:
    """What an agent's run leaves beside the ledger."""

    bids: bool
    """Whether the agent has a `bid_day_ahead` of its own."""
    misnamed_hook: bool
    """Whether it has a method `bid` in its place, which is never called."""
    clipped_actions: int = 0
    first_clipped: str = ""
    plans: list[tuple[int, dict[str, float]]] = field(default_factory=list)
    """The period of each plan that returned figures, and those figures."""


class _Monitored:
    """An agent whose actions go through a monitor."""

    def __init__(self, agent: Agent, monitor: AgentMonitor) -> None:
        self._agent, self._monitor = agent, monitor

    def act(self, obs: Observation) -> object:
        return self._monitor("act", self._agent.act, obs)


class AgentRunner:
    """Calls one unit's agent, and reports its errors."""

    def __init__(self, recipe: AgentRecipe, unit: str, monitor: AgentMonitor | None) -> None:
        self._title = f"agent '{recipe.label}' of {unit}"
        self._agent, self._monitor = recipe.create(), monitor
        self.actor = _Monitored(self._agent, monitor) if monitor else self._agent
        kind = type(self._agent)
        self.hooks = frozenset(
            name for name in HOOKS if getattr(kind, name) is not vars(Agent)[name]
        ).union(getattr(monitor, "HOOKS", ()))
        """Those that the agent has of its own, and any that its monitor lists as `HOOKS`."""
        bids = "bid_day_ahead" in self.hooks
        self.shares: Floats | None = None
        """What its latest action gave each session, if it said."""
        self.log = AgentLog(bids, not bids and callable(getattr(kind, "bid", None)))

    def bid(self, hook: str, auction: object, time: datetime) -> object:
        """Return the answer of one of the agent's bidding hooks, as a list if it can be one."""

        def listed(given: object) -> object:
            answer = getattr(self._agent, hook)(given)
            return list(answer) if isinstance(answer, list | Iterable) else answer

        return self._ask(listed, auction, hook, time)

    def plan(self, window: Window, period: int) -> None:
        figures = self._ask(self._agent.plan, window, "plan", window.times[0])
        if figures is None:
            return
        if not isinstance(figures, Mapping) or not all(
            isinstance(key, str) and key not in _PLAN_KEYS and isinstance(value, Real)
            for key, value in figures.items()
        ):
            raise self.failure(
                window.times[0],
                f"plan returned {figures!r:.60}. Return None, or a dict of numbers under names "
                f"other than {', '.join(sorted(_PLAN_KEYS))}.",
            )
        self.log.plans.append((period, {key: float(value) for key, value in figures.items()}))

    def preview(self, window: Window) -> None:
        self._ask(self._agent.preview, window, "preview", window.times[0])

    def learn(self, settlement: Settlement) -> None:
        self._ask(self._agent.learn, settlement, "learn", settlement.time)

    def failure(self, time: datetime, problem: str) -> AgentError:
        return AgentError(f"{self._title}, in the period at {format_time(time)}: {problem}")

    def _ask(
        self, method: Callable[[_Given], object], given: _Given, name: str, time: datetime
    ) -> object:
        try:
            return self._monitor(name, method, given) if self._monitor else method(given)
        except (Exception, SystemExit) as error:
            raise self.failure(time, f"{name} raised {describe_failure(error)}") from error


class Limits(NamedTuple):
    """What some units can take in a period."""

    least: Floats
    most: Floats
    rounding: Floats
    """Less than this beyond a limit is no fault."""
    min_running: Floats | None = None


def ask_all(runners: Iterable[AgentRunner], observations: Iterable[Observation]) -> list[float]:
    """Return the agents' actions, as they gave them."""
    actions = []
    for runner, obs in zip(runners, observations, strict=True):
        try:
            action = runner.actor.act(obs)
        except (Exception, SystemExit) as error:
            raise runner.failure(obs.time, f"act raised {describe_failure(error)}") from error
        actions.append(action if type(action) is float else _action(action, runner, obs))
    return actions


def ask(runner: AgentRunner, obs: Observation) -> float:
    return ask_all([runner], [obs])[0]


def clipped(
    actions: Sequence[float],
    limits: Limits,
    runners: Sequence[AgentRunner],
    observations: Sequence[Observation],
) -> Floats:
    """Return the nearest energies that are possible, and count the actions that were not."""
    least, most, rounding, min_running = limits
    wanted = np.fromiter(actions, np.float64, len(actions))
    if min_running is None:
        energy = np.minimum(np.maximum(wanted, least), most)
    else:
        energy = nearest_feasible(wanted, least, most, min_running)
    for at in (~(np.abs(energy - wanted) <= rounding)).nonzero()[0].tolist():
        _count_clipped(actions[at], runners[at], observations[at])
    return energy


def _action(answer: Any, runner: AgentRunner, obs: Observation) -> float:
    sessions = obs.status.sessions
    if sessions is not None and (shares := _as_array(answer, len(sessions))) is not None:
        return _shared_out(shares, sessions, runner, obs)
    if (action := as_number(answer)) is None:
        each = "" if sessions is None else f", or one for each of the {len(sessions)} sessions"
        raise runner.failure(
            obs.time, f"act returned {answer!r:.60}. Return a number of MWh{each}."
        )
    return action


def _as_array(answer: object, length: int) -> Floats | None:
    if isinstance(answer, np.ndarray | list | tuple):
        with suppress(TypeError, ValueError):
            if (values := np.array(answer, np.float64)).shape == (length,):
                return values
    return None


def _shared_out(shares: Floats, sessions: Sessions, runner: AgentRunner, obs: Observation) -> float:
    """Clip each session's energy before the sum, so that one's excess does not go to another."""
    runner.shares = fitted = shares.clip(0, limits := sessions.limits())
    if len(beyond := np.flatnonzero(~(np.abs(fitted - shares) <= 1e-9 * sessions.max_energy))):
        at = beyond[np.isfinite(shares[beyond]).argmin()]
        possible = f"0 to {limits[at]:g} was possible for the session at index {at}"
        _count_clipped(shares.item(at), runner, obs, possible)
    return float(fitted.sum())


def _count_clipped(
    wanted: float, runner: AgentRunner, obs: Observation, possible: str = ""
) -> None:
    if not math.isfinite(wanted):
        problem = f"act returned {wanted}. Return a finite number, not NaN or inf."
        raise runner.failure(obs.time, problem)
    runner.log.clipped_actions += 1
    if not runner.log.first_clipped:
        least = obs.status.commitment.min_running if obs.status.commitment else 0
        to_run = f", with at least {least:g} to run" if least else ""
        possible = possible or f"{obs.min_energy:g} to {obs.limit:g} was possible{to_run}"
        runner.log.first_clipped = f"{wanted:g} MWh at {format_time(obs.time)}, when {possible}"


def as_number(answer: object) -> float | None:
    if isinstance(answer, np.ndarray) and answer.size == 1:
        answer = answer.item()
    if isinstance(answer, bool) or not isinstance(answer, (float, int, Real)):
        return None
    try:
        return float(answer)
    except OverflowError:
        return None
