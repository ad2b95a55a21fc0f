"""The baseline: keep to what was traded day-ahead."""

from marketsim import Agent, Observation

__all__ = ["Passive"]


class Passive(Agent):
    """Follow the day-ahead schedule as far as the unit's limits allow."""

    def act(self, obs: Observation) -> float:
        return max(min(obs.scheduled, obs.limit), obs.min_energy)
