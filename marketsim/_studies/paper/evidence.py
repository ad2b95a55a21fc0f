"""The runs of one setting, as the daily series from which the paper's figures are estimated.

Every measure is a series with an item for each day, whose mean is the estimate and whose spread
gives the interval. So differences between agents and between energies stay paired.
"""

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats
from marketsim._studies.compare.result import ComparisonResult
from .findings import percent_above


class Evidence:
    """Arrays have a row for each energy, in rising order, and a column for each day."""

    def __init__(self) -> None:
        self._daily: list[pd.DataFrame] = []
        self._passive_squares: list[float] = []
        self._utilities = 1
        self.opposition: list[Floats] = []
        """The correlation of QARG's deviation with the imbalance in the windows."""

    def add(self, result: ComparisonResult, decisions: pd.DataFrame) -> None:
        """Take in the next energy. `decisions` holds QARG's periods within the windows."""
        assert result.daily is not None
        self._daily.append(result.daily.set_index("agent"))
        self._passive_squares.append(result.summary["passive"]["mean_squared_imbalance"])
        self._utilities = result.scenario.utilities.count
        pair = decisions[["imbalance", "deviation"]]
        scores = (pair - pair.mean()) / pair.std(ddof=0)
        products = scores.prod(axis=1, skipna=False).groupby(decisions["day"]).sum(min_count=1)
        self.opposition.append(products.to_numpy() * len(products) / len(decisions))

    def of(self, agent: str, metric: str) -> Floats:
        return np.array([daily.loc[[agent], metric] for daily in self._daily])

    def gain(self, agent: str) -> Floats:
        return self.of(agent, "load_gain")

    def reduction(self, agent: str) -> Floats:
        return self.of(agent, "imbalance_reduction")

    def percent_reduction(self, agent: str) -> Floats:
        """Return the reduction over all energies, in percent of the passive mean square."""
        passive = float(np.mean(self._passive_squares)) or np.nan
        return 100 * overall(self.reduction(agent)) / passive

    def saving(self, agent: str) -> Floats:
        """Return the saving of one average utility."""
        return self.of(agent, "utilities_saving") / self._utilities

    def gap(self) -> Floats:
        """Return by how many percent QARG's gain falls short of BI's."""
        pairs = zip(self.gain("qarg"), self.gain("bi"), strict=True)
        return np.array([-percent_above(qarg, bi) for qarg, bi in pairs])


def overall(by_energy: Floats) -> Floats:
    """Average over the energies, as the paper's "on average" does."""
    mean: Floats = by_energy.mean(axis=0)
    return mean
