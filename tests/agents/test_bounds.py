"""BI's bounds on the optimal expected cost, against other solvers."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from marketsim.agents._solvers.marginal_value.thinning import excess
from marketsim.agents.bi import BI
from problems import (
    bill,
    curved,
    expected_cost,
    generated,
    grid_values,
    observe,
    shortfall,
    tree_optimum,
    window_of,
)
from small_markets import account, flat, market, slow

import marketsim
from marketsim import Signal


def bounds(problem, **params):
    figures = BI(**params).plan(window_of(problem))
    return figures["lower_bound"], figures["upper_bound"]


@pytest.mark.parametrize("seed", range(12))
def test_they_enclose_the_optimum_of_the_whole_tree_to_the_cent(seed):
    problem = generated(seed, periods=1 + seed % 3)
    lower, upper = bounds(problem)
    assert lower <= tree_optimum(problem) <= upper + 0.05  # that solver may stop a little short
    assert upper - lower < 0.021


def test_with_few_knots_they_widen_and_still_enclose_the_optimum_and_bis_own_cost():
    widths = []
    for seed in range(25):
        problem = generated(seed, periods=4, outcomes=6) | {"rule": "slope", "slope": 2.4}
        lower, upper = bounds(problem, knots=16)
        exact, rough = (expected_cost(problem, each) for each in (BI(prune=False), BI(knots=16)))
        assert lower <= exact <= rough + 1e-6 <= upper
        widths.append(upper - lower)
    assert np.median(widths) > 0.5


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("knots", [16, 128])
def test_under_a_curve_they_enclose_what_exhaustive_search_finds(seed, knots):
    problem = curved(seed, periods=1 + seed % 3)
    lower, upper = bounds(problem, knots=knots)
    searched = grid_values(problem, step=1 / 16)[1][0][-1]
    least = min(searched, expected_cost(problem, BI(bounds=False)))
    assert lower <= least <= upper + (knots == 128) * 0.01


@pytest.mark.parametrize("make", [generated, curved])
@pytest.mark.parametrize("signal", [*slow(Signal(std=25.0)), Signal(lag=1, correlation=0.6)])
def test_with_a_poor_signal_they_are_for_a_load_that_acts_on_its_readings(make, signal):
    problem = make(5, periods=2) | {"linear": 300.0}
    window, agent = replace(window_of(problem), signal=signal), BI()
    figures, readings = agent.plan(window), signal.readings(window.belief)
    cost = 0.0
    for pair in itertools.product(zip(readings.values, readings.weights, strict=True), repeat=2):
        remaining, paid = problem["energy"], 0.0
        for period, (reading, _) in enumerate(pair):
            obs = observe(window, period, remaining, reading)
            remaining -= (energy := agent.act(obs))
            paid += obs.estimate.weights @ bill(problem, period, obs.estimate.values, energy)
        cost += pair[0][1] * pair[1][1] * (paid + shortfall(problem, remaining))
    assert figures["lower_bound"] <= cost <= figures["upper_bound"]
    assert figures["upper_bound"] - figures["lower_bound"] < (
        cost / 10 if make is curved else 0.021
    )


@pytest.mark.parametrize("energy", [0, 60, 500])
def test_with_nothing_uncertain_they_enclose_the_bill_in_the_table_of_plans(energy):
    data = flat(price=[30, 70, 55, 20, 90], imbalance=12)
    scenario = market(data=data, energy=energy, schedule=[10] * 4, belief={"values": [12]})
    result = marketsim.run(scenario, agent="bi")
    paid = account(result).eval("rt_bill + shortfall_cost").to_numpy().reshape(3, 24).sum(axis=1)
    assert (result.plans.lower_bound <= paid).all()
    assert (paid <= result.plans.upper_bound).all()
    assert (result.plans.upper_bound - result.plans.lower_bound < 0.021).all()


def test_the_error_of_dropping_a_knot_is_bounded_between_knots_too():
    # Against the chord from (0, 0) to (3, 3), V falls behind by 1/2 at s = 1, and 3/4 at s = 1.5.
    ends = np.array([0, 3.0])
    least, most = excess(np.arange(4.0), np.array([0, 0, 3, 3.0]), ends, ends)
    assert -0.76 <= least <= -0.75
    assert 0 <= most <= 0.26


def test_a_shortfall_between_the_grids_states_is_not_overstated():
    dear = {"rule": "slope", "slope": 0, "dual": True, "da_price": [1e5], "schedule": [0]}
    problem = generated(0, periods=1) | dear | {"energy": 77.7, "linear": 0, "quadratic": 100}
    lower, upper = bounds(problem, knots=16)
    assert lower <= 100 * 77.7**2 <= upper


@pytest.mark.parametrize("seed", range(6))
def test_they_allow_for_rounding_in_huge_loads(seed):
    problem = generated(seed, periods=3) | {"quadratic": 1}
    problem |= {key: problem[key] * 1e7 for key in ("energy", "max_energy", "schedule")}
    lower, upper = bounds(problem)
    assert lower <= expected_cost(problem, BI()) <= upper


def test_a_subclass_with_a_cost_of_its_own_gets_none():
    window = replace(window_of(curved(1)), shortfall=lambda unmet: np.abs(unmet) ** 3)
    assert BI().plan(window) is None


def test_they_change_no_decision_and_a_crowds_planner_claims_none():
    with_them, without = (marketsim.run(market(), agent=BI(bounds=flag)) for flag in (True, False))
    assert with_them.ledger.equals(without.ledger)
    assert without.plans.empty
    assert marketsim.run(market(count=2), agent="equilibrium").plans.empty
