"""Nothing that an agent is handed holds, or depends on, what is not yet public."""

import functools
import gc
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from small_markets import S_CURVE, another_load, generator, market, series, slow, unit

import marketsim
from marketsim import Agent, Auction, Settlement, Window
from marketsim._units.registry import KINDS

HANDED = []
PLAIN = (bool, int, float, str, type(None), datetime, timezone, timedelta)
CONTAINERS = (tuple, dict, Auction, Window, Settlement, marketsim.Unit, marketsim.Belief)
CONTAINERS += (marketsim.Signal, marketsim.Shortfall, marketsim.PriceCurve, marketsim.History)
CONTAINERS += (marketsim.Flexibility, marketsim.Store, marketsim.Commitment, marketsim.Sessions)
CONTAINERS += (marketsim.Rates, marketsim.Portfolio)


def contents(item):
    """Every value that can be reached from an input. Any other kind of object fails the test."""
    if isinstance(item, np.ndarray):
        assert item.base is None or not item.base.ndim  # a constant may be repeated
        assert not item.flags.writeable
        return item.shape, item.tobytes()  # so that NaN equals itself
    if isinstance(item, np.random.Generator):
        return item.bit_generator.state
    if isinstance(item, PLAIN):
        return item
    assert isinstance(item, CONTAINERS)
    return (parts_once if isinstance(item, Window) else parts)(item)


def parts(item):
    return [contents(part) for part in gc.get_referents(item) if not isinstance(part, type)]


parts_once = functools.lru_cache(parts)  # every observation holds its window


class Spy(Agent):
    """Notes each input, with the time at which it was handed over."""

    def __init__(self, lag):
        self.delay = timedelta(hours=max(lag, 1))

    def bid_day_ahead(self, auction):
        eve = pd.Timestamp(auction.window.times[0]).normalize() - pd.Timedelta(hours=12)
        HANDED.append((eve, contents(auction)))

    def plan(self, window):
        HANDED.append((window.times[0], contents(window)))

    def preview(self, window):
        eve = pd.Timestamp(window.times[0]).normalize() - pd.Timedelta(hours=11)
        HANDED.append((eve, contents(window)))

    def act(self, obs):
        HANDED.append((obs.time, contents(obs)))
        return obs.nearest(obs.scheduled if obs.status.baseline is None else obs.status.baseline)

    def learn(self, settlement):
        HANDED.append((settlement.time + self.delay, contents(settlement)))


@pytest.mark.parametrize("now", ["2024-07-01 12:00", *slow("2024-07-01 23:00", "2024-07-02 00:00")])
@pytest.mark.parametrize("clearing", ["recorded", "auction"])
@pytest.mark.parametrize(
    "signal", [{}, {"kind": "noisy", "std": 9}, {"kind": "lagged", "periods": 3}], ids=str
)
def test_no_input_changes_with_data_that_is_not_yet_public(now, clearing, signal):
    now, lag = pd.Timestamp(now, tz="Europe/Copenhagen"), signal.get("periods", 0)
    spy = {"agent": f"{__name__}:Spy", "params": {"lag": lag}, "signal": signal}
    spy |= {"owner": "acme", "tariff": {"import": 5, "peak": 100}}
    weather = {"outdoor": {"column": "air", "forecast": "air_forecast"}}
    plant = {"min_power": 100, "ramp": 900, "availability": {"column": "up"}}
    columns = {"forecast": {"column": "forecast"}, "output": {"column": "output"}}
    changes = {
        "day_ahead.clearing": clearing,
        "real_time": {"rule": "replay", "points": S_CURVE},
        "loads": [another_load("night", window=["10:00", "04:00"], **spy)],
        "owners": [unit("acme", export_limit=1600)],
        "forecasts": [
            {"column": "daily", "known_at": "12:30"},
            {"column": "hourly", "lead_minutes": 120},
        ],
        "ev_fleets": [unit("cars", **KINDS["ev_fleets"].example(300), **spy)],
        "heat_pumps": [unit("house", **KINDS["heat_pumps"].example(300) | weather, **spy)],
        "generators": [generator("gas", 1500, 60, **plant, **spy), generator("oil", 2000, 90)],
        "renewables": [unit("wind", kind="wind", capacity=500, **columns, **spy)],
        "batteries": [unit("store", power=5, capacity=20, **spy)],
    }

    def recorded(seed):
        names = ["forecast", "output", "rt_price", "air", "air_forecast", "up"]
        names += ["daily", "hourly"]
        shares = np.random.default_rng(seed).random((len(names), 24 * 6))
        return series(seed=seed).assign(**dict(zip(names, shares, strict=True)))

    data, other, day = recorded(0), recorded(1), pd.Timedelta(days=1)
    changed = data.copy()
    for names, secret in [
        (["da_price", "da_volume"], data.time >= now.normalize() + day * (1 + (now.hour > 12))),
        (["forecast"], data.time >= now.normalize() + day * (1 + (now.hour >= 12))),
        (["air_forecast", "up"], data.time >= now.normalize() + day * (1 + (now.hour >= 12))),
        (["daily"], data.time >= now.normalize() + day * (1 + (now.hour > 12))),
        (["hourly"], data.time > now + pd.Timedelta(hours=2)),
        (["imbalance"], data.time > now - pd.Timedelta(hours=lag)),
        (["rt_price"], data.time > now - pd.Timedelta(hours=lag or (1 if signal else 0))),
        (["output", "air"], data.time > now),
    ]:
        changed.loc[secret, names] = other

    def handed(table):
        HANDED.clear()
        marketsim.run(market(changes, table))
        return [each for time, each in HANDED if time <= now], list(HANDED)

    (before, everything), (after, everything_else) = handed(data), handed(changed)
    assert len(before) > 80
    assert before == after
    assert everything != everything_else
