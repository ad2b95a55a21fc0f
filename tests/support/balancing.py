"""Markets with a merit order, and agents that act, bid and offer at random."""

import numpy as np
import pandas as pd
from small_markets import flat, generator, market

import marketsim
from marketsim import Bid

PLANTS = [generator(name, 100, cost, agent="balancer") for name, cost in [("a", 50), ("b", 90)]]


def offers(*rows, time="2024-06-01T00:00Z"):
    """A standing ladder, from rows of a direction, a price and a power."""
    return pd.DataFrame(rows, columns=["direction", "price", "power"]).assign(time=time)


def random_offers(seed, start="2024-06-29", days=7, size=8):
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=6 * days, freq="4h", tz="Europe/Copenhagen")
    is_up = np.resize([True, False], len(times) * size)
    return pd.DataFrame(
        {
            "time": times.repeat(size),
            "direction": np.where(is_up, "up", "down"),
            "price": np.where(is_up, 90, 20) + rng.normal(0, 50, len(is_up)).round(-1),
            "power": rng.integers(5, 60, len(is_up)),
        }
    )


def merit_order(ladder=None, data=None, changes=None, **keys):
    """The small market without its load, unless `changes` has units."""
    if ladder is not None:
        ladder.to_csv("offers.csv", index=False)
        keys["offers"] = "offers.csv"
    changes = {"real_time": {"rule": "merit-order", **keys}, **(changes or {"loads": []})}
    return market(changes, flat(price=60) if data is None else data)


class Erratic(marketsim.Agent):
    """Bids, offers and acts at random, within its limits where it must."""

    def bid_day_ahead(self, auction):
        window, rng = auction.window, auction.window.rng
        prices = [auction.price_cap, auction.price_floor, 20, 50, 80]
        return [
            Bid(period=at, energy=rng.uniform(low, window.max_energy), price=rng.choice(prices))
            for at, low in enumerate(window.min_energy[: auction.periods])
        ]

    def bid_balancing(self, auction):
        rng = auction.window.rng
        return [
            Bid(period=at, energy=rng.normal(0, 15), price=round(rng.normal(50, 60), -1))
            for at in list(range(auction.periods)) * 3
        ]

    def act(self, obs):
        wild = obs.rng.uniform(obs.min_energy, obs.limit)
        return (
            wild if obs.rng.random() < 0.6 else min(max(obs.scheduled, obs.min_energy), obs.limit)
        )


class Grasping(marketsim.Agent):
    """Takes whichever extreme looks the most profitable now."""

    def act(self, obs):
        ends = np.array([obs.min_energy, obs.limit]) - obs.scheduled
        return obs.scheduled + min(
            ends, key=lambda delta: (obs.price(delta) - obs.da_price) * delta
        )
