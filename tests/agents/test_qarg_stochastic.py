import numpy as np
import pytest
from marketsim.agents._solvers.problem import Problem
from marketsim.agents._solvers.row_generation.response import Response
from marketsim.agents._solvers.row_generation.scaled_window import ScaledWindow
from marketsim.agents.qarg import QARG
from marketsim.agents.qarg_stochastic import StochasticQARG
from numpy.polynomial.polynomial import polyval
from problems import bill, expected_cost, generated, tree_optimum, window_of
from small_markets import seeds


def solution_of(problem, kind=StochasticQARG):
    agent = kind()
    agent.plan(window_of(problem))
    return agent.solution


def searched(linear, quadratic, later, limit, states):
    """The best action and its cost for each state and imbalance, by trying 2,001 actions."""
    actions = np.minimum(states, limit)[:, None, None] * np.linspace(0, 1, 2001)
    costs = (linear[:, None] + quadratic * actions) * actions
    costs += polyval(states[:, None, None] - actions, later)
    return actions[np.arange(len(states))[:, None], 0, costs.argmin(-1)], costs.min(-1)


def random_values(seed):
    rng = np.random.default_rng(seed)
    window = window_of(generated(seed))
    values = rng.normal(0, 1000, (5, 3))
    values[:, 2] = np.abs(values[:, 2]) * (rng.random(5) > 0.3)
    return ScaledWindow(Problem.of(window), averaged=False), values


@pytest.mark.parametrize("seed", range(20))
def test_cuts_are_exact(seed):
    window, values = random_values(seed)
    cuts = Response(window, values).deepest_cuts()
    for i, (state, action, deepest) in enumerate(zip(*cuts, strict=True)):
        states = np.append(np.linspace(0, 1, 101), state)
        linear, quadratic = window.linear[i], window.quadratic[i]
        _, costs = searched(linear, quadratic, values[i + 1], window.limit, states)
        violations = polyval(states, values[i]) - costs @ window.weights
        assert deepest == pytest.approx(violations[-1], abs=1e-3)
        assert deepest >= violations.max() - 1e-9
        assert ((action >= -1e-12) & (action <= min(state, window.limit) + 1e-12)).all()
        taken = (linear + quadratic * action) * action + polyval(state - action, values[i + 1])
        assert taken == pytest.approx(costs[-1], abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_visited_states_match_every_path_followed_to_its_end(seed):
    window, values = random_values(seed)
    states, odds = np.ones(1), np.ones(1)
    for i, moments in enumerate(Response(window, values).visited_states()):
        assert moments == pytest.approx([1, odds @ states, odds @ states**2], abs=5e-3)
        actions, _ = searched(
            window.linear[i], window.quadratic[i], values[i + 1], window.limit, states
        )
        states, odds = (states[:, None] - actions).ravel(), np.outer(odds, window.weights).ravel()


@pytest.mark.parametrize("seed", seeds(25, quick=7))
def test_the_objective_is_a_lower_bound_on_the_optimum(seed):
    problem = generated(seed, periods=1 + seed % 4)
    solution, optimum = solution_of(problem), tree_optimum(problem)
    assert solution.violation < 1e-3
    assert solution.objective <= optimum + 1e-3 <= expected_cost(problem, StochasticQARG()) + 2e-3


def test_it_values_the_spread_that_the_published_algorithm_ignores():
    # One period, and the whole demand can be sold back or taken: the optimum is worked by hand.
    problem = generated(0, periods=1) | {
        "rule": "slope",
        "slope": 1.0,
        "da_price": [50],
        "schedule": [50],
        "values": [-20, 20],
        "weights": [0.5, 0.5],
        "energy": 100.0,
        "max_energy": 100.0,
        "linear": 50.0,
        "quadratic": 0.0,
    }
    by_hand = np.mean([bill(problem, 0, m, 50 - m / 2) + 50 * (50 + m / 2) for m in (-20, 20)])
    assert by_hand == 2400
    assert solution_of(problem).objective == pytest.approx(by_hand, abs=0.01)
    assert solution_of(problem, QARG).objective == pytest.approx(2500, abs=0.01)


@pytest.mark.parametrize(
    "extreme",
    [
        {"energy": 0.0},
        {"energy": 3e-7},
        {"energy": 600.0, "max_energy": 60.0, "linear": 1e4, "quadratic": 100.0},
        {"energy": 60_000.0, "max_energy": 2800.0, "quadratic": 1000.0},
        {"linear": 1e6},
        {"da_price": np.zeros(10), "rule": "proportional", "linear": 0.0, "quadratic": 0.0},
    ],
)
def test_converges_at_any_scale(extreme):
    solution = solution_of(generated(5, periods=10) | extreme)
    assert solution.violation <= 1e-3 + 1e-8 * abs(solution.objective)
    assert solution.objective <= solution.bound + 1e-3


def test_a_price_that_exactly_equals_the_later_one_is_no_special_case():
    free = {"rule": "slope", "slope": 0, "da_price": [0], "linear": 0.0, "quadratic": 0.05}
    problem = generated(0, periods=1) | free | {"energy": 41.0, "max_energy": 50.0}
    solution = solution_of(problem)
    assert (solution.objective, solution.violation) == pytest.approx((0, 0), abs=1e-4)
