"""The baseline: keep to what was traded day-ahead."""

from marketsim import Agent, Observation
from ._solvers.bill import Floats

__all__ = ["Passive"]


class Passive(Agent):
    """Follow the day-ahead schedule as far as the unit's limits allow.

    A fleet charges each car as it arrives, and a heat pump follows its thermostat.
    """

    def act(self, obs: Observation) -> float | Floats:
        if (cars := obs.status.sessions) is not None:  # first come, first served
            wanted = cars.limits()
            served: Floats = (obs.limit - (wanted.cumsum() - wanted)).clip(0, wanted)
            return served
        baseline = obs.status.baseline
        return obs.nearest(obs.scheduled if baseline is None else baseline)
