"""Units are handled together. Each must still be told, clipped and blamed as if it were alone."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from small_markets import account, another_load, generator, market, only, series, spy_on, unit

import marketsim
from marketsim import Agent, AgentError, Auction, Bid, Window
from marketsim._engine import utilities

UNITS = {
    "loads": [
        another_load("day", count=2),
        another_load("night", window=["21:00", "05:00"], signal={"kind": "noisy", "std": 5}),
        another_load("big", energy=70, max_power=30),
    ],
    "generators": [generator("gas", 50, 40)],
    "renewables": [unit("wind", kind="wind", capacity=80, count=2)],
    "batteries": [unit("cell", power=10, capacity=15)],
}


class Erratic(Agent):
    """Bids and acts at random, often beyond its limits."""

    def bid_day_ahead(self, auction):
        window = auction.window
        energies = window.rng.uniform(window.min_energy, window.max_energy)[: auction.periods]
        bids = [Bid(period=at, energy=energy, price=50) for at, energy in enumerate(energies)]
        return bids if window.rng.random() < 0.7 else None

    def act(self, obs):
        return obs.rng.uniform(obs.min_energy - 5, obs.limit + 5)


def erratic(units):
    own = {key: [each | {"agent": f"{__name__}:Erratic"} for each in units[key]] for key in units}
    return marketsim.run(market({"loads": []} | own))


@pytest.mark.parametrize(
    ("group", "section"), [(key, each) for key in UNITS for each in UNITS[key]]
)
def test_a_unit_among_others_does_what_it_does_alone(group, section):
    together, alone = erratic(UNITS), erratic({group: [section]})
    name = section["name"] + "-2" * ("count" in section)
    columns = ["scheduled", "metered", "da_bill", "shortfall_cost", "production_cost"]
    # On the last day, the night's window brings one more auction, which takes random numbers.
    assert account(together, name)[columns][:48].equals(account(alone, name)[columns][:48])


def test_every_field_of_a_view_is_filled():
    _, handed = spy_on(market(count=2), bid=lambda auction: None)
    for view in (only(Auction, handed)[1], only(Window, handed)[1]):
        assert all(hasattr(view, field.name) for field in dataclasses.fields(view))


def fifth_of_a_crowd(action=0.0, **bid):
    class Fifth(Agent):
        made = 0

        def bid_day_ahead(self, auction):
            Fifth.made += 1
            self.odd = Fifth.made == 5
            sound = {"period": 1, "energy": 1.0, "price": 5.0}
            return [Bid(**sound), Bid(**sound | (bid if self.odd else {}))][: Fifth.made % 3]

        def act(self, obs):
            return action if self.odd else 0.0

    scenario = market({"clock.days": 1, "day_ahead.price_cap": 500}, count=8)
    return marketsim.run(scenario, agent=Fifth)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"period": 4}, "09:00.*no period on sale"),
        ({"period": -1}, "09:00.*no period on sale"),
        ({"period": 10**400}, "09:00.*no period on sale"),
        ({"energy": math.inf}, "10:00.*no usable energy"),
        ({"price": math.nan}, "10:00.*no usable price"),
        ({"price": 501.0}, "10:00.*outside the price limits"),
        ({"energy": 24.5}, "10:00.*buy 25.5 MWh in all"),
        ({"energy": -0.1}, "10:00.*sell 0.1 MWh in all"),
        ({"action": math.nan}, "09:00.*act returned nan"),
    ],
)
def test_a_fault_is_laid_at_the_right_units_door(fault, message):
    with pytest.raises(AgentError, match=f"load 'fleet-5', in the period at .*{message}"):
        fifth_of_a_crowd(**fault)


def test_only_the_unit_that_overreaches_is_counted():
    clipped = fifth_of_a_crowd(action=-1.0).participants.clipped_actions
    assert clipped[:8].tolist() == [0, 0, 0, 0, 4, 0, 0, 0]


def test_agents_may_answer_in_one_shared_array():
    buffer = np.zeros(1)

    class Reusing(Agent):
        def act(self, obs):
            buffer[0] = obs.max_energy / 10
            return buffer

    result = marketsim.run(market({"loads": UNITS["loads"]}), agent=Reusing)
    assert [account(result, name).metered.max() for name in ("day-1", "big")] == [2, 3]


@pytest.mark.parametrize("draws", [1, 3 * 37])
def test_utilities_deviate_alike_however_many_periods_are_drawn_at_once(draws, monkeypatch):
    scenario = market({"clock.start": "2024-10-26"}, series("2024-10-24"))
    whole = marketsim.run(scenario).ledger
    monkeypatch.setattr(utilities, "_MOST_DRAWS", draws)
    assert marketsim.run(scenario).ledger.equals(whole)


def test_a_bid_is_a_frozen_value():
    bid = Bid(period=1, energy=2.0, price=3.0)
    assert pickle.loads(pickle.dumps(bid)) in {dataclasses.replace(bid)}
    with pytest.raises(dataclasses.FrozenInstanceError):
        bid.price = 4.0
