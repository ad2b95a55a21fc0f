"""Small markets for tests, written into the working folder."""

import gc
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest

import marketsim

SCENARIO = """\
seed = 1

[clock]
start = 2024-07-01
days = 3
timezone = "Europe/Copenhagen"

[data]
file = "data.csv"

[real_time]
rule = "slope"
slope = 0.5

[utilities]
count = 3

[[loads]]
name = "fleet"
energy = 60
max_power = 25
window = ["09:00", "13:00"]
shortfall = { linear = 200, quadratic = 1 }
belief = { history_days = 2 }
"""
PLANNERS = ["greedy", "hg", "bi", "qarg", "qarg-stochastic"]
BUILT_IN = ["passive", *PLANNERS, "balancer", "droop"]
S_CURVE = [[-80, -60], [-20, -45], [-5, -2], [5, 2], [20, 70], [80, 100]]


def slow(*values):
    """Cases of a test that are left to `make test-slow`."""
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def seeds(count, quick):
    """So many seeds, of which `make test` takes the first few."""
    return [*range(quick), *slow(*range(quick, count))]


def series(start="2024-06-29", days=6, step=60, zone="Europe/Copenhagen", seed=0):
    """Random data with some zero and negative prices."""
    rng = np.random.default_rng(seed)
    edges = [pd.Timestamp(start) + pd.Timedelta(days=day) for day in (0, days)]
    first, end = (edge.tz_localize(zone, nonexistent="shift_forward") for edge in edges)
    time = pd.date_range(first, end, freq=f"{step}min", inclusive="left")
    return pd.DataFrame(
        {
            "time": time,
            "da_price": rng.normal(50, 40, len(time)).round(2) * (rng.random(len(time)) > 0.1),
            "da_volume": rng.uniform(300, 2500, len(time)).round(1),
            "imbalance": rng.normal(0, 30, len(time)).round(2),
        }
    )


def write_market(data=None):
    (series() if data is None else data).to_csv("data.csv", index=False)
    Path("market.toml").write_text(SCENARIO, encoding="utf-8")
    return "market.toml"


def market(changes=None, data=None, **fleet):
    """The scenario above, with dotted `changes` and keyword changes to its load."""
    changes = {**(changes or {}), **{f"loads.fleet.{key}": value for key, value in fleet.items()}}
    return marketsim.load_scenario(write_market(data), changes)


def another_load(name, **keys):
    return {
        "name": name,
        "energy": 40,
        "max_power": 20,
        "window": ["10:00", "15:00"],
        "shortfall": {"linear": 150},
        "belief": {"history_days": 2},
        **keys,
    }


def unit(name, **keys):
    return {"name": name, **keys}


def generator(name, capacity, marginal_cost, **keys):
    return unit(name, capacity=capacity, marginal_cost=marginal_cost, **keys)


def flat(price=50.0, volume=1000.0, imbalance=0.0, **options):
    """Data that never changes, unless a column is given as a list to repeat."""
    data = series(**options)
    columns = {"da_price": price, "da_volume": volume, "imbalance": imbalance}
    return data.assign(**{name: np.resize(value, len(data)) for name, value in columns.items()})


def report_of(result):
    result.save("out")
    return Path("out/report.html").read_text(encoding="utf-8")


def account(result, name="fleet"):
    return result.ledger[result.ledger.participant == name].reset_index(drop=True)


def spy_on(scenario, decide=lambda obs: min(obs.scheduled, obs.limit), bid=None):
    """Run a scenario, and return the result with all that its agent was handed, in order."""
    handed = []

    class Spy(marketsim.Agent):
        if bid:

            def bid_day_ahead(self, auction):
                handed.append(auction)
                return bid(auction)

        def plan(self, window):
            handed.append(window)

        def act(self, obs):
            handed.append(obs)
            return decide(obs)

        def learn(self, settlement):
            handed.append(settlement)

    return marketsim.run(scenario, agent=Spy), handed


def reaches(root, secret):
    """Whether a number can be found by following references from an object."""
    waiting, seen = [root], set()
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray | float) and np.any(item == secret):
            return True
        waiting += [*gc.get_referents(item), getattr(item, "base", None)]
    return False


def only(kind, handed):
    return [item for item in handed if isinstance(item, kind)]
