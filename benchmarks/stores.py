"""What a battery earns on recorded real-time prices, and its share of perfect foresight.

Pass the folder that holds belgium.csv and denmark.csv, which docs/measurements.md describes.
"""

import itertools
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import marketsim as ms

MARKETS = {
    "belgium": (
        ms.Clock(start=date(2023, 2, 1), days=110, timezone="Europe/Brussels", step_minutes=15),
        2.38,
    ),
    "denmark": (ms.Clock(start=date(2024, 7, 1), days=240, timezone="Europe/Copenhagen"), 0.46),
}
SIGNALS = {"exact": ms.ImbalanceSignal(), "late": ms.ImbalanceSignal(kind="lagged", periods=1)}
AGENTS_BY_WEAR = {0: ["bidder", "bi", "arbitrage"], 10: ["bidder"]}


def case(folder: Path, market: str, signal: str, wear: float) -> ms.Scenario:
    clock, slope = MARKETS[market]
    battery = ms.Battery(
        name="battery",
        power=20,
        capacity=40,
        efficiency=0.9,
        wear_cost=wear,
        signal=SIGNALS[signal],
    )
    return ms.Scenario(
        seed=1,
        clock=clock,
        data=ms.Data(file=folder / f"{market}.csv"),
        real_time=ms.RealTime(rule="replay", slope=slope),
        batteries=[battery],
    )


def earnings(scenario: ms.Scenario, agents: list[str]) -> Iterator[str]:
    """A passive battery is idle, so the gain over it is all that the battery earns."""
    result = ms.compare(scenario, agents, late_signal=False)
    gains = result.comparison.set_index(["agent", "metric"])
    yardsticks = result.yardsticks.set_index(["agent", "metric"])["mean"]
    for agent in agents:
        mean, low, high = gains.loc[(agent, "load_gain"), ["mean", "low", "high"]]
        gain = f"{mean:,.0f} ({low:,.0f} to {high:,.0f})"
        ceiling, share = yardsticks[agent][["foresight_gain", "share_of_foresight"]]
        is_bound = agent in result.summary.get("foresight_is_bound", ())
        yield f"{agent:9} {gain:>26} {share:6.1%} {ceiling:9,.0f}{' at most' * is_bound}"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(f"market  signal wear agent     {'EUR/day':>26}  share foresight")
    for (wear, agents), market, signal in itertools.product(
        AGENTS_BY_WEAR.items(), MARKETS, SIGNALS
    ):
        for line in earnings(case(Path(sys.argv[1]), market, signal, wear), agents):
            print(f"{market} {signal:6} {wear:4} {line}", flush=True)


if __name__ == "__main__":
    main()
