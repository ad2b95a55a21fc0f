"""Passive balancing: lean against the imbalance that the signal shows, in proportion."""

import math

from marketsim import Agent, Observation

__all__ = ["Droop"]


class Droop(Agent):
    """Deviate from the schedule by −`gain` times the reading, whatever the price."""

    def __init__(self, *, gain: float = 0.1) -> None:
        if not 0 <= gain < math.inf:
            raise ValueError("gain must be finite and at least 0")
        self._gain = gain

    def act(self, obs: Observation) -> float:
        return obs.nearest(obs.scheduled - self._gain * obs.imbalance)
