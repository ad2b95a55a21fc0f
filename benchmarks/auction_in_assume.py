"""Clear the order books of `auction.py` in ASSUME, whose environment runs this file.

It reads the market as JSON from standard input, and prints the prices and the seconds of the run.
"""

import json
import sys
import time
from datetime import datetime, timedelta

import pandas as pd
from assume import World
from assume.common.fast_pandas import FastIndex
from assume.common.forecaster import DemandForecaster, PowerplantForecaster
from assume.common.market_objects import MarketConfig, MarketProduct
from dateutil import rrule

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
NAIVE = {"bidding_strategies": {"EOM": "powerplant_energy_naive"}, "min_power": 0}


def build(market: dict) -> World:
    first, days = datetime.fromisoformat(market["start"]), len(market["demand"]) // 24
    start, end = first - 2 * DAY, first + days * DAY  # a day for the units to register
    world = World(log_level="ERROR")
    world.setup(start, end, "benchmark", save_frequency_hours=None)
    world.add_market_operator("exchange")
    auction = MarketConfig(
        "EOM",
        opening_hours=rrule.rrule(rrule.DAILY, first - DAY, until=end, cache=True),
        opening_duration=HOUR,
        market_mechanism="pay_as_clear",
        market_products=[MarketProduct(HOUR, 24, DAY)],
        maximum_bid_volume=1e9,
    )
    world.add_market("exchange", auction)

    index = FastIndex(start, end + DAY, freq="h")
    demand = pd.Series(market["demand"], pd.date_range(first, periods=24 * days, freq="h"))
    demand = demand.reindex(index.as_datetimeindex(), fill_value=0)
    world.add_unit_operator("utilities")
    load = NAIVE | {"technology": "demand", "max_power": -demand.max()}
    world.add_unit("demand", "demand", "utilities", load, DemandForecaster(index, demand=-demand))
    for number, (capacity, cost) in enumerate(market["generators"]):
        plant = NAIVE | {"technology": "gas", "max_power": capacity, "additional_cost": cost}
        world.add_unit_operator(owner := f"owner {number}")
        world.add_unit(f"plant {number}", "power_plant", owner, plant, PowerplantForecaster(index))
    return world


def main() -> None:
    world = build(json.load(sys.stdin))
    (auction,) = world.market_operators["exchange"].roles
    start = time.perf_counter()
    world.run()
    seconds = time.perf_counter() - start
    results = sorted(auction.results, key=lambda result: result["product_start"])
    print(json.dumps({"seconds": seconds, "prices": [result["max_price"] for result in results]}))


if __name__ == "__main__":
    main()
