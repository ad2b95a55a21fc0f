"""The merit order: worked ladders, a linear program, and the units' own offers."""

import numpy as np
import pandas as pd
import pytest
from balancing import PLANTS, merit_order, offers, random_offers
from marketsim.agents.balancer import Balancer
from scipy.optimize import linprog
from small_markets import BUILT_IN, account, flat, generator, only, series, spy_on, unit

import marketsim
from marketsim import AgentError, Bid, InputError
from marketsim._markets.real_time.ladder import Ladder

LADDER = offers(("up", 80, 10), ("up", 200, 20), ("down", 40, 10), ("down", -30, 20))
WITH_LOAD = {"clock.days": 3}


def periods(ladder, imbalances, **keys):
    result = marketsim.run(merit_order(ladder, flat(price=60, imbalance=imbalances), **keys))
    return result.periods[: len(imbalances)], result.notes


def test_the_last_activated_offer_sets_a_marginal_price():
    table, notes = periods(LADDER, [0, 5, 10, 11, 30, -5, -10, -25])
    assert table.rt_price.tolist() == [60, 80, 80, 200, 200, 40, 40, -30]
    assert table.balancing_cost.tolist() == [0, 400, 800, 1000, 4800, -200, -400, 50]
    assert not notes


def test_an_average_price_recovers_the_cost():
    table, _ = periods(LADDER, [0, 5, 20, -25], pricing="average")
    assert table.rt_price.tolist() == [60, 80, 140, -2]
    assert table.balancing_cost.tolist() == [0, 400, 2800, 50]


@pytest.mark.parametrize(
    ("keys", "cap", "floor"),
    [({}, 15000, -15000), ({"price_cap": 500, "price_floor": -90}, 500, -90)],
)
def test_what_the_offers_cannot_cover_is_priced_at_the_limits(keys, cap, floor):
    table, notes = periods(LADDER, [32, -33], **keys)
    assert table.rt_price.tolist() == [cap, floor]
    assert table.balancing_cost.tolist() == [4800 + 2 * cap, 200 - 3 * floor]
    assert "the balancing offers fell short in 72 of 72 periods, by 180 mwh" in notes[0].lower()


def test_an_offer_beyond_a_limit_counts_at_that_limit():
    table, _ = periods(LADDER, [20], price_cap=150)
    assert (table.rt_price[0], table.balancing_cost[0]) == (150, 800 + 1500)


@pytest.mark.parametrize("pricing", ["marginal", "average"])
def test_crossing_ladders_leave_the_day_ahead_price_between_them(pricing):
    table, _ = periods(offers(("up", 20, 10), ("down", 95, 10)), [5, -5], pricing=pricing)
    assert table.rt_price.tolist() == [60, 60]
    assert table.balancing_cost.tolist() == [100, -475]


def test_power_becomes_energy_and_offers_hold_until_the_next_time():
    later = offers(("up", 300, 40), time="2024-07-01T00:30+02:00")
    ladder = pd.concat([LADDER.assign(time="2024-07-01T00:00+02:00"), later])
    changes = {"loads": [], "clock.step_minutes": 15, "clock.days": 1}
    result = marketsim.run(merit_order(ladder, flat(price=60, imbalance=3, step=15), changes))
    assert result.periods.rt_price[:4].tolist() == [200, 200, 300, 300]
    assert result.periods.balancing_cost[0] == 2.5 * 80 + 0.5 * 200


def random_ladder(seed, average):
    rng = np.random.default_rng(seed)
    size = rng.integers(0, 40)
    energy = rng.normal(0, 10, size) * rng.choice([1, 1, 1, 1e-9], size)
    price = (50 - np.sign(energy) * rng.lognormal(3, 2, size) + rng.normal(0, 30, size)).round(-1)
    return Ladder(energy, price, (-15000, 15000), average=average), rng


@pytest.mark.parametrize("seed", range(20))
def test_the_cost_and_the_activations_are_those_of_a_linear_program(seed):
    ladder, rng = random_ladder(seed, average=False)
    for x in rng.normal(0, 60, 3):
        sign, sizes = np.sign(x), (-np.sign(x) * ladder.energy).clip(min=0)
        costs, bounds = np.append(sign * ladder.offered, 15000), [(0, it) for it in [*sizes, None]]
        best = linprog(costs, A_eq=[np.ones(len(costs))], b_eq=[abs(x)], bounds=bounds)
        assert ladder.cost(x) == pytest.approx(best.fun, abs=1e-3)
        assert -ladder.activated(x).sum() == pytest.approx(x - sign * ladder.uncovered(x))
        own = -ladder.activated(x) @ ladder.offered
        assert own + 15000 * ladder.uncovered(x) == pytest.approx(best.fun, abs=1e-3)
        assert ladder.price(x, -sign * 1e9) == pytest.approx(sign * best.eqlin.marginals[0])


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_the_published_curve_follows_the_true_price(seed, average):
    ladder, rng = random_ladder(seed, average)
    xs, da_price = np.sort(rng.normal(0, 10 ** rng.uniform(0, 3, 2000))), rng.normal(50, 60)
    true, curve = ladder.price(xs, da_price), ladder.curve(da_price)
    assert np.diff(true).min() >= -1e-9
    assert curve(0.0) == da_price
    room = np.maximum(0.01, 1e-3 * np.abs(true)) if average else 1e-9
    assert (np.abs(curve(xs) - true) <= room).all()


def test_two_balancers_give_the_worked_example():
    data = flat(price=60, imbalance=[30, -30, 0])
    result = marketsim.run(merit_order(None, data, {"loads": [], "generators": PLANTS}))
    first, second = account(result, "a")[:3], account(result, "b")[:3]
    assert result.periods.rt_price[:3].tolist() == [90, 50, 60]
    assert result.periods.balancing_cost[:3].tolist() == [2700, -1500, 0]
    assert (first.metered.tolist(), second.metered.tolist()) == ([-100, -70, -100], [-30, 0, 0])
    assert (first.activated.tolist(), second.activated.tolist()) == ([0, 30, 0], [-30, 0, 0])
    assert (first.balancing_bill[1], second.balancing_bill[0]) == (1500, -2700)
    assert not pd.concat([first, second]).rt_bill.any()
    assert first.production_cost.tolist() == [5000, 3500, 5000]
    assert account(result, "operator").balancing_bill[:2].tolist() == [2700, -1500]
    assert "Balancing" in str(result)


@pytest.mark.parametrize(("pricing", "bills"), [("marginal", [-20000, 0]), ("average", [-9000, 0])])
def test_an_activated_unit_gets_the_marginal_price_or_its_own(pricing, bills):
    changes = {"loads": [], "generators": PLANTS[::-1]}
    data = flat(price=60, imbalance=115)
    result = marketsim.run(merit_order(LADDER, data, changes, pricing=pricing))
    assert [account(result, name).balancing_bill[0] for name in "ba"] == bills


def test_recorded_and_simulated_offers_at_one_price_share_pro_rata():
    changes = {"loads": [], "generators": [*PLANTS, generator("c", 50, 90, agent="balancer")]}
    result = marketsim.run(merit_order(offers(("up", 90, 50)), flat(60, imbalance=40), changes))
    assert [account(result, name).activated[0] for name in "abc"] == [0, -20, -10]


def test_a_battery_is_activated_only_as_far_as_its_charge_goes():
    store = unit("store", agent="balancer", power=10, capacity=50, efficiency=1, initial=0.5)
    changes = {"loads": [], "batteries": [store]}
    result = marketsim.run(merit_order(LADDER, flat(price=60, imbalance=10), changes))
    assert account(result, "store").activated[:4].tolist() == [-10, -10, -5, 0]
    assert result.periods.rt_price[:4].tolist() == [60, 60, 80, 80]


class Overbidder(marketsim.Agent):
    """Offers far more than it has, and then uses 70 MWh of that room itself."""

    def bid_balancing(self, auction):
        rungs = [(-1e6, 150), (-20, 70)]
        return [Bid(period=at, energy=e, price=p) for at in range(24) for e, p in rungs]

    def act(self, obs):
        return -70


def test_offers_are_cut_to_the_room_that_the_units_action_leaves_the_dearest_first():
    changes = {"loads": [], "generators": [generator("gas", 100, 90, agent=Overbidder)]}
    result = marketsim.run(merit_order(None, flat(price=60, imbalance=[95, 170]), changes))
    assert account(result, "gas").metered[:2].tolist() == [-95, -100]
    assert result.periods.balancing_cost[0] == 20 * 70 + 5 * 150
    assert result.periods.rt_price[:2].tolist() == [150, 15000]


def test_energy_that_only_undoes_a_units_own_deviation_gets_a_note():
    class Pump(Overbidder):
        def act(self, obs):
            return obs.scheduled + 10

    changes = {"loads": [], "batteries": [unit("store", power=20, capacity=50, agent=Pump)]}
    result = marketsim.run(merit_order(None, flat(price=60), changes))
    assert not account(result, "store").metered.any()
    assert "paid for 720 MWh of balancing energy that only undid their own" in result.notes[-1]


def test_a_balancer_makes_no_offer_that_the_cap_would_turn_into_a_loss():
    changes = {"loads": [], "generators": [generator("gas", 100, 250, agent="balancer")]}
    result = marketsim.run(merit_order(None, flat(160, imbalance=[30, 0]), changes, price_cap=100))
    assert not account(result, "gas").activated.any()
    assert set(result.periods.rt_price) == {100}


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (lambda it: it.time.dt.day * 24 + it.time.dt.hour <= 72, "hold on through 20 periods"),
        (lambda it: (it.direction == "up") | (it.time.dt.hour != 8), "one direction only"),
    ],
)
def test_a_file_that_looks_incomplete_gets_a_note(rows, note):
    ladder = random_offers(1, start="2024-07-01", days=3)
    notes = marketsim.run(merit_order(ladder[rows])).notes
    assert any(each.startswith("offers.csv, line") and note in each for each in notes)


def test_a_learner_is_told_of_its_activation():
    told = []

    class Learner(Balancer):
        def learn(self, settlement):
            told.append(settlement)

    changes = {"loads": [], "generators": [generator("gas", 100, 90, agent=Learner)]}
    marketsim.run(merit_order(None, flat(price=60, imbalance=30), changes))
    assert (told[0].activated, told[0].balancing_bill, told[0].rt_bill) == (-30, -2700, 0)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (5, "bid_balancing returned 5"),
        ([Bid(period=24, energy=1, price=1)], "is for no period on sale"),
        ([Bid(period=0, energy=-1, price=2e4)], "Give a price from -15000 to 15000"),
        ([Bid(period=0, energy=np.nan, price=1)], "has no usable energy"),
    ],
)
def test_a_faulty_offer_names_its_agent(answer, message):
    class Faulty(Overbidder):
        def bid_balancing(self, auction):
            return answer

    changes = {"loads": [], "generators": [generator("gas", 100, 90, agent=Faulty)]}
    with pytest.raises(AgentError, match="'Faulty' of generator 'gas'") as error:
        marketsim.run(merit_order(LADDER, None, changes))
    assert message in str(error.value)


def test_offers_under_another_rule_get_a_note():
    changes = {"loads": [], "generators": PLANTS, "real_time.offers": "none.csv"}
    notes = marketsim.run(merit_order(None, None, changes, rule="slope", slope=1)).notes
    assert "real_time.offers is not used, because real_time.rule is 'slope'." in notes
    assert any("bid_balancing" in note for note in notes)


@pytest.mark.parametrize("pricing", ["marginal", "average"])
def test_an_exact_signal_shows_the_price_that_is_then_paid(pricing):
    scenario = merit_order(random_offers(1), series(), WITH_LOAD, pricing=pricing)
    _, handed = spy_on(scenario, lambda obs: obs.limit * 0.37)
    shown = [
        obs.price(obs.limit * 0.37 - obs.scheduled) for obs in only(marketsim.Observation, handed)
    ]
    assert shown == pytest.approx([each.rt_price for each in only(marketsim.Settlement, handed)])
    assert len(set(shown)) > 5


def test_a_days_offers_are_public_with_its_day_ahead_result_and_no_sooner():
    def curves(raised_from):
        ladder = random_offers(2)
        ladder.loc[ladder.time >= pd.Timestamp(raised_from, tz="Europe/Copenhagen"), "price"] += 7
        changes = {"loads.fleet.window": ["11:00", "03:00"]}
        _, handed = spy_on(merit_order(ladder, series(), changes), bid=lambda auction: None)
        views = [getattr(each, "window", each) for each in handed if not hasattr(each, "rt_bill")]
        return handed, [view.price_curves for view in views]

    (handed, before), (_, after) = curves("2030-01-01"), curves("2024-07-02")
    first = next(
        at for at, pair in enumerate(zip(before, after, strict=True)) if pair[0] != pair[1]
    )
    plan = [each for each in handed if not hasattr(each, "rt_bill")][first]
    assert f"{plan.times[0]:%d %H:%M}" == "01 13:00"


def test_bidders_see_a_flat_curve_where_no_earlier_offers_are_known():
    ladder = random_offers(2, start="2024-07-01")
    _, handed = spy_on(merit_order(ladder, series(), WITH_LOAD), bid=lambda auction: None)
    first, second = only(marketsim.Auction, handed)[:2]
    assert not any(curve.points for curve in first.window.price_curves)
    assert all(curve.points for curve in second.window.price_curves)


@pytest.mark.parametrize("pricing", ["marginal", pytest.param("average", marks=pytest.mark.slow)])
def test_every_strategy_runs_within_its_limits_and_below_foresight(pricing):
    changes = {"clock.days": 8, "loads.fleet.belief": {"history_days": 2, "points": 8}}
    scenario = merit_order(random_offers(3, days=12), series(days=11), changes, pricing=pricing)
    agents = [*BUILT_IN[1:], "bidder", "equilibrium", "best-response"]
    result = marketsim.compare(scenario, agents, late_signal=False)
    gains = result.comparison.query("metric == 'load_gain'").set_index("agent")["mean"]
    assert gains["bi"] > gains["greedy"]
    assert result.summary["clipped_actions"] == 0
    assert (result.daily.load_gain <= result.daily.foresight_gain + 0.5).all()


def test_offers_may_be_a_dataframe_that_is_written_beside_the_scenario():
    ladder = random_offers(4)
    from_file = merit_order(ladder, series())
    scenario = marketsim.load_scenario(from_file, {"real_time.offers": ladder})
    scenario.to_toml("copy.toml")
    expected = marketsim.run(from_file).periods
    for each in (scenario, "copy.toml"):
        pd.testing.assert_frame_equal(marketsim.run(each).periods, expected)
    assert 'offers = "copy-offers.csv"' in scenario.to_toml("copy.toml")
    with pytest.raises(InputError, match=r"real_time\.offers: a result or a dump keeps only"):
        marketsim.run(marketsim.run(scenario).scenario)


def test_a_result_records_the_hash_of_its_offers():
    hashes = [marketsim.run(merit_order(random_offers(seed))).summary for seed in (1, 1, 2)]
    same, again, other = (each["files_sha256"]["real_time.offers"] for each in hashes)
    assert same == again != other


@pytest.mark.parametrize(("pricing", "mean"), [("average", 62.18), ("marginal", 102.97)])
def test_germany(shared, pricing, mean):
    scenario = marketsim.load_scenario(shared / "data/germany.toml", {"real_time.pricing": pricing})
    result = marketsim.run(scenario, record="summary")
    assert len(result.periods) == 2692
    assert result.periods.rt_price.mean() == pytest.approx(mean, abs=0.005)
    assert result.periods.balancing_cost.sum() == pytest.approx(19_749_880.86, abs=0.005)
    assert any("fell short in 1 of 2,692 periods" in note for note in result.notes)


@pytest.mark.slow
def test_bi_beats_greedy_in_germany(shared):
    options = {"baseline": "greedy", "yardsticks": False, "late_signal": False}
    result = marketsim.compare(shared / "data/germany.toml", "bi", **options)
    assert result.comparison.verdict[0] == "win"
