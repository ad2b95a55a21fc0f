"""What each shortcut in `marketsim/_api/construction.py` saves, beside plain code in its place."""

import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import auction
import engine

import marketsim
from marketsim._engine import participants, unit_group
from marketsim._markets.day_ahead import market

REPEATS = 9


def plain_views(kind, shared, own):
    rows = zip(*own.values(), strict=True)
    return [kind(**shared, **dict(zip(own, row, strict=False))) for row in rows]


def plain_bid(self, *, period, energy, price):
    """What `dataclasses` writes for a frozen class."""
    object.__setattr__(self, "period", period)
    object.__setattr__(self, "energy", energy)
    object.__setattr__(self, "price", price)


PLAIN = {
    "quick_init": [(marketsim.Bid, "__init__", plain_bid)],
    "many_views": [(module, "many_views", plain_views) for module in (unit_group, market)],
    "many_tuples": [(participants, "many_tuples", lambda kind, rows: map(kind._make, rows))],
}


def seconds(work: Callable[[], object], patches: list[tuple[object, str, object]]) -> float:
    with ExitStack() as stack:
        for each in patches:
            stack.enter_context(patch.object(*each))
        start = time.process_time()
        work()
        return time.process_time() - start


def main() -> None:
    print(f"The time with plain code over that with a shortcut: the median of {REPEATS} pairs")
    with tempfile.TemporaryDirectory() as folder:
        scenario = auction.make_scenario(auction.make_market(300), Path(folder))
        works = {"auction": lambda: auction.in_marketsim(scenario), "loads": engine.loads}
        for name, work in works.items():
            work()
            for shortcut, patches in PLAIN.items():
                ratios = [seconds(work, patches) / seconds(work, []) for _ in range(REPEATS)]
                print(f"{name:<8} {shortcut:<12} {statistics.median(ratios):.2f}", flush=True)


if __name__ == "__main__":
    main()
