"""What a bidding agent sees and may answer, and the built-in bidder."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from marketsim.agents._planners.load_bids import _fill
from scipy.optimize import minimize
from small_markets import (
    account,
    flat,
    generator,
    market,
    only,
    reaches,
    series,
    spy_on,
    write_market,
)

import marketsim
from marketsim import AgentError, Auction, Bid, Observation, Window

LIMITS = {"day_ahead.price_floor": -500, "day_ahead.price_cap": 4000}


def watch(scenario):
    return spy_on(scenario, bid=lambda auction: None)


def test_bids_replace_the_schedule_and_clear_at_the_recorded_price():
    def bid(auction):
        for period in range(3):
            yield Bid(period=period, energy=10, price=auction.price_cap)
            yield Bid(period=np.int64(period), energy=np.float32(15), price=50)

    result, handed = spy_on(market({"clock.days": 1}, flat(price=[49, 50, 51])), bid=bid)
    assert account(result).scheduled[8:14].tolist() == [0, 25, 25, 10, 0, 0]
    assert account(result).da_bill[9:12].tolist() == [25 * 49, 25 * 50, 10 * 51]
    assert only(Window, handed)[0].schedule.tolist() == [25, 25, 10, 0]
    assert [obs.scheduled for obs in only(Observation, handed)] == [25, 25, 10, 0]


@pytest.mark.parametrize(("answer", "scheduled"), [(None, 180), ([], 0)])
def test_none_keeps_the_schedule_and_no_bids_buy_nothing(answer, scheduled):
    result, _ = spy_on(market(), bid=lambda auction: answer)
    assert account(result).scheduled.sum() == scheduled


@pytest.mark.parametrize(
    ("answer", "time", "message"),
    [
        (5, "09:00", "returned 5. Return a list"),
        (Bid(period=0, energy=1, price=1), "09:00", "Return a list"),
        ([(0, 1, 1)], "09:00", "(0, 1, 1) is not a bid"),
        ([Bid(period=4, energy=1, price=1)], "09:00", "no period on sale"),
        ([Bid(period=-1, energy=1, price=1)], "09:00", "from 0, which is this period, to 3"),
        ([Bid(period=1.0, energy=1, price=1)], "09:00", "whole number"),
        ([Bid(period=1, energy=np.nan, price=1)], "10:00", "no usable energy"),
        ([Bid(period=1, energy=10**400, price=1)], "10:00", "no usable energy"),
        ([Bid(period=1, energy="5", price=1)], "10:00", "no usable energy"),
        ([Bid(period=2, energy=1, price=None)], "11:00", "no usable price"),
        ([Bid(period=2, energy=1, price=np.nan)], "11:00", "no usable price"),
        ([Bid(period=3, energy=1, price=4001)], "12:00", "from -500 to 4000"),
        ([Bid(period=3, energy=1, price=-501)], "12:00", "outside the price limits"),
        ([Bid(period=1, energy=13, price=p) for p in (1, 2)], "10:00", "buy 26 MWh in all"),
        ([Bid(period=1, energy=-1, price=1)], "10:00", "capacity to sell 0"),
    ],
)
def test_a_bad_bid_stops_the_run_with_the_agent_and_the_period(answer, time, message):
    with pytest.raises(AgentError) as stopped:
        spy_on(market(LIMITS), bid=lambda auction: answer)
    assert f"agent 'Spy' of load 'fleet', in the period at 2024-07-01 {time}" in str(stopped.value)
    assert message in str(stopped.value)


def test_a_generators_failing_bid_exits_2_with_the_users_line(cli):
    Path("mine.py").write_text(
        "from marketsim.agents.passive import Passive\n"
        "class Mine(Passive):\n"
        "    def bid_day_ahead(self, auction):\n"
        "        yield 1 / 0\n"
    )
    units = 'generators=[{name="gas", capacity=5, marginal_cost=1, agent="mine.py:Mine"}]'
    done = cli("run", write_market(), "--set", units, "--out", "out")
    assert done.returncode == 2
    assert "of generator 'gas', in the period at 2024-07-01 00:00" in done.stderr
    assert "line 4: yield 1 / 0" in done.stderr
    assert not Path("out").exists()


def test_an_auction_shows_the_public_history():
    data = series()
    _, handed = watch(market(data=data))
    by_day = {name: data[name].to_numpy().reshape(-1, 24)[:, 9:13] for name in data.columns[1:]}
    for day, auction in enumerate(only(Auction, handed)):
        assert (auction.periods, auction.window.published, auction.window.energy) == (4, 0, 60)
        np.testing.assert_array_equal(auction.past_prices, by_day["da_price"][: day + 2])
        np.testing.assert_array_equal(auction.past_imbalances, by_day["imbalance"][: day + 1])
        np.testing.assert_array_equal(auction.window.da_price, by_day["da_price"][day + 1])
        assert not auction.past_prices.flags.writeable


@pytest.mark.parametrize("gate", ["00:00", "12:00", "23:00"])
@pytest.mark.parametrize("window", [["09:00", "13:00"], ["20:00", "06:00"]])
def test_an_auction_holds_nothing_of_the_day_on_sale_or_of_todays_imbalances(gate, window):
    data, secret = series(), 777.125
    data.loc[data.time >= "2024-07-02", ["da_price", "da_volume"]] = secret
    data.loc[data.time >= "2024-07-01", "imbalance"] = secret
    times = {"day_ahead.gate_closure": gate, "day_ahead.publication": "23:30"}
    _, handed = watch(market(times, data, window=window))
    for auction in only(Auction, handed):
        assert reaches(auction, secret) == (auction.window.times[0].day > 2)


def test_a_window_over_midnight_is_bought_in_two_auctions():
    def bid(auction):
        return [Bid(period=0, energy=min(auction.window.energy, 25), price=auction.price_cap)]

    scenario = market({"clock.days": 2}, window=["22:00", "03:00"], energy=40)
    result, handed = spy_on(scenario, bid=bid)
    asked = [
        (f"{a.window.times[0]:%d %H}", a.periods, len(a.window)) for a in only(Auction, handed)
    ]
    assert asked == [("01 22", 2, 5), ("02 00", 3, 3), ("02 22", 2, 5), ("03 00", 3, 3)]
    assert account(result).scheduled[22:27].tolist() == [25, 0, 15, 0, 0]


def test_unsound_earlier_days_are_left_out_of_the_price_history():
    data = series("2024-06-26", days=9).astype({"da_price": object})
    data.loc[3, "da_price"], data.loc[30, "da_price"] = "see note", np.nan
    result, handed = watch(market(data=data.drop(index=60)))
    assert "sound prices for 2 of the 28 days before 2024-07-01" in result.notes[-1]
    expected = data.da_price.to_numpy().reshape(-1, 24)[3:5, 9:13]
    assert only(Auction, handed)[0].past_prices.tolist() == expected.tolist()


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_past_prices_follow_the_wall_clock(start):
    data = series(pd.Timestamp(start) - pd.Timedelta(days=1))
    data["da_price"] = data.time.dt.hour
    _, handed = watch(market({"clock.start": start}, data, window=["03:00", "24:00"]))
    for auction in only(Auction, handed):
        assert (auction.past_prices == np.arange(3, 24)).all()


def test_an_auction_market_starts_with_no_price_history():
    changes = {"day_ahead.clearing": "auction", "generators": [generator("gas", 5000, 60)]}
    result, handed = watch(market(changes))
    assert [a.past_prices.tolist() for a in only(Auction, handed)][:2] == [[], [[60] * 4]]
    bidder = marketsim.run(market(changes, agent="bidder"))
    assert account(bidder).scheduled[:24].equals(account(result).scheduled[:24])


def test_the_bidder_buys_the_usually_cheap_hours_and_keeps_room():
    data = flat(price=[90] * 10 + [20, 20] + [90] * 12)
    scenario = market(data=data, energy=45, agent="bidder")
    scheduled = account(marketsim.run(scenario)).scheduled.to_numpy().reshape(3, 24)[:, 9:13]
    np.testing.assert_allclose(scheduled, [[2.5, 20, 20, 2.5]] * 3)
    # By hand: flat BI fills both cheap hours, at 0.5·δ² for each departure of 11.25 MWh.
    result = marketsim.compare(scenario, "bidder", baseline="bi")
    assert result.comparison["mean"][0] == pytest.approx(2 * (11.25**2 - 2.5**2))


def test_the_bidder_buys_no_more_than_the_energy_is_worth():
    # The quarters of 60 MWh save 215, 245, 275 and 305 in shortfall.
    result = marketsim.run(market(data=flat(price=250), agent="bidder"))
    assert account(result).scheduled[:24].sum() == pytest.approx(30)


@pytest.mark.parametrize("seed", range(5))
def test_the_bidders_schedule_does_not_depend_on_the_prices_it_bids_for(seed):
    data = series(seed=seed)
    other = data.copy()
    other.loc[data.time >= "2024-07-03", ["da_price", "imbalance"]] = series(seed=99)
    first, second = (
        account(marketsim.run(market(data=each, agent="bidder"))).scheduled
        for each in (data, other)
    )
    assert first.equals(second)
    assert first.max() <= 20 + 1e-9
    assert first.sum() == pytest.approx(180)


@pytest.mark.parametrize("seed", range(10))
def test_filling_the_cheapest_periods_matches_a_solver(seed):
    rng = np.random.default_rng(seed)
    linear, quadratic, total = rng.normal(0, 30, 6), rng.uniform(0.01, 2, 6), rng.uniform(0, 60)
    best = minimize(
        lambda x: linear @ x + quadratic @ x**2,
        np.full(6, total / 6),
        bounds=[(0, 10)] * 6,
        constraints={"type": "eq", "fun": lambda x: x.sum() - total},
        options={"ftol": 1e-12},
    )
    np.testing.assert_allclose(_fill(linear[None], quadratic, total, 10)[0], best.x, atol=1e-3)


@pytest.mark.parametrize("dear", [[200] * 6 + [50] * 18, [50] * 6 + [200] * 18])
def test_the_bidder_buys_an_overnight_windows_energy_exactly_once(dear):
    scenario = market(data=flat(price=dear), agent="bidder", window=["18:00", "06:00"])
    rows = account(marketsim.run(scenario))[18:]
    windows = rows.groupby((rows.time - pd.Timedelta(hours=18)).dt.date).scheduled.sum()
    assert windows.tolist() == pytest.approx([60] * 3)


def test_bidders_are_told_the_slope_that_past_auctions_show():
    stack = [generator("cheap", 1000, 20), generator("dear", 1000, 70)]
    changes = {"day_ahead.clearing": "auction", "generators": stack}
    _, handed = watch(market(changes, flat(volume=[700, 1200])))
    assert [auction.price_slope for auction in only(Auction, handed)] == pytest.approx(
        [0, 0.1, 0.1]
    )
    _, handed = watch(market({"day_ahead.slope": 0.3}))
    assert only(Auction, handed)[0].price_slope == 0.3


def test_a_hook_called_bid_is_left_alone_and_said():
    class Mistaken(marketsim.Agent):
        def bid(self, auction):
            raise AssertionError

        def act(self, obs):
            return 0

    assert "name it bid_day_ahead" in marketsim.run(market(), agent=Mistaken).notes[0]
