"""The compiled loops against plain NumPy, and the benchmark's yardsticks against other solvers."""

import numpy as np
import planning
import planning_yardsticks as yardsticks
import pytest
from marketsim.agents._solvers import sharing
from marketsim.agents._solvers.marginal_value.averaging import averaged
from marketsim.agents._solvers.marginal_value.thinning import thinned
from marketsim.agents._solvers.value_grid.exhaustive import search
from marketsim.agents.bi import BI
from marketsim.agents.qarg import QARG
from problems import expected_cost, generated, grid_values, tree_optimum, window_of


@pytest.mark.parametrize("width", [150, 0.01], ids=["spread out", "crowded"])
def test_the_mean_of_polylines_is_the_mean_at_every_knot(width):
    rng = np.random.default_rng(0)
    places = np.sort(rng.uniform(0, width, (40, 50)))
    places[:, 0], places[:, -1] = 0, 200
    prices, weights = np.sort(rng.normal(50, 30, places.shape)), rng.dirichlet(np.ones(40))
    items = np.arange(places.size, dtype=np.uint32).reshape(places.shape)
    energy, price = averaged(places.ravel(), items, prices, weights, weights @ prices[:, 0], 100)
    assert energy.tolist() == [*np.unique(places[places < 100]), 100]
    rows = [np.interp(energy, *row) for row in zip(places, prices, strict=True)]
    assert price == pytest.approx(weights @ rows, abs=1e-4)


def test_thinning_keeps_the_ends_and_the_corners_of_jumps():
    energy = np.sort(np.append(np.linspace(0, 100, 1001), [25, 50]))
    price = energy**2 / 1e3 + 50 * np.cumsum(np.diff(energy, prepend=-1) == 0)
    kept = list(zip(*thinned(energy, price, 16), strict=True))
    assert len(kept) <= 16
    assert set(kept) <= set(zip(energy, price, strict=True))
    assert [place for place, _ in kept if place % 25 == 0 and place != 75] == [
        0,
        25,
        25,
        50,
        50,
        100,
    ]


@pytest.mark.parametrize("rows_of_values", [1, 5])
def test_the_grid_search_tries_every_action_that_a_state_allows(rows_of_values):
    rng, states = np.random.default_rng(0), 0.5 * np.arange(12)
    actions = np.hstack([np.tile(states[:7], (5, 1)), rng.uniform(0, 3, (5, 3))])
    bills, later = rng.normal(size=actions.shape), rng.normal(size=(rows_of_values, 12))
    least, best = (search(actions, bills, later, 0.5, 6, choose) for choose in (False, True))
    for case, values in enumerate(np.resize(later, (5, 12))):
        costs = bills[case] + np.interp(states[:, None] - actions[case], states, values, np.inf)
        assert least[case] == pytest.approx(costs.min(axis=1))
        assert (best[case] == actions[case, costs.argmin(axis=1)]).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_benchmarks_costs_are_those_of_other_solvers(seed):
    problem = generated(seed, periods=3, outcomes=4) | {"rule": "slope", "slope": 2.4}
    window, on_the_grid = window_of(problem), grid_values(problem, step=0.5)[1][0][-1]
    for minimise in (yardsticks.in_one_array, yardsticks.action_by_action):
        assert yardsticks.dynamic_programming(window, minimise) == pytest.approx(on_the_grid)
    followed = yardsticks.cost_of_following(window, BI(knots=16))
    assert followed == pytest.approx(expected_cost(problem, BI(knots=16)), abs=1e-3)
    assert yardsticks.certified_optimum(window)[0] == pytest.approx(tree_optimum(problem), abs=0.01)


def test_solving_each_program_afresh_reaches_qargs_objective(monkeypatch):
    calls, linprog = [], yardsticks.linprog
    monkeypatch.setattr(yardsticks, "linprog", lambda *a, **k: calls.append(1) or linprog(*a, **k))
    monkeypatch.setattr(sharing, "STORE", sharing.Store(0))
    window = window_of(generated(2))
    afresh = planning.qarg_afresh(window)
    assert len(calls) > afresh["iterations"]
    assert afresh["objective"] == pytest.approx(QARG().plan(window)["objective"], abs=1e-3)
