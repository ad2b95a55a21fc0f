"""What a unit has to itself: its agent, its random stream, its signal and its settlements."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import PriceCurve
from marketsim._api.views import Settlement, Window
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._base.random_streams import participant_stream, random_stream
from marketsim._data.series import Background
from marketsim._units.section import ImbalanceSignal
from .agent_runner import AgentMonitor, AgentRunner
from .ledger import Pricing
from .setup import Setup


class SignalFeed:
    """What a unit is shown of the period that is beginning."""

    def __init__(
        self,
        section: ImbalanceSignal,
        background: Background,
        net: Floats,
        stream: tuple[int, int, str],
    ) -> None:
        """`net` is filled in as the periods end. `stream` is the seed, replication and name."""
        self.keys = section
        self.lag, self._noise = section.lag, section.noise
        self.is_exact = not (self.lag or self._noise)
        self._simulated = net if section.of == "net" else background.simulated
        if self.lag:
            # Where the history does not reach, the signal shows a balanced grid.
            self._earlier = np.concatenate([np.zeros(self.lag), *background.history])[-self.lag :]
        if self._noise:
            self._rng = random_stream(*stream[:2], "signal", stream[2])

    def read(self, period: int, truth: Pricing) -> tuple[float, PriceCurve]:
        """Return the imbalance and the price curve to show.

        A replayed price would give the imbalance away, so only an exact signal shows it.
        """
        if self.lag:
            source = self._simulated if period >= self.lag else self._earlier
            return source.item(period - self.lag), truth.published
        if self._noise:
            return truth.imbalance + self._noise * self._rng.standard_normal(), truth.published
        return truth.imbalance, truth.curve


@dataclass(frozen=True)
class Job:
    """One replication to simulate."""

    agents: Mapping[str, AgentRecipe]
    """By the name of each unit."""
    replication: int
    monitors: Mapping[str, AgentMonitor] = field(default_factory=dict)
    """By the name of each unit whose agent is monitored."""
    signals: Mapping[str, ImbalanceSignal] = field(default_factory=dict)
    """By the name of each unit that gets another signal than the scenario's."""


class Participant:
    """One unit's side of the market, for one replication."""

    window: Window
    """The one that its agent last planned for."""

    def __init__(
        self, name: str, setup: Setup, job: Job, background: Background, net: Floats
    ) -> None:
        self.spec = spec = setup.units[name]
        title = f"{spec.section.ROLE} '{name}'"
        stream = setup.scenario.seed, job.replication, name
        self.runner = AgentRunner(job.agents[name], title, job.monitors.get(name))
        self.rng = participant_stream(*stream)
        signal = job.signals.get(name, spec.section.signal)
        self.signal = SignalFeed(signal, background, net, stream)
        self._end = len(setup.calendar)
        self._unseen: deque[tuple[int, Settlement]] = deque()
        """Settlements that wait for the period in which the signal shows their imbalance."""

    def post(self, period: int, settlement: Settlement) -> None:
        """Hold a settlement back for as long as it would tell more than a late signal has."""
        self._unseen.append((min(period + self.signal.lag, self._end), settlement))

    def tell(self, period: int) -> None:
        """As a period ends, give the agent the settlements that it may know by now."""
        while self._unseen and self._unseen[0][0] <= period + 1:
            self.runner.learn(self._unseen.popleft()[1])

    @property
    def withheld(self) -> list[Settlement]:
        """The settlements that the agent has not been told yet, oldest first."""
        return [settlement for _, settlement in self._unseen]
