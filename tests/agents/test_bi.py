import numpy as np
import pytest
from marketsim.agents._solvers.marginal_value import induction
from marketsim.agents.bi import BI
from problems import (
    bill,
    expected_cost,
    generated,
    grid_values,
    horizon,
    observe,
    tree_optimum,
    window_of,
)
from small_markets import seeds


@pytest.mark.parametrize("seed", seeds(40, quick=7))
def test_matches_one_program_over_the_whole_tree(seed):
    problem = generated(seed, periods=1 + seed % 4, outcomes=2 + seed % 2)
    # The program's solver may stop a little short of the optimum; BI may not.
    assert -0.05 <= expected_cost(problem, BI()) - tree_optimum(problem) <= 0.001


@pytest.mark.parametrize("seed", range(8))
def test_a_thinned_policy_is_as_good_as_a_fine_grid(seed):
    """With 12 periods and 16 outcomes, exact value functions would have far more than 128 knots."""
    problem = generated(seed, periods=12, outcomes=16)
    grid, costs = grid_values(problem, step=0.125)
    window, agent = window_of(problem), BI()
    agent.plan(window)
    rng = np.random.default_rng(seed)
    for period in horizon(problem):
        for state, imbalance in zip(rng.choice(grid, 20), rng.normal(0, 50, 20), strict=True):
            chosen = agent.act(observe(window, period, state, imbalance))
            energy = np.append(grid[grid <= min(state, problem["max_energy"])], chosen)
            total = bill(problem, period, imbalance, energy)
            total += np.interp(state - energy, grid, costs[period + 1])
            assert total[-1] <= total.min() + 0.05


def test_the_size_of_a_plan_does_not_grow_with_the_horizon():
    agent = BI(knots=64)
    agent.plan(window_of(generated(1, periods=96, outcomes=32) | {"rule": "proportional"}))
    assert np.diff(agent._planner._policy.edges).max() <= 64


def test_a_worked_two_period_decision():
    # Both periods cost δ² and the second must finish the job: δ₁ + δ₂ = 10, with 4 more per MWh
    # now. Marginal costs meet where 4 + 2δ₁ = 2δ₂, at δ₁ = 4.
    problem = generated(0, periods=2) | {
        "rule": "slope",
        "slope": 1,
        "da_price": [54, 50],
        "schedule": [10, 10],
        "values": [0],
        "weights": [1],
        "energy": 30,
        "max_energy": 50,
        "linear": 1000,
    }
    window, agent = window_of(problem), BI()
    agent.plan(window)
    assert agent.act(observe(window, 0, 30, 0)) == pytest.approx(14)


def test_ties_go_to_the_smallest_energy():
    flat = {"rule": "slope", "slope": 0, "da_price": [33.3] * 4, "energy": 60, "max_energy": 25}
    window, agent = window_of(generated(0, outcomes=7) | flat | {"linear": 300}), BI()
    agent.plan(window)
    remaining, taken = 60, []
    for period in range(4):
        taken.append(agent.act(observe(window, period, remaining, 0)))
        remaining -= taken[-1]
    assert taken == pytest.approx([0, 10, 25, 25])


@pytest.mark.parametrize("seed", seeds(10, quick=2))
def test_without_pruning_it_is_exact(seed):
    problem = generated(seed)
    assert expected_cost(problem, BI(prune=False)) == pytest.approx(tree_optimum(problem), abs=1e-3)


def test_without_pruning_the_knots_multiply_until_they_are_refused(monkeypatch):
    def knots(periods):
        steep = {"rule": "slope", "slope": 2.4, "energy": 300.0, "max_energy": 50.0}
        window = window_of(generated(1, periods=periods, outcomes=8) | steep)
        return BI(prune=False).plan(window)["knots"]

    assert knots(5) > 3 * knots(4) > 9 * knots(3)
    monkeypatch.setattr(induction, "_MOST_POINTS", 1000)
    with pytest.raises(MemoryError, match="Remove prune = false"):
        knots(6)
