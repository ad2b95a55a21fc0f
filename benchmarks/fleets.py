"""The CPU time of 240 days of a fleet, with about 15,000 generated sessions and ten times as many.

Pass a file of sessions and a scenario with no fleet to time those instead, and ten copies of them.
"""

import sys
import time

import pandas as pd

import marketsim

DAYS, CARS = 240, 128


def seconds(scenario: marketsim.Scenario, slope: float, **fleet: object) -> float:
    changes = {"loads": [], "ev_fleets": [{"name": "cars", **fleet}], "real_time.slope": slope}
    start = time.process_time()
    marketsim.run(marketsim.load_scenario(scenario, changes), record="summary", workers=1)
    return time.process_time() - start


def main() -> None:
    scenario = marketsim.load_scenario("realistic", {"clock.days": DAYS, "replications": 1})
    sizes: list[object] = [{"cars": CARS}, {"cars": 10 * CARS}]
    if sys.argv[2:]:
        table, scenario = pd.read_csv(sys.argv[1]), marketsim.load_scenario(sys.argv[2])
        sizes = [table, pd.concat([table] * 10)]
    seconds(marketsim.load_scenario(scenario, {"clock.days": 1}), 1, agent="bi")  # loads Numba
    print("agent    slope  seconds  with ten times the sessions  ratio")
    for agent, slope in (("passive", 0), ("bi", 0), ("bi", 0.46), ("bidder", 0.46)):
        few, many = (seconds(scenario, slope, agent=agent, sessions=each) for each in sizes)
        print(f"{agent:8} {slope:5} {few:8.1f} {many:28.1f} {many / few:6.1f}", flush=True)


if __name__ == "__main__":
    main()
