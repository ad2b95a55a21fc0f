"""Running one replication, and keeping its prices and totals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._base.agent_recipe import AgentRecipe

from .agent_runner import AgentLog, AgentMonitor
from .ledger import ENTRIES, DayLedger
from .setup import Setup
from .trading_day import Market


@dataclass(frozen=True)
class Job:
    """One replication to simulate."""

    agents: Mapping[str, AgentRecipe]
    """By the name of each unit."""
    replication: int
    monitors: Mapping[str, AgentMonitor] = field(default_factory=dict)
    """By the name of each unit whose agent is watched."""


class Outcome:
    """What is kept of one replication, filled in day by day."""

    background: Floats
    logs: dict[str, AgentLog]

    def __init__(self, setup: Setup, job: Job) -> None:
        periods, participants = len(setup.calendar), len(setup.participants)
        self.replication, self.monitors = job.replication, job.monitors
        self.da_price, self.unserved, self.net_imbalance, self.rt_price = np.zeros((4, periods))
        self.totals = np.zeros((len(ENTRIES), participants))
        """By entry and participant."""
        self.unmet_energy = np.zeros(participants)

    def record(self, day: DayLedger) -> None:
        periods = slice(day.periods.start, day.periods.stop)
        self.da_price[periods], self.unserved[periods] = day.da_price, day.unserved
        self.net_imbalance[periods], self.rt_price[periods] = day.net_imbalance, day.rt_price
        self.totals += day.entries.sum(axis=1)
        self.unmet_energy[: day.unmet.shape[1]] += day.unmet.sum(axis=0)


def simulate(setup: Setup, job: Job, watch: Callable[[DayLedger], None]) -> Outcome:
    """Run the market from the first gate closure to the last settlement, showing each day."""
    outcome = Outcome(setup, job)

    def record(day: DayLedger) -> None:
        outcome.record(day)
        watch(day)

    market = Market(setup, job.agents, job.monitors, job.replication, record)
    for _ in market.turns():
        pass
    outcome.background = market.background.simulated
    outcome.logs = {
        name: trader.log for name, trader in zip(setup.timetables, market.traders, strict=True)
    }
    return outcome
