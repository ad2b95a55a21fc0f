"""Running one replication, and keeping as much of its ledgers as was asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._plugins import AgentRecipe
from .ledger import ENTRIES, DayLedger
from .load import LoadLog
from .market import Market
from .setup import Setup


@dataclass(frozen=True)
class Job:
    """One replication to simulate."""

    agents: Mapping[str, AgentRecipe]
    """By the name of each load."""
    replication: int
    keep_ledger: bool = False
    studied: frozenset[str] = frozenset()
    """The loads whose cost is wanted period by period."""


class Outcome:
    """What is kept of one replication, filled in day by day."""

    background: Floats
    logs: dict[str, LoadLog]

    def __init__(self, setup: Setup, job: Job) -> None:
        periods, participants = len(setup.calendar), len(setup.participants)
        self.replication = job.replication
        self.net_imbalance = np.zeros(periods)
        self.rt_price = np.zeros(periods)
        self.studied_cost = np.zeros(periods)
        self.utilities_bill = np.zeros(periods)
        self.totals = np.zeros((len(ENTRIES), participants))
        """By entry and participant."""
        self.ledger = np.zeros((len(ENTRIES), periods * job.keep_ledger, participants))
        """By entry, period and participant. It has no periods unless the job keeps it."""
        self._studied = np.flatnonzero([name in job.studied for name in setup.timetables])
        self._utilities = slice(len(setup.timetables), -1)

    def record(self, day: DayLedger) -> None:
        periods = slice(day.periods.start, day.periods.stop)
        cost = day.da_bill + day.rt_bill + day.shortfall_cost
        self.net_imbalance[periods] = day.net_imbalance
        self.rt_price[periods] = day.rt_price
        self.studied_cost[periods] = cost[:, self._studied].sum(axis=1)
        self.utilities_bill[periods] = cost[:, self._utilities].sum(axis=1)
        self.totals += day.entries.sum(axis=1)
        if self.ledger.size:
            self.ledger[:, periods] = day.entries


def simulate(setup: Setup, job: Job, day_done: Callable[[], None] = lambda: None) -> Outcome:
    """Run the market from the first gate closure to the last settlement."""
    outcome = Outcome(setup, job)

    def record(day: DayLedger) -> None:
        outcome.record(day)
        day_done()

    market = Market(setup, job.agents, job.replication, record)
    market.run()
    outcome.background = market.background.simulated
    outcome.logs = {
        name: load.log for name, load in zip(setup.timetables, market.loads, strict=True)
    }
    return outcome
