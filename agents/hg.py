"""HG, the paper's heuristic greedy policy."""

import math

from marketsim import Observation
from .greedy import Greedy

__all__ = ["HG"]


class HG(Greedy):
    """Greedy, with the shortfall cost weighted by whether the grid is short or long."""

    def __init__(self, *, short_weight: float = 1.02, long_weight: float = 0.96) -> None:
        if not (0 <= short_weight < math.inf and 0 <= long_weight < math.inf):
            raise ValueError("short_weight and long_weight must be finite and at least 0")
        self._short_weight = short_weight
        self._long_weight = long_weight

    def _shortfall_weight(self, obs: Observation) -> float:
        imbalance = obs.expected_imbalance
        if imbalance == 0:
            return 1.0
        return self._short_weight if imbalance > 0 else self._long_weight
