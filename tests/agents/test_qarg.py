import numpy as np
import pytest
from marketsim.agents._solvers import sharing
from marketsim.agents._solvers.row_generation import master_problem
from marketsim.agents._solvers.row_generation.cutting_problem import deepest_cuts
from marketsim.agents.qarg import QARG
from problems import (
    bill,
    constraint_grid,
    expected_cost,
    generated,
    grid_lp_objective,
    observe,
    tree_optimum,
    window_of,
)
from small_markets import market

import marketsim


def planned(problem):
    agent = QARG()
    agent.plan(window_of(problem))
    return agent


def value(solution, period, state):
    return (
        solution.theta[period] + solution.alpha[period] * state + solution.beta[period] * state**2
    )


def solve_with(monkeypatch, options):
    """Change HiGHS's options, and forget the plans that were made without them."""
    monkeypatch.setattr(master_problem, "_OPTIONS", master_problem._OPTIONS | options)
    monkeypatch.setattr(sharing, "STORE", sharing.Store(0))


def certain(problem):
    return problem | {"values": [np.dot(problem["values"], problem["weights"])], "weights": [1]}


@pytest.mark.parametrize("seed", range(25))
def test_no_constraint_is_violated_on_a_dense_grid(seed):
    problem = generated(seed, periods=1 + seed % 10)
    solution = planned(problem).solution
    s, p, bills = constraint_grid(problem, step=0.25)
    worst = max(
        np.max(value(solution, i, s) - g - value(solution, i + 1, s - p))
        for i, g in enumerate(bills)
    )
    assert worst <= solution.violation + 1e-8
    assert solution.violation < 1e-3


@pytest.mark.parametrize("seed", range(8))
def test_the_objective_matches_an_lp_on_the_grid(seed):
    problem, step = generated(seed, periods=3), 0.5
    solution = planned(problem).solution
    # Between grid points each period's bill, and the shortfall cost, can dip by curvature·step².
    steepest = max(curve.slope for curve in window_of(problem).price_curves)
    dip = (3 * steepest + problem["quadratic"]) * step**2
    assert -1e-3 <= grid_lp_objective(problem, step) - solution.objective <= dip + 1e-3


@pytest.mark.parametrize("seed", range(25))
def test_objective_and_bound_enclose_the_cost_without_uncertainty(seed):
    problem = generated(seed, periods=1 + seed % 10)
    solution, optimum = planned(problem).solution, tree_optimum(certain(problem))
    assert solution.objective == pytest.approx(optimum, abs=0.01)
    assert optimum - 0.01 <= solution.bound <= optimum + 0.5


def test_only_the_mean_of_the_belief_matters():
    problem = generated(3, periods=6)
    assert planned(problem).solution.alpha == pytest.approx(
        planned(certain(problem)).solution.alpha
    )


@pytest.mark.parametrize("seed", range(20))
def test_cutting_problems_are_solved_globally_even_when_not_concave(seed):
    rng = np.random.default_rng(seed)
    values, limit = rng.normal(size=(31, 3)), rng.choice([0.3, 1])
    linear, quadratic = rng.normal(size=30), rng.uniform(0, 2, 30)
    cuts = deepest_cuts(values, linear, quadratic, limit)

    def violation(i, s, p):
        here, after = (np.polynomial.Polynomial(values[j]) for j in (i, i + 1))
        return here(s) - after(s - p) - linear[i] * p - quadratic[i] * p**2

    s, p = np.meshgrid(np.linspace(0, 1, 101), np.linspace(0, limit, 31))
    for i, (state, action, deepest) in enumerate(zip(*cuts, strict=True)):
        assert 0 <= action[0] <= min(limit, state) + 1e-12 <= 1 + 1e-12
        assert deepest == pytest.approx(violation(i, state, action[0]))
        assert deepest >= violation(i, s, p)[p <= s].max() - 1e-12


@pytest.mark.parametrize("seed", range(10))
def test_decisions_minimise_the_bill_plus_the_next_value(seed):
    problem = generated(seed)
    agent, remaining = planned(problem), 0.7 * problem["energy"]
    chosen = agent.act(observe(window_of(problem), 1, remaining, -20))
    energy = np.append(np.linspace(0, min(remaining, problem["max_energy"]), 2001), chosen)
    total = bill(problem, 1, -20, energy) + value(agent.solution, 2, remaining - energy)
    assert total[-1] <= total.min() + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_the_policy_does_not_hang_on_the_solvers_path(seed, monkeypatch):
    problem = generated(seed, periods=5)
    usual = expected_cost(problem, QARG())
    primal_simplex = {"simplex_strategy": 4, "random_seed": 7, "simplex_scale_strategy": 2}
    solve_with(monkeypatch, primal_simplex)
    assert expected_cost(problem, QARG()) == pytest.approx(usual, abs=0.5)


def test_a_failed_warm_start_is_solved_afresh(monkeypatch):
    problem = generated(2)
    usual = planned(problem).solution.objective
    solve_with(monkeypatch, {"simplex_iteration_limit": 2})
    assert planned(problem).solution.objective == pytest.approx(usual, abs=0.01)


@pytest.mark.parametrize(
    "extreme",
    [
        {"energy": 0.0},
        {"energy": 1e-3},
        {"energy": 60_000.0, "max_energy": 2800.0, "quadratic": 1000.0},
        {"linear": 1e6},
        {"da_price": np.zeros(10), "rule": "proportional", "linear": 0.0, "quadratic": 0.0},
    ],
)
def test_converges_at_any_scale(extreme):
    solution = planned(generated(5, periods=10) | extreme).solution
    assert solution.objective == pytest.approx(solution.bound, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_converges_when_a_crumb_of_demand_remains(seed):
    problem = generated(seed, periods=12) | {"energy": 3e-7}
    selling_it_all = sum(bill(problem, i, certain(problem)["values"][0], 0) for i in range(12))
    assert planned(problem).solution.objective == pytest.approx(selling_it_all, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_converges_when_demand_exactly_fills_the_window(seed):
    full = {"energy": 600.0, "max_energy": 50.0, "linear": 1e4, "quadratic": 100.0}
    problem = certain(generated(seed, periods=12) | full)
    solution = planned(problem).solution
    forced = sum(bill(problem, i, problem["values"][0], 50) for i in range(12))
    assert solution.objective - 0.01 <= forced <= solution.bound + 0.01
    assert solution.objective == pytest.approx(forced, rel=1e-3)


def test_a_quadratic_cannot_see_where_demand_stops_fitting():
    """The documented limit: on a short grid QARG waits too long, whatever a shortfall costs."""
    problem = generated(0, periods=3) | {
        "rule": "slope",
        "slope": 0.1,
        "da_price": [50, 50, 50],
        "values": [-300, 300],
        "weights": [0.5, 0.5],
        "energy": 60.0,
        "max_energy": 25.0,
        "linear": 1e4,
    }
    assert planned(problem).act(observe(window_of(problem), 0, 60, 300)) < 60 - 2 * 25


def test_iterations_and_bound_reach_the_plans_table():
    plans = marketsim.run(market(agent="qarg")).plans
    assert list(plans.time.dt.strftime("%d %H")) == ["01 09", "02 09", "03 09"]
    assert (plans.iterations > 1).all()
    assert (plans.bound - plans.objective).between(-1e-3, 0.5).all()
