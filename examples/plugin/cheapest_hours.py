"""An agent in a package of its own. Once that is installed, `cheapest-hours` names it."""

import numpy as np

from marketsim import Agent, Observation, Window


class CheapestHours(Agent):
    """Fill the periods with the lowest day-ahead prices, at `share` of full power if that fits."""

    unit_roles = ("load",)

    def __init__(self, share: float = 0.6) -> None:
        self.share = share

    def plan(self, window: Window) -> None:
        most = max(self.share * window.max_energy, window.energy / len(window))
        cheaper = window.da_price.argsort(kind="stable").argsort()
        self.amounts = np.clip(window.energy - most * cheaper, 0, most)

    def act(self, obs: Observation) -> float:
        return min(self.amounts[obs.period], obs.limit)
