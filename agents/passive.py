"""The baseline: keep to what was traded day-ahead."""

from marketsim import Agent, Observation

__all__ = ["Passive"]


class Passive(Agent):
    """Follow the day-ahead schedule as far as the unit's limits allow.

    A fleet charges each car as it arrives, and a heat pump follows its thermostat.
    """

    def act(self, obs: Observation) -> float:
        baseline = obs.status.baseline
        return obs.nearest(obs.scheduled if baseline is None else baseline)
