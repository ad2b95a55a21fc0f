"""Small markets for tests, written into the working folder."""

from pathlib import Path

import numpy as np
import pandas as pd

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
BUILT_IN = ["passive", "greedy", "hg", "bi", "qarg", "qarg-stochastic"]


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


def report_of(result):
    result.save("out")
    return Path("out/report.html").read_text(encoding="utf-8")


def account(result, name="fleet"):
    return result.ledger[result.ledger.participant == name].reset_index(drop=True)


def spy_on(scenario, decide=lambda obs: min(obs.scheduled, obs.limit)):
    """Run a scenario, and return the result with all that its agent was handed, in order."""
    handed = []

    class Spy(marketsim.Agent):
        def plan(self, window):
            handed.append(window)

        def act(self, obs):
            handed.append(obs)
            return decide(obs)

        def learn(self, settlement):
            handed.append(settlement)

    return marketsim.run(scenario, agent=Spy), handed


def only(kind, handed):
    return [item for item in handed if isinstance(item, kind)]
