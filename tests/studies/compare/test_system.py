"""The system's saving, and verdicts that cannot be won by harming the system."""

import numpy as np
import pandas as pd
import pytest
from balancing import PLANTS, Erratic, Grasping, merit_order, offers, random_offers
from scipy.integrate import trapezoid
from small_markets import S_CURVE, another_load, flat, generator, market, report_of, series, unit

import marketsim
from marketsim import Bid

TEN_DAYS = {"clock.days": 10}
RULES = [
    {"rule": "proportional"},
    {"rule": "premium"},
    {"rule": "slope", "slope": 0.5, "price_cap": 80},
    {"rule": "curve", "points": [[x, spread + 9] for x, spread in S_CURVE]},
    {"rule": "replay", "points": S_CURVE, "beyond": "continue"},
    {"rule": "merit-order", "offers": "offers.csv"},
    {"rule": "merit-order", "offers": "offers.csv", "pricing": "average"},
]


def means(result):
    return pd.concat([result.comparison, result.breakdown]).set_index("metric")["mean"]


def plain(result):
    return " ".join(str(result).split())


def random_market(seed):
    """Seeds 0 to 41 go through every rule, settlement and way of clearing."""
    rng, rule = np.random.default_rng(seed), RULES[seed % 7]
    step, minutes = [(60, 60), (30, 30), (15, 60)][rng.integers(3)]
    data = series(step=step, seed=seed)
    data["da_volume"] *= step / 60 / 8
    data["rt_price"] = data.da_price + rng.normal(0, 60, len(data))
    random_offers(seed).to_csv("offers.csv", index=False)
    clearing = [{}, {"slope": 0.4}, {"clearing": "auction", "value_of_lost_load": 900}][seed // 14]
    settlement = {"settlement": ["single", "dual"][seed // 7 % 2], "settlement_minutes": minutes}
    changes = {
        "seed": seed,
        "clock.days": 2,
        "clock.step_minutes": step,
        "day_ahead": {"price_cap": 300, "price_floor": -300} | clearing,
        "real_time": rule | settlement,
        "loads": [
            another_load("fleet", window=["21:00", "03:00"]),
            another_load("other", agent="greedy"),
        ],
        "generators": [*PLANTS, generator("dear", 40, 300, agent=Grasping)],
        "renewables": [unit("wind", kind="wind", capacity=40, agent=Erratic)],
        "batteries": [unit("store", power=10, capacity=15, agent=Erratic)],
    }
    return market(changes, data), data, minutes // step


def marginal_costs(scenario, periods, data):
    """h at 4,001 points from 0 to x, from the rule's formula."""
    keys, rows = scenario.real_time, periods.merge(data[["time", "rt_price"]], on="time")
    price, volume, m, x, recorded = (
        rows[[name]].to_numpy()
        for name in ("da_price", "da_volume", "background_imbalance", "net_imbalance", "rt_price_y")
    )
    x = x * np.linspace(1e-7, 1, 4001)

    def f(at):
        xs, spreads = np.array(keys.points).T
        beyond = (at - 80).clip(min=0) * 0.5 + (at + 80).clip(max=0) * 0.25
        return np.interp(at, xs, spreads) + beyond * (keys.beyond == "continue")

    formulas = {
        "proportional": lambda: price + abs(price) * x / volume,
        "premium": lambda: abs(price) * x / volume,
        "slope": lambda: (price + 0.5 * x).clip(max=80),
        "curve": lambda: price + f(x),
        "replay": lambda: recorded + f(x) - f(m),
    }
    return formulas[keys.rule](), x


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed % 6 > 0)) for seed in range(42)]
)
def test_energy_and_money_balance_and_the_savings_add_up_to_the_systems(seed):
    scenario, data, steps = random_market(seed)
    options = {"record": "full", "yardsticks": False, "late_signal": False}
    agent = [Erratic, Grasping][seed % 2]
    result = marketsim.compare(scenario, {"x": agent}, loads=["fleet", "a"], **options)
    found, costs = means(result), {}
    for label, ledger in result.ledger.groupby("agent"):
        periods = result.periods[result.periods.agent == label].reset_index(drop=True)
        ledger = ledger.assign(deviation=ledger.metered - ledger.scheduled - ledger.activated)
        amounts = ["scheduled", "metered", "activated", "da_bill", "rt_bill", "balancing_bill"]
        assert ledger.groupby("time")[amounts].sum().abs().max().max() < 1e-6
        rows = ledger[ledger.participant != "operator"]
        sums = rows.groupby("time").sum(numeric_only=True)
        np.testing.assert_allclose(sums.deviation, periods.net_imbalance, atol=1e-6)
        np.testing.assert_allclose(
            sums.lost_load_cost, periods.unserved_energy * (900 if seed >= 28 else 300), atol=1e-6
        )
        assert (sums.activated.abs().to_numpy() <= periods.net_imbalance.abs() + 1e-6).all()
        charge = 7.5 + np.cumsum(
            [e * 0.9 ** (np.sign(e) / 2) for e in rows.metered[rows.participant == "store"]]
        )
        assert -1e-6 <= charge.min() <= charge.max() <= 15 + 1e-6

        if scenario.real_time.settlement == "dual":
            table = rows.pivot(index="time", columns="participant", values=["deviation", "rt_bill"])
            table = table.groupby(np.arange(len(table)) // steps).sum()
            price = periods.da_price.groupby(np.arange(len(periods)) // steps).mean()
            assert (table.rt_bill >= table.deviation.mul(price, axis=0) - 1e-6).all().all()

        if not scenario.real_time.is_merit_order:
            integral = trapezoid(*marginal_costs(scenario, periods, data))
            np.testing.assert_allclose(periods.balancing_cost, integral, rtol=1e-5, atol=0.01)
        units = rows[~rows.participant.str.startswith("utility")].groupby("time").scheduled.sum()
        recorded = data.set_index("time").da_price[units.index]
        bought = (recorded + (scenario.day_ahead.slope or 0) * units / 2) @ units * (seed < 28)
        own = rows[["shortfall_cost", "production_cost", "lost_load_cost"]].sum().sum()
        own -= (charge[-1] - 7.5) * periods.da_price.mean()
        offered = sums.balancing_bill.sum()  # which under average pricing is at their own prices
        costs[label] = (bought + periods.balancing_cost.sum() + offered + own) / 2

    if seed % 7 != 5 and not any("above every running plant" in note for note in result.notes):
        assert found.system_saving == pytest.approx(costs["passive"] - costs["x"], abs=1e-5)
    assert result.savings["mean"].sum() == pytest.approx(found.system_saving, abs=1e-5)
    assert found["day_ahead_saving":"lost_load_saving"].sum() == pytest.approx(found.system_saving)
    assert found.filter(like="gain_from").sum() == pytest.approx(found.load_gain)


def test_a_cheaper_balancer_saves_the_system_the_difference_in_real_cost():
    changes = {"loads": [], "generators": [generator("gas", 100, 90)], **TEN_DAYS}
    scenario = merit_order(offers(("up", 200, 50)), flat(60, imbalance=30, days=12), changes)
    found = means(marketsim.compare(scenario, "balancer", loads="gas"))
    assert (found.load_gain, found.system_saving) == (0, 24 * 30 * (200 - 90))
    assert (found.balancing_saving, found.own_cost_saving) == (24 * 30 * 200, -24 * 30 * 90)


def test_a_fleet_that_triples_the_imbalance_costs_the_system_what_it_brings_the_operator():
    keys = {"count": 16, "energy": 40, "max_power": 40, "window": ["12:00", "14:00"]}
    keys |= {"shortfall": {"linear": 300}, "belief": {"values": [-20, 20]}}
    result = marketsim.compare(market(TEN_DAYS, flat(imbalance=[20, -20], days=12), **keys), "bi")
    found = means(result)
    assert found.operator_saving == pytest.approx(3200)
    assert (found.system_saving, found.balancing_saving) == pytest.approx((-1600, -1600))
    assert "The system loses 1,600 EUR/day." in plain(result)


class Hoard(marketsim.Agent):
    def bid_day_ahead(self, auction):
        return [Bid(period=0, energy=auction.window.max_energy, price=auction.price_cap)]

    def act(self, obs):
        return obs.limit


@pytest.mark.parametrize(("stated", "value"), [(None, 4000), (10_000, 10_000)])
def test_a_blackout_counts_against_whoever_is_cut(stated, value):
    changes = TEN_DAYS | {"generators": [generator("plant", 100, 30)]}
    changes["day_ahead"] = {"clearing": "auction", "value_of_lost_load": stated}
    keys = {"energy": 10, "window": ["12:00", "13:00"], "shortfall": {"linear": 5000}}
    result = marketsim.compare(market(changes, flat(0, 100, 40, days=12), **keys), [Hoard])
    found, more_cut = means(result), 20 - 100 / 11
    assert found.utilities_saving == pytest.approx(200 - (value - 4000) * more_cut)
    assert found.lost_load_saving == pytest.approx(-15 * value)
    assert "Hoard is not a triple win" in plain(result)
    assert f"More demand is cut, worth {15 * value:,} EUR/day." in plain(result)


def test_a_blackout_that_pays_under_the_users_keys_is_named_beside_the_verdict():
    changes = TEN_DAYS | {"generators": [generator("plant", 100, 30)]}
    changes["day_ahead"] = {"clearing": "auction", "value_of_lost_load": 200}
    keys = {"energy": 10, "window": ["12:00", "13:00"], "shortfall": {"linear": 5000}}
    text = plain(marketsim.compare(market(changes, flat(0, 100, 40, days=12), **keys), [Hoard]))
    assert "More demand is cut, worth 3,000 EUR/day." in text
    assert "value_of_lost_load is below the price cap" in text


class Shift(marketsim.Agent):
    """Takes 5 MWh less in the first period, and makes up for `share` of it in the second."""

    def __init__(self, share=1.0):
        self.share = share

    def act(self, obs):
        return obs.scheduled + (-5, 5 * self.share, 0, 0)[obs.period]


def test_a_triple_win_that_saves_the_system_says_how_much():
    result = marketsim.compare(market(TEN_DAYS, flat(imbalance=[-20, 20], days=12)), [Shift])
    assert f"Shift is a triple win. The system saves {2 * 0.25 * (400 - 225)} EUR/day." in plain(
        result
    )
    assert "System's saving" in plain(result)
    assert "System&#39;s saving" in report_of(result)


class Follow(marketsim.Agent):
    """Leaves 10 MWh unmet in the period in which the price is high."""

    def act(self, obs):
        return obs.scheduled - 10 * (obs.price() >= 300)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (250, "but a loss to the system, whose cost rises by 390 EUR/day."),
        (211, "but only a transfer"),
    ],
)
def test_a_triple_win_at_the_systems_expense_is_called_so(value, words):
    # The load is paid the day-ahead price of 300, and displaces offers that mostly cost less.
    ladder = offers(("up", 200, 44), ("up", 310, 10))
    data = flat(price=[50] * 9 + [300] + [50] * 14, imbalance=[0] * 9 + [45] + [0] * 14, days=12)
    changes = TEN_DAYS | {"loads.fleet.shortfall": {"linear": value}}
    result = marketsim.compare(merit_order(ladder, data, changes), [Follow])
    assert means(result).system_saving == 9 * 200 + 310 - 10 * value
    assert f"Follow is a triple win, {words}" in plain(result)


class Late(marketsim.Agent):
    def bid_day_ahead(self, auction):
        return []

    def act(self, obs):
        return obs.limit


@pytest.mark.parametrize(
    ("rule", "amount"),
    [({"rule": "premium"}, "5,000"), ({"rule": "curve", "points": [[0, -8], [900, 0]]}, "800")],
)
def test_a_gain_from_cheap_real_time_energy_is_not_put_down_to_cheaper_hours(rule, amount):
    keys = {"energy": 100, "max_power": 10, "window": ["08:00", "18:00"]}
    notes = " ".join(marketsim.compare(market({"real_time": rule}, flat(), **keys), [Late]).notes)
    assert f"With Late, {amount} EUR/day of the gain from cheaper hours is from no other" in notes
    assert ("real-time energy is about free" in notes) == (rule["rule"] == "premium")
    assert "no other" not in " ".join(marketsim.compare(market({}, flat(), **keys), [Late]).notes)


@pytest.mark.parametrize("schedule", [{"column": "plan"}, [7.5] * 10])
def test_a_gain_from_a_baseline_that_buys_too_little_is_explained(schedule):
    keys = {"energy": 100, "max_power": 20, "window": ["08:00", "18:00"], "schedule": schedule}
    data = flat().assign(plan=np.resize([5] * 24 + [15] * 24, 144))
    changes = {"clock.days": 2, "real_time.slope": 0, "loads.fleet.shortfall": {"linear": 300}}
    result = marketsim.compare(market(changes, data, **keys), "bi")
    assert means(result).load_gain == pytest.approx(6250)
    assert any("The schedule of 'fleet' gives less than its energy" in it for it in result.notes)
    assert any("only from meeting that demand, in EUR/day: bi 6,250" in it for it in result.notes)


def test_a_note_on_unmet_energy_names_the_load_that_lacks_it():
    seller = generator("plant", 110, 30, agent="merchant", params={"markup": 100})
    changes = {"generators": [seller], "day_ahead.clearing": "auction", "real_time.slope": 0}
    keys = {"agent": "greedy", "energy": 10, "window": ["12:00", "13:00"]}
    scenario = market(changes, flat(volume=100), **keys, shortfall={"linear": 100})
    notes = marketsim.compare(scenario, "merchant", loads="plant").notes
    (note,) = (note for note in notes if "unmet" in note)
    assert "10.00 MWh/day more goes unmet outside the study, at 'fleet'" in note
    assert "gains include" not in note


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {},
            "an exact signal of the current imbalance, the price rule slope (0.5, single "
            "settlement) and the data as given.",
        ),
        (
            {"loads.fleet.signal": {"kind": "noisy", "std": 30}},
            "a noisy signal of the imbalance (std 30 MWh)",
        ),
        (
            {"loads.fleet.signal": {"kind": "lagged", "periods": 2, "of": "net"}},
            "a signal of the net imbalance 2 periods late",
        ),
        ({"imbalance.std": 9}, "and synthetic imbalances beside the given data."),
    ],
)
def test_a_verdict_states_its_assumptions(changes, words):
    result = marketsim.compare(market(changes, count=2), "greedy", late_signal=False)
    assert words in plain(result)


def test_so_do_sweeps_and_tournaments_with_the_systems_saving():
    scenario = marketsim.load_scenario("realistic", TEN_DAYS)
    swept = marketsim.sweep(scenario, "greedy", {"real_time.slope": [0.3, 1]}, yardsticks=False)
    assert "and synthetic data, except as varied." in plain(swept)
    assert "System's" in plain(swept)
    ranked = marketsim.tournament("greedy", {"one": scenario}, yardsticks=False)
    assert "This assumes an exact signal of the current imbalance" in plain(ranked)
    assert "System&#39;s saving" in report_of(ranked)


@pytest.mark.slow
def test_denmark(shared):
    scenario = marketsim.load_scenario(shared / "data/denmark.toml")
    found = means(marketsim.compare(scenario, "bi", yardsticks=False, late_signal=False))
    assert found.system_saving == pytest.approx(4010, abs=5)
    late = marketsim.compare(marketsim.load_scenario(scenario, {"real_time.rule": "replay"}), "bi")
    assert late.late_signal["mean"][0] == pytest.approx(2158, abs=1)
    assert late.late_signal.verdict[1] == "not distinguishable"
