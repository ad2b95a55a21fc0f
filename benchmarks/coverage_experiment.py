"""How often the 95% intervals cover a known effect, on markets whose days are correlated.

The agent takes one MWh less than its schedule in every period. With a price slope b, a linear
shortfall cost c, and means λ and m, each of the N periods then brings

    load's gain          λ + b·(m − 1) − c
    imbalance reduction  2m − 1
    utilities' saving    b·m

Each experiment is a whole comparison on a data file of its own, with two replications.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri, stdtrit
from scipy.stats import t

import marketsim
from marketsim._api.arrays import Floats
from marketsim._base.statistics import interval

PRICE, IMBALANCE, SLOPE, SHORTFALL, PERIODS = 80, 20, 0.5, 60, 4
EFFECTS = [
    PERIODS * (PRICE + SLOPE * (IMBALANCE - 1) - SHORTFALL),
    2 * IMBALANCE - 1,
    PERIODS * SLOPE * IMBALANCE,
]
CASES = [(10, 0), (30, 0.3), (90, 0.5), (240, 0.6), (90, 0.8), (240, 0.9), (30, 0.9)]
HELD_OUT = [(14, 0.2), (21, 0.6), (60, 0), (45, 0.7), (120, 0.4), (365, 0.8), (60, 0.95), (14, 0.9)]
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "normal": lambda z: z,
    "lognormal": lambda z: np.exp(z) - np.exp(0.5),
    "negated lognormal": lambda z: np.exp(0.5) - np.exp(z),
    "wider lognormal": lambda z: np.exp(1.5 * z) - np.exp(1.5**2 / 2),
    "gamma": lambda z: (ndtri(ndtr(-z) / 2) ** 2 - 1) / 2,  # half a χ² with one degree of freedom
    "Student's t": lambda z: stdtrit(4, ndtr(z)),
    "weekly pattern": lambda z: z + 2 / 7 * np.resize([2, 2, 2, 2, 2, -5, -5], z.shape[-1]),
    "rare spikes": lambda z: (1 + 0.3 * z) + 49 * (z > ndtri(0.95)) - (1 + 49 * 0.05),
}
"""Each turns standard normal days into days with a mean of zero."""


class OneLess(marketsim.Agent):
    def act(self, obs: marketsim.Observation) -> float:
        return obs.scheduled - 1


def market(seed: int, days: int, correlation: float, folder: Path) -> marketsim.Scenario:
    """Return a market whose daily price and imbalance levels are autoregressive."""
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(2, 100 + days)) * np.sqrt(1 - correlation**2)
    levels = lfilter([1], [1, -correlation], shocks)[:, 100:].repeat(24, axis=1)
    price, imbalance = 30 * levels + rng.normal(0, 10, levels.shape)
    pd.DataFrame(
        {
            "time": pd.date_range("2024-01-01", periods=24 * days, freq="h", tz="UTC"),
            "da_price": PRICE + price,
            "da_volume": 1000,
            "imbalance": IMBALANCE + imbalance,
        }
    ).to_csv(folder / "data.csv", index=False)
    load = {"name": "fleet", "energy": 40, "max_power": 20, "shortfall": {"linear": SHORTFALL}}
    load |= {"window": ["09:00", f"{9 + PERIODS}:00"], "belief": {"values": [0]}}
    return marketsim.Scenario.model_validate(
        {
            "seed": seed,
            "replications": 2,
            "clock": {"start": "2024-01-01", "days": days},
            "data": {"file": str(folder / "data.csv")},
            "real_time": {"rule": "slope", "slope": SLOPE},
            "utilities": {"count": 2},
            "loads": [load],
        }
    )


def covered(experiments: int, days: int, correlation: float) -> pd.DataFrame:
    """Return the share covered for each metric: by our intervals, and by plain t intervals."""
    ours, plain = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(experiments):
            scenario = market(seed, days, correlation, Path(folder))
            result = marketsim.compare(scenario, [OneLess], yardsticks=False, late_signal=False)
            table = result.comparison.set_index("metric")
            ours.append((table["low"] <= EFFECTS) & (table["high"] >= EFFECTS))
            margin = t.ppf(0.975, days - 1) * result.daily[table.index].sem()
            plain.append((table["mean"] - EFFECTS).abs() <= margin)
    return pd.DataFrame(
        {"ours": pd.DataFrame(ours).mean(), "as if independent": pd.DataFrame(plain).mean()}
    )


def autoregression(days: int, correlation: float, seed: int, count: int = 10_000) -> Floats:
    """Return `count` series of standard normal days."""
    shocks = np.random.default_rng(seed).normal(size=(count, 100 + days))
    series: Floats = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[:, 100:]
    return series


def covered_in_series(series: Floats) -> float:
    """Return the share of the intervals that cover zero. A missing one would count as a miss."""
    low, high = interval(series)
    return float(np.mean((low <= 0) & (high >= 0)))


def print_coverage(cases: list[tuple[int, float]], shapes: list[str], seed: int) -> None:
    print(f"{'days':18}", *(f"{days:6}" for days, _ in cases))
    print(f"{'correlation':18}", *(f"{correlation:6}" for _, correlation in cases))
    normals = [autoregression(*case, seed) for case in cases]
    for shape in shapes:
        shares = (covered_in_series(SHAPES[shape](normal)) for normal in normals)
        print(f"{shape:18}", *(f"{share:6.1%}" for share in shares))


if __name__ == "__main__":
    print_coverage(CASES, ["normal", "lognormal"], seed=0)
    print("Cases that played no part in choosing the method")
    print_coverage(HELD_OUT, list(SHAPES), seed=1)
    print("1,000 experiments of 90 days, with a correlation of 0.6 between adjacent days")
    print(covered(experiments=1000, days=90, correlation=0.6).map("{:.1%}".format))
