"""Fitting the spread, the real-time price less the day-ahead one, to the imbalance."""

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import Points, PriceCurve
from marketsim._base.statistics import Estimate, ratio_of

_LEVELS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.93, 0.99)
"""The quantiles, on each side of a balanced grid, at which the curve may bend."""
_PERIODS_A_CORNER = 40
_BINS = 30


def _observed(periods: pd.DataFrame) -> tuple[Floats, Floats]:
    return periods["imbalance"].to_numpy(), (periods["rt_price"] - periods["da_price"]).to_numpy()


def fit_slope(periods: pd.DataFrame) -> Estimate:
    """Return the least-squares slope through the origin."""
    imbalance, spread = _observed(periods)
    return ratio_of(imbalance * spread, imbalance**2, periods["day"].to_numpy())


def papers_slopes(periods: pd.DataFrame) -> Floats:
    """Return |λ|/d in each period. Without a volume the price does not respond."""
    return (periods["da_price"].abs() / periods["da_volume"].replace(0, np.inf)).to_numpy()


def fit_curve(periods: pd.DataFrame) -> Points:
    """Return the least-squares curve among those with corners at set quantiles that never fall.

    It is a level plus a rise of zero or more between each two corners.
    """
    imbalance, spread = _observed(periods)
    corners = np.unique([*-_corners(-imbalance), 0, *_corners(imbalance)])
    ramps = ((imbalance[:, None] - corners[:-1]) / np.diff(corners)).clip(0, 1)
    means = ramps.mean(axis=0)
    # One factorisation leaves a square problem, however many the periods.
    centred = np.column_stack([ramps - means, spread - spread.mean()])
    reduced = np.asarray(np.linalg.qr(centred, mode="r"))
    rises = nnls(reduced[:, :-1], reduced[:, -1])[0]
    levels = (spread.mean() - means @ rises + np.append(0, rises.cumsum())).round(2) + 0.0
    moves = np.diff(levels) > 0
    needed = np.append(True, moves) | np.append(moves, True)
    return tuple(zip(corners[needed].tolist(), levels[needed].tolist(), strict=True))


def _corners(imbalance: Floats) -> Floats:
    if not (side := imbalance[imbalance > 0]).size:
        return side
    count = int(np.clip(len(side) // _PERIODS_A_CORNER, 1, len(_LEVELS)))
    levels = np.array(_LEVELS)[np.linspace(len(_LEVELS) - 1, 0, count).round().astype(int)]
    return np.array([significant(each, 3) for each in np.quantile(side, levels)])


def significant(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}") + 0.0


def fit_table(every: pd.DataFrame, earlier: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """Return how well each rule prices the held-back days when fitted to the earlier ones."""
    rows, in_sample = [], _errors(every, every)
    (_, spread), (_, all_spreads) = _observed(held), _observed(every)
    for rule, error in _errors(earlier, held).items():
        share, low, high = ratio_of(spread**2 - error**2, spread**2, held["day"].to_numpy())
        unexplained = ratio_of(in_sample[rule] ** 2, all_spreads**2, every["day"].to_numpy())
        rows.append(
            {
                "rule": rule,
                "explained": share,
                "low": low,
                "high": np.minimum(high, 1),
                "rms_error": np.sqrt(np.mean(error**2)),
                "mean_error": np.mean(np.abs(error)),
                "explained_in_sample": 1 - unexplained.estimate,
            }
        )
    return pd.DataFrame(rows)


def _errors(fitted: pd.DataFrame, tested: pd.DataFrame) -> dict[str, Floats]:
    """Return the errors of each rule as a scenario would run it, so with no falling price."""
    imbalance, spread = _observed(tested)
    return {
        "proportional": spread - papers_slopes(tested) * imbalance,
        "slope": spread - max(fit_slope(fitted).estimate, 0) * imbalance,
        "curve": spread - PriceCurve(0.0, points=fit_curve(fitted))(imbalance),
    }


def bins_table(periods: pd.DataFrame) -> pd.DataFrame:
    """Return the mean imbalance and the spread in groups of periods with a like imbalance."""
    imbalance, spread = _observed(periods)
    table = pd.DataFrame({"imbalance": imbalance, "spread": spread})
    groups = table.groupby((table["imbalance"].rank() * _BINS // (len(table) + 1)).to_numpy())
    quartiles = {"low": groups["spread"].quantile(0.25), "high": groups["spread"].quantile(0.75)}
    return groups.mean().assign(**quartiles).reset_index(drop=True)
