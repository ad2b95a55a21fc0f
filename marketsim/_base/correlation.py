"""How two series move together."""

import numpy as np

from marketsim._api.arrays import Floats


def lagged_correlation(later: Floats, earlier: Floats, lag: int) -> float:
    """Return the correlation with values `lag` periods before, or NaN if they cannot show it."""
    if lag < 0:
        return lagged_correlation(earlier, later, -lag)
    if len(later) <= lag or np.ptp(later) == 0 or np.ptp(earlier) == 0:
        return np.nan
    later, earlier = later - later.mean(), earlier - earlier.mean()
    products = later[lag:] @ earlier[: len(earlier) - lag]
    return float(products / np.sqrt((later @ later) * (earlier @ earlier)))


def rising_slope(demand: Floats, price: Floats) -> float:
    """Return the least-squares slope of the price on the demand, or 0 if it does not rise."""
    if not demand.size or np.ptp(demand) <= 1e-9 * np.abs(demand).max():
        return 0.0
    centred = demand - demand.mean()
    return max(float(centred @ (price - price.mean()) / (centred @ centred)), 0.0)
