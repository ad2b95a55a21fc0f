"""The strategies where the bill is not a convex quadratic, against exhaustive search."""

import numpy as np
import pytest
from marketsim.agents.bi import BI
from marketsim.agents.greedy import Greedy
from marketsim.agents.passive import Passive
from marketsim.agents.qarg import QARG
from marketsim.agents.qarg_stochastic import StochasticQARG
from problems import (
    bill,
    curved,
    expected_cost,
    generated,
    grid_values,
    observe,
    shortfall,
    window_of,
)
from small_markets import account, flat, market

import marketsim


def is_convex(problem):
    energy = np.linspace(0, problem["max_energy"], 200)
    return all(np.diff(bill(problem, 0, m, energy), 2).min() > -1e-9 for m in problem["values"])


def test_most_generated_bills_are_not_convex():
    assert sum(not is_convex(curved(seed)) for seed in range(40)) > 20


@pytest.mark.parametrize("seed", range(40))
def test_bi_is_as_good_as_exhaustive_search(seed):
    problem = curved(seed, periods=2 + seed % 3)
    best = grid_values(problem, step=1 / 16)[1][0][-1]
    gain = expected_cost(problem, Passive()) - best
    assert expected_cost(problem, BI()) - best <= 0.005 * min(abs(best), gain) + 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_bi_under_dual_pricing_with_a_linear_rule(seed):
    problem = generated(seed, periods=3) | {"dual": True}
    best = grid_values(problem, step=1 / 16)[1][0][-1]
    assert expected_cost(problem, BI()) - best <= 0.005 * abs(best) + 1e-6


def test_the_grid_agrees_with_the_exact_method_where_both_apply():
    for seed in range(10):
        line = generated(seed) | {"rule": "slope", "slope": 0.5}
        curve = line | {"rule": "curve", "points": np.array([[-1000, -500], [1000, 500]])}
        assert expected_cost(curve, BI()) == pytest.approx(expected_cost(line, BI()), abs=0.1)
        for agent in (Greedy(), QARG(), StochasticQARG()):
            assert expected_cost(curve, agent) == pytest.approx(expected_cost(line, agent), abs=0.5)


def test_bi_passes_a_local_minimum():
    # Each MWh is worth 60. The price steps from 50 to 55 for all of them after the tenth, so
    # taking 10 saves 100, taking 15 only 75, and taking 40 saves 200.
    problem = generated(0, periods=1) | {
        "rule": "curve",
        "points": np.array([[10, 0], [11, 5]]),
        "da_price": [50],
        "schedule": [0],
        "energy": 40,
        "max_energy": 40,
        "linear": 60,
        "quadratic": 0,
    }
    window, agent = window_of(problem), BI()
    agent.plan(window)
    assert agent.act(observe(window, 0, 40, 0)) == pytest.approx(40)
    assert agent.act(observe(window, 0, 15, 0)) == pytest.approx(10)


@pytest.mark.parametrize("seed", range(15))
def test_greedy_and_qarg_minimise_their_own_objectives_globally(seed):
    problem = curved(seed)
    window, remaining, rng = window_of(problem), problem["energy"], np.random.default_rng(seed)
    greedy, qarg = Greedy(), QARG()
    qarg.plan(window)
    alpha, beta = qarg.solution.alpha[1], qarg.solution.beta[1]
    objectives = {
        greedy: lambda left: shortfall(problem, left - problem["schedule"][1:].sum()),
        qarg: lambda left: alpha * left + beta * left**2,
    }
    for imbalance in rng.normal(0, 40, 5):
        for agent, later in objectives.items():
            chosen = agent.act(observe(window, 0, remaining, imbalance))
            energy = np.append(np.linspace(0, min(remaining, problem["max_energy"]), 5001), chosen)
            total = bill(problem, 0, imbalance, energy) + later(remaining - energy)
            assert total[-1] <= total.min() + 1e-3


def test_bi_keeps_its_schedule_when_dual_pricing_leaves_nothing_to_gain():
    data = flat(imbalance=np.random.default_rng(0).normal(0, 90, 144))
    fleet = account(marketsim.run(market({"real_time.settlement": "dual"}, data, agent="bi")))
    np.testing.assert_allclose(fleet.metered, fleet.scheduled, atol=1e-9)


@pytest.mark.parametrize("agent", ["bi", "bidder", "best-response"])
def test_a_demand_far_beyond_the_loads_power_can_be_planned(agent):
    scenario = market({"real_time.settlement": "dual"}, energy=1e9, max_power=1e-9, agent=agent)
    assert account(marketsim.run(scenario)).metered.between(0, 1e-9).all()
