"""Wind and solar as most are run: whatever the weather gives goes into the grid."""

from marketsim import Agent, Observation
from ._solvers.site import unit_costs

__all__ = ["FullOutput"]


class FullOutput(Agent):
    """Deliver all that is available, unless the day-ahead market did not want it.

    If part of the forecast went unsold, or the price is below the unit's cost, it keeps to its
    schedule.
    """

    unit_roles = ("generator", "renewable")

    def act(self, obs: Observation) -> float:
        window, cost = obs.window, unit_costs(obs)[1]
        unsold = obs.scheduled > window.min_energy[obs.period]
        return obs.nearest(obs.scheduled if unsold or obs.da_price < cost else obs.min_energy)
