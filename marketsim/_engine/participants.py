"""The participants of one simulation: they are shown what is public, and their answers carried out.

Only the calls to agents are made one by one. All else is done for all units at once.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import datetime
from itertools import repeat
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.construction import many_tuples
from marketsim._api.views import Observation, Settlement
from .agent_runner import decide
from .assets import AllAssets
from .ledger import DayLedger
from .participant import Job, Participant
from .positions import Positions
from .public_information import PublicInformation
from .setup import Setup
from .unit_group import UnitGroup, group
from .utilities import UtilityDeviations

_SETTLED = {each.name for each in fields(Settlement)}
_REMAINING, _STORED = attrgetter("remaining"), attrgetter("stored")


class Decision(NamedTuple):
    """What the units with an open window see as a period begins. It is reused in the next."""

    columns: list[int]
    observations: Sequence[Observation]


class _Open:
    """What stays the same for the units with an open window, until one plans or closes."""

    def __init__(
        self, groups: list[UnitGroup], units: Sequence[Participant], assets: AllAssets
    ) -> None:
        self.groups = groups
        stops = {column: each.periods.stop for each in groups for column in each.members}
        self.columns = sorted(stops)
        self.at = np.array(self.columns, dtype=np.int64)
        self.stops = np.array([stops[column] for column in self.columns], dtype=np.int64)
        self.max_energy, self.rounding = assets.max_energy[self.at], assets.rounding[self.at]
        self.max_energies = self.max_energy.tolist()
        units = [units[column] for column in self.columns]
        self.runners = [unit.runner for unit in units]
        self.windows = [unit.window for unit in units]
        self.signals = [unit.signal for unit in units]
        self.observations: deque[Observation] = deque(maxlen=len(units))
        """Each new one frees an old one, so that a crowd never sets off garbage collection."""
        self.all_see_the_truth = all(signal.is_exact for signal in self.signals)
        self.learners = {
            column for each in groups if "learn" in each.hooks for column in each.members
        }


class Participants:
    """The units with their agents, and the utilities."""

    _time: datetime
    _limits: tuple[Floats, Floats]
    """The least and the most that each unit with an open window can take in this period."""

    def __init__(self, setup: Setup, job: Job) -> None:
        background, seed = setup.background(job.replication), setup.scenario.seed
        self.public = PublicInformation(setup, background.history)
        self.assets = AllAssets(setup, job.replication)
        self.positions = Positions(setup.units.values())
        self.net_imbalance = net = np.zeros(len(setup.calendar))
        """A market fills it in as the periods end, for the signals that show it."""
        self.units = [Participant(name, setup, job, background, net) for name in setup.units]
        self.groups = [
            UnitGroup(members, setup, self.assets, self.positions, self.public)
            for members in group(self.units)
        ]
        self.utilities = UtilityDeviations(setup.utilities, background, seed, job.replication)
        self._learners = [unit for unit in self.units if "learn" in unit.runner.hooks]
        self._open = _Open([], self.units, self.assets)
        self._unbilled: deque[tuple[int, int, datetime, float]] = deque()
        """The row, column, time and remaining energy of learners' periods that await a bill."""

    @property
    def have_acted(self) -> bool:
        """Whether any unit has a window open in this period. The others have no schedule."""
        return bool(self._open.groups)

    @property
    def await_settlement(self) -> bool:
        """Whether an agent that learns from its bills has acted, and not had them yet."""
        return bool(self._open.learners or self._unbilled)

    def meter_utilities(self, ledger: DayLedger) -> None:
        columns, deviations = ledger.utilities, self.utilities.deviations(ledger.periods)
        np.add(ledger.scheduled[..., columns], deviations, out=ledger.metered[..., columns])

    def observe(self, period: int, ledger: DayLedger) -> Decision | None:
        """Have the agents plan if they must. Return what they see, if any window is open."""
        groups = [each for each in self.groups if period in each.periods]
        if not (groups or self._open.groups):
            return None
        plans = [plan for each in groups if each.must_plan() for plan in each.plans(period)]
        for column, window in sorted(plans, key=itemgetter(0)):
            self.units[column].window = window
            self.units[column].runner.plan(window, period)
        if plans or groups != self._open.groups:
            self._open = _Open(groups, self.units, self.assets)
        if not groups:
            return None

        units, assets, truth = self._open, self.assets, ledger.pricing[-1]
        least = assets.each(lambda kind: kind.least(period))[units.at]
        remaining = assets.each(_REMAINING)[units.at]
        self._limits = least, np.minimum(units.max_energy, remaining)
        self._time, da_price, da_volume, _ = self.public.quote(period)
        seen: Iterable[Iterable[object]] = (repeat(truth.imbalance), repeat(truth.curve))
        if not units.all_see_the_truth:
            seen = zip(*(signal.read(period, truth) for signal in units.signals), strict=True)
        rows = zip(  # in the order of Observation's fields
            repeat(self._time),
            remaining.tolist(),
            ledger.scheduled[period - ledger.periods.start][units.at].tolist(),
            units.max_energies,
            (units.stops - period).tolist(),
            repeat(da_price),
            repeat(da_volume),
            *seen,
            units.windows,
            least.tolist(),
            assets.each(_STORED)[units.at].tolist(),
        )
        units.observations.extend(many_tuples(Observation, rows))
        return Decision(units.columns, units.observations)

    def act(self, period: int, ledger: DayLedger) -> None:
        """Carry out the agents' actions, within the units' limits."""
        units, taken = self._open, ledger.metered[period - ledger.periods.start]
        taken[units.at] = decide(units.runners, units.observations, *self._limits, units.rounding)

    def meter(self, period: int, ledger: DayLedger) -> None:
        """Have the units take what their agents and the markets have asked of them."""
        if self.have_acted:
            self.assets.take(ledger.metered[period - ledger.periods.start])

    def conclude(self, period: int, ledger: DayLedger) -> None:
        """After a period: close the windows that end, and tell the agents what they may know."""
        row, learners = period - ledger.periods.start, self._open.learners
        if learners:
            remaining = self.assets.each(_REMAINING).tolist()
            self._unbilled.extend((row, at, self._time, remaining[at]) for at in learners)
        for each in self._open.groups:
            if period + 1 == each.periods.stop:
                each.close_window(ledger)
        while self._unbilled and self._unbilled[0][0] < ledger.settled:
            row, column, time, left = self._unbilled.popleft()
            account = ledger.account(row, column)
            told = {name: account[name] for name in account.keys() & _SETTLED}
            self.units[column].post(period, Settlement(time=time, remaining=left, **told))
        for unit in self._learners:
            unit.tell(period)
