"""What a unit has to itself: its agent, its random stream, its signal and its settlements."""

from collections import deque

from marketsim._api.views import Settlement, Window
from marketsim._base.random_streams import participant_stream
from marketsim._data.series import Background

from .agent_runner import AgentRunner
from .setup import Setup
from .signal_feed import SignalFeed


class Participant:
    """One unit's side of the market, for one replication."""

    window: Window
    """The one that its agent last planned for."""

    def __init__(
        self, name: str, guard: AgentRunner, setup: Setup, background: Background, replication: int
    ) -> None:
        seed, self.timetable = setup.scenario.seed, setup.timetables[name]
        self.guard, self.log = guard, guard.log
        self.rng = participant_stream(seed, replication, name)
        self.sensor = SignalFeed(self.timetable.section.signal, background, seed, replication, name)
        self._end = len(setup.calendar)
        self._unseen: deque[tuple[int, Settlement]] = deque()
        """Settlements that wait for the period in which the signal shows their imbalance."""

    def tell(self, period: int, settlement: Settlement | None) -> None:
        """As a period ends, give the agent the settlements that it may know by now."""
        if settlement:  # it would give away an imbalance that a late signal has yet to show
            self._unseen.append((min(period + self.sensor.lag, self._end), settlement))
        while self._unseen and self._unseen[0][0] <= period + 1:
            self.guard.learn(self._unseen.popleft()[1])

    @property
    def withheld(self) -> list[Settlement]:
        """The settlements that the agent has not been told yet, oldest first."""
        return [settlement for _, settlement in self._unseen]
