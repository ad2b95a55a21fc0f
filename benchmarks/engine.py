"""The engine's throughput with many loads and with many utilities, beside a bare SimPy loop."""

import statistics
import time
from collections.abc import Callable, Iterator

import simpy

import marketsim
from marketsim import Agent, Observation

REPEATS, EVENTS = 9, 1_000_000


class Threshold(Agent):
    """Consume when the grid is long, or when there is no time left to wait."""

    def act(self, obs: Observation) -> float:
        late = obs.remaining > obs.max_energy * (obs.periods_left - 1)
        return obs.limit if late or obs.imbalance < 0 else 0.0


def bare_loop() -> int:
    def ticks() -> Iterator[simpy.Timeout]:
        for _ in range(EVENTS):
            yield env.timeout(1)

    env = simpy.Environment()
    env.process(ticks())
    env.run()
    return EVENTS


def loads() -> int:
    """Return the decisions of 300 loads in 90 days, each with the paper's window of ten hours."""
    scenario = marketsim.load_scenario(
        "realistic", {"clock.days": 90, "replications": 1, "loads.fleet.count": 300}
    )
    result = marketsim.run(scenario, agent=Threshold, record="summary")
    return 300 * int(result.periods["time"].dt.hour.between(9, 18).sum())


def utilities() -> int:
    """Return the periods of 10,000 utilities in a year."""
    scenario = marketsim.load_scenario(
        "realistic", {"clock.days": 365, "replications": 1, "utilities.count": 10_000}
    )
    return 10_000 * len(marketsim.run(scenario, agent="passive", record="summary").periods)


def rate(work: Callable[[], int]) -> float:
    start = time.perf_counter()
    return work() / (time.perf_counter() - start)


def main() -> None:
    print(f"Whole runs, set-up included: the median of {REPEATS}, each beside a bare loop")
    for work, unit in ((loads, "decisions"), (utilities, "participant-periods")):
        pairs = [(rate(work), rate(bare_loop)) for _ in range(REPEATS)]
        ours, bare = map(statistics.median, zip(*pairs, strict=True))
        ratios = sorted(own / events for own, events in pairs)
        print(
            f"{ours:12,.0f} {unit} and {bare:,.0f} bare events a second: "
            f"{statistics.median(ratios):.3g} per event ({ratios[0]:.3g} to {ratios[-1]:.3g})"
        )


if __name__ == "__main__":
    main()
