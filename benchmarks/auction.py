"""A daily auction of 24 hourly products in marketsim and in ASSUME, on the same order books.

Pass the Python of an environment that has ASSUME 0.6. Without one, only marketsim is timed.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import marketsim
from marketsim import Agent, Auction, Bid, Observation

START, DAYS, SIZES, REPEATS = "2024-01-02", 30, (100, 1000), 3


class AtCost(Agent):
    """Offer each hour's capacity at marginal cost, and deliver what was sold."""

    def bid_day_ahead(self, auction: Auction) -> list[Bid]:
        cost = auction.window.unit.marginal_cost
        return [
            Bid(period=hour, energy=energy, price=cost)
            for hour, energy in enumerate(auction.window.min_energy.tolist())
        ]

    def act(self, obs: Observation) -> float:
        return obs.scheduled


def make_market(generators: int) -> dict:
    rng = np.random.default_rng(generators)
    capacities, costs = rng.uniform(50, 150, generators), rng.uniform(5, 200, generators)
    return {
        "start": START,
        "generators": np.column_stack([capacities, costs]).round(2).tolist(),
        "demand": (capacities.sum() * rng.uniform(0.3, 0.9, 24 * DAYS)).tolist(),
    }


def make_scenario(market: dict, folder: Path) -> marketsim.Scenario:
    times = pd.date_range(START, periods=24 * DAYS, freq="h", tz="UTC")
    data = pd.DataFrame({"time": times, "da_volume": market["demand"], "imbalance": 0.0})
    data.to_csv(file := folder / "demand.csv", index=False)
    agent = f"{__file__}:AtCost"
    changes = {
        "clock": {"start": START, "days": DAYS, "timezone": "UTC"},
        "data": {"file": str(file)},
        "imbalance": {"model": "recorded"},
        "generators": [
            {"name": f"plant-{number}", "capacity": size, "marginal_cost": cost, "agent": agent}
            for number, (size, cost) in enumerate(market["generators"])
        ],
        **{units: [] for units in ("renewables", "batteries", "loads")},
    }
    return marketsim.load_scenario("auction", changes)


def in_marketsim(scenario: marketsim.Scenario) -> dict:
    start = time.perf_counter()
    result = marketsim.run(scenario, record="summary")
    return {"seconds": time.perf_counter() - start, "prices": result.periods["da_price"]}


def in_assume(market: dict, python: str, folder: Path) -> dict:
    command = [Path(python).absolute(), Path(__file__).absolute().with_name("auction_in_assume.py")]
    done = subprocess.run(
        command, input=json.dumps(market), capture_output=True, text=True, cwd=folder
    )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    print(f"Participant-periods a second over {DAYS} days, the median of {REPEATS} turns each")
    print("generators  marketsim   ASSUME  ratio  largest price difference")
    for generators in SIZES:
        market, ours, theirs = make_market(generators), [], []
        with tempfile.TemporaryDirectory() as folder:
            scenario = make_scenario(market, Path(folder))
            in_marketsim(scenario)  # as for ASSUME, imports are not timed
            for _ in range(REPEATS):
                ours += [in_marketsim(scenario) for _ in range(REPEATS)]  # it is over quickly
                theirs += [in_assume(market, python, Path(folder)) for python in sys.argv[1:2]]
        rate, *other = (
            generators * 24 * DAYS / statistics.median(run["seconds"] for run in runs)
            for runs in filter(None, (ours, theirs))
        )
        print(f"{generators:10} {rate:10,.0f}", end="" if theirs else "\n")
        if theirs:
            difference = np.abs(ours[0]["prices"] - theirs[0]["prices"]).max()
            print(f" {other[0]:8,.0f} {rate / other[0]:6.1f}  {difference:g}")


if __name__ == "__main__":
    main()
