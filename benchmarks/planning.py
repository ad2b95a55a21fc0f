"""The time of one plan against the number of periods, for BI and both QARGs."""

import statistics
import time

from marketsim.agents.bi import BI
from marketsim.agents.passive import Passive
from marketsim.agents.qarg import QARG
from marketsim.agents.qarg_stochastic import StochasticQARG

import marketsim

HORIZONS = (10, 20, 40, 96)
DAYS = 10


def windows(periods: int) -> list[marketsim.Window]:
    """Return the windows of the `realistic` load, lengthened or shortened in 15-minute steps."""
    seen = []

    class Collector(Passive):
        def plan(self, window: marketsim.Window) -> None:
            seen.append(window)

    changes = {
        "clock.days": DAYS,
        "clock.step_minutes": 15,
        "loads.fleet.window": ["00:00", f"{periods // 4}:{periods % 4 * 15:02}"],
        "loads.fleet.max_power": 200,
        "loads.fleet.energy": 15 * periods,
    }
    marketsim.run(marketsim.load_scenario("realistic", changes), agent=Collector)
    return seen


def milliseconds(agent: marketsim.Agent, window: marketsim.Window) -> float:
    start = time.perf_counter()
    agent.plan(window)
    return 1e3 * (time.perf_counter() - start)


def main() -> None:
    print(f"Median over {DAYS} days: 64-point belief, 15 MWh needed and 50 possible per period")
    print("periods  BI, ms  QARG, ms  stochastic, ms")
    for periods in HORIZONS:
        days = windows(periods)
        bi, qarg, stochastic = (
            statistics.median(milliseconds(agent, day) for day in days)
            for agent in (BI(), QARG(), StochasticQARG())
        )
        print(f"{periods:7}  {bi:6.1f}  {qarg:8.1f}  {stochastic:14.1f}")


if __name__ == "__main__":
    main()
