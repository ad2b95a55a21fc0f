"""Many loads at once, the equilibrium strategy, and what departing from it is worth."""

import itertools

import numpy as np
import pytest
from marketsim.agents._solvers.bill import bill as crowd_bill
from marketsim.agents.best_response import BestResponse
from marketsim.agents.equilibrium import Equilibrium
from problems import bill, curve_of, curved, generated, observe, shortfall, window_of
from small_markets import S_CURVE, account, another_load, market, only, spy_on

import marketsim
from marketsim import InputError, Observation, Window


def test_no_load_sees_anothers_decision():
    _, handed = spy_on(market(count=3), lambda obs: obs.rng.uniform(0, obs.limit))
    seen = np.reshape(
        [(obs.imbalance, obs.price(5)) for obs in only(Observation, handed)], (-1, 3, 2)
    )
    assert (seen == seen[:, :1]).all()


def test_the_number_of_open_windows_is_public():
    loads = [another_load("a", count=2, window=["08:00", "11:00"]), another_load("b")]
    _, handed = spy_on(market({"loads": loads, "clock.days": 1}))
    others = [window.peers for window in only(Window, handed)]
    assert others == [(1, 1, 2), (1, 1, 2), (2, 0, 0, 0, 0)]


@pytest.mark.parametrize("changes", [{}, {"real_time": {"rule": "curve", "points": S_CURVE}}])
def test_alone_the_equilibrium_is_bi(changes):
    ledgers = [marketsim.run(market(changes), agent=each).ledger for each in ("bi", "equilibrium")]
    assert ledgers[0].equals(ledgers[1])
    told = marketsim.run(market(changes, count=2, agent="equilibrium", params={"loads": 1}))
    assert account(told, "fleet-1").metered.equals(
        account(marketsim.run(market(changes), agent="bi")).metered
    )


def test_the_cournot_quantity_of_one_period():
    # Each of 4 loads: 50 + 0.5·(−60 + 4δ) + 0.5·δ = 40, the worth of the energy, at δ = 8.
    problem = generated(0, periods=1) | {"rule": "slope", "slope": 0.5, "da_price": [50]}
    problem |= {"schedule": [10], "energy": 40, "max_energy": 40, "linear": 40, "quadratic": 0}
    window, agent = window_of(problem, peers=(3,)), Equilibrium()
    agent.plan(window)
    assert agent.act(observe(window, 0, 40, -60)) == pytest.approx(18)


@pytest.mark.parametrize("seed", range(12))
def test_what_a_crowd_minimises_has_each_loads_own_marginal_bill(seed):
    problem, rng = curved(seed), np.random.default_rng(seed)
    imbalance, deviation = rng.normal(0, 40, 50), rng.normal(0, 8, 50)
    ends = [deviation - 1e-6, deviation + 1e-6]
    shared = [crowd_bill(curve_of(problem, 0), imbalance, end, 5) for end in ends]
    own = [
        bill(problem, 0, imbalance + 4 * deviation, problem["schedule"][0] + end) for end in ends
    ]
    np.testing.assert_allclose(shared[1] - shared[0], own[1] - own[0], rtol=1e-3, atol=1e-9)


def costs_among_others(problem, crowd, missed=0):
    """One load's expected cost: in equilibrium, as `best-response`, and by exhaustive search.

    In the first `missed` periods it takes nothing, and so falls behind the others.
    """
    periods, total = len(problem["schedule"]), problem["energy"]
    window = window_of(problem, peers=(crowd - 1,) * periods)
    others = Equilibrium()
    others.plan(window)
    outcomes = list(zip(problem["values"], problem["weights"], strict=True))
    grid = np.arange(0, total + 0.01, 0.125)

    def felt(period, theirs, imbalance):
        taken = others.act(observe(window, period, theirs, imbalance))
        return theirs - taken, imbalance + (crowd - 1) * (taken - problem["schedule"][period])

    def searched(period, theirs):
        if period == periods:
            return shortfall(problem, grid)
        moves = np.flatnonzero(grid <= problem["max_energy"] * (period >= missed))
        rest, value = np.arange(len(grid))[:, None] - moves, 0
        for imbalance, weight in outcomes:
            left, net = felt(period, theirs, imbalance)
            later = np.where(rest >= 0, searched(period + 1, left)[rest.clip(0)], np.inf)
            value += weight * (bill(problem, period, net, grid[moves]) + later).min(axis=1)
        return value

    def played(agent):
        expected = 0
        for path in itertools.product(outcomes, repeat=periods):
            agent.plan(window)
            own, theirs, cost = total, total, 0
            for period, (imbalance, _) in enumerate(path):
                taken = agent.act(observe(window, period, own, imbalance)) * (period >= missed)
                theirs, net = felt(period, theirs, imbalance)
                own, cost = own - taken, cost + bill(problem, period, net, taken)
            expected += np.prod([weight for _, weight in path]) * (cost + shortfall(problem, own))
        return expected

    return played(Equilibrium()), played(BestResponse()), searched(0, total)[-1]


@pytest.mark.parametrize("seed", range(5))
def test_under_a_linear_price_no_departure_pays(seed):
    problem = generated(seed, periods=3, outcomes=2) | {"rule": "slope", "slope": 0.5}
    staying, departing, best = costs_among_others(problem, 4)
    assert staying <= best + 0.01
    assert departing == pytest.approx(staying, abs=1)


@pytest.mark.parametrize("seed", [1, 4, 30, 45])
def test_nor_does_one_under_a_curve(seed):
    """In the last two it would, if a dual price could be better than the day-ahead one."""
    staying, departing, best = costs_among_others(curved(seed, outcomes=2), 4)
    assert staying <= best + 1
    assert departing == pytest.approx(best, abs=1.5)


@pytest.mark.parametrize("seed", [2, 4, 8, 11])
def test_for_a_load_that_has_fallen_behind_departing_pays_and_the_best_response_finds_it(seed):
    staying, departing, best = costs_among_others(curved(seed, outcomes=2), 4, missed=1)
    assert staying - best > 10
    assert departing == pytest.approx(best, abs=1.5)


@pytest.mark.parametrize(
    ("count", "agent", "squares", "gain"),
    [
        (4, "bi", 4184, -128),
        (4, "equilibrium", 3785, 1480),
        pytest.param(16, "equilibrium", 2590, 107, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_the_crowding_table(count, agent, squares, gain):
    """The reference figures are from a prototype, on other draws."""
    result = marketsim.compare(
        marketsim.load_scenario("crowding", {"loads.fleet.count": count}), agent, late_signal=False
    )
    ours = result.comparison.set_index("metric")["mean"]
    passive = result.summary["passive"]["mean_squared_imbalance"]
    assert passive - ours["imbalance_reduction"] == pytest.approx(squares, rel=0.12)
    # Two samples differ by up to √2 times the margin of one.
    margin = np.sqrt(2) * (result.comparison.high[0] - ours["load_gain"])
    assert ours["load_gain"] == pytest.approx(gain * count, abs=margin)
    assert result.comparison.verdict[0] == ("win" if gain > 0 else "loss")


@pytest.mark.slow
def test_eight_bi_loads_lose_where_eight_in_equilibrium_gain():
    result = marketsim.compare("crowding", ["bi", "equilibrium"], late_signal=False)
    loads = result.savings.query("role == 'load'").set_index("agent")
    assert len(loads) == 16
    assert (loads.high["bi"] < -5000).all()
    assert (loads["mean"]["equilibrium"] > 350).all()
    cut = result.comparison.set_index(["agent", "metric"])["mean"]["equilibrium"]
    assert cut["imbalance_reduction"] > 0.6 * result.summary["passive"]["mean_squared_imbalance"]


def test_a_crowd_must_include_the_load():
    with pytest.raises(InputError, match="at least 1"):
        marketsim.run(market(agent="equilibrium", params={"loads": 0}))
