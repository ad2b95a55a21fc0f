"""The baseline: consume what was bought day-ahead."""

from marketsim import Agent, Observation

__all__ = ["Passive"]


class Passive(Agent):
    """Follow the day-ahead schedule as far as the load's limits allow."""

    def act(self, obs: Observation) -> float:
        return min(obs.scheduled, obs.limit)
