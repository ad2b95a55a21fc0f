"""Wind and solar as most are run: whatever the weather gives goes into the grid."""

from marketsim import Agent, Observation

__all__ = ["FullOutput"]


class FullOutput(Agent):
    """Deliver all that is available, unless the day-ahead market did not want the whole forecast.

    In that case the price is at or below the unit's marginal cost, and it keeps to its schedule.
    """

    unit_roles = ("generator", "renewable")

    def act(self, obs: Observation) -> float:
        if obs.scheduled > obs.window.min_energy[obs.period]:
            return max(obs.scheduled, obs.min_energy)
        return obs.min_energy
