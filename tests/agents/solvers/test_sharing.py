"""Equal problems are solved once. These tests count solves, and time nothing."""

import gc
import tracemalloc
from dataclasses import FrozenInstanceError, dataclass, fields, replace

import numpy as np
import pytest
from marketsim.agents._solvers import sharing
from marketsim.agents._solvers.marginal_value import induction
from marketsim.agents._solvers.problem import Problem
from marketsim.agents._solvers.row_generation.algorithm import RowGeneration
from marketsim.agents._solvers.sharing import Store
from marketsim.agents._solvers.value_grid.induction import Grid
from marketsim.agents.bi import BI
from marketsim.agents.qarg import QARG
from marketsim.agents.qarg_stochastic import StochasticQARG
from problems import curved, generated, observe, window_of
from small_markets import S_CURVE, another_load, market

import marketsim
from marketsim import Belief, PriceCurve, Shortfall, Signal

DAYS = 3
CURVE = {"real_time": {"rule": "curve", "points": S_CURVE}}


@pytest.fixture
def solves(monkeypatch):
    """A list that gains an item whenever a solver runs. The store starts empty."""
    calls = []

    def count(owner, name):
        solver = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(name) or solver(*a, **k))

    count(induction, "marginal_values")
    count(Grid, "of")
    count(RowGeneration, "solution")
    monkeypatch.setattr(sharing, "STORE", Store(sharing.CAPACITY))
    return calls


@pytest.mark.parametrize(
    ("agent", "changes", "each"),
    [
        *((name, {}, 1) for name in ("bi", "bidder", "equilibrium", "qarg", "qarg-stochastic")),
        ("bi", CURVE, 1),
        ("best-response", {}, 2),
    ],
)
def test_identical_loads_and_replications_share_a_plan(agent, changes, each, solves):
    marketsim.run(market({"replications": 2, **changes}, count=3), agent=agent, workers=1)
    assert len(solves) == DAYS * each


@pytest.mark.parametrize("agent", ["bi", "qarg"])
def test_interleaved_loads_share_even_a_plan_too_large_to_keep(agent, solves, monkeypatch):
    monkeypatch.setattr(sharing, "STORE", Store(0))
    loads = [another_load(f"load{n}", agent=agent, energy=30 + n % 2) for n in range(6)]
    marketsim.run(market({"loads": loads}))
    assert len(solves) == DAYS * 2


def test_a_rival_agent_solves_for_itself(solves):
    marketsim.compare(market(), ["bi", "equilibrium", type("Twin", (BI,), {})], late_signal=False)
    assert len(solves) == DAYS * 3


def test_replications_that_learn_other_beliefs_do_not_share(solves):
    drawn = {"replications": 2, "imbalance": {"model": "normal", "std": 30}}
    marketsim.run(market(drawn), agent="bi", workers=1)
    assert len(solves) == DAYS * 2


@pytest.mark.parametrize("agent", ["bi", "best-response", "qarg", "qarg-stochastic"])
def test_a_hit_gives_exactly_what_a_miss_gives(agent, solves, monkeypatch):
    first = marketsim.run(market(count=2), agent=agent)
    solves.clear()
    hit = marketsim.run(market(count=2), agent=agent)
    assert not solves
    monkeypatch.setattr(Problem, "fingerprint", lambda self: None)
    missed = marketsim.run(market(count=2), agent=agent)
    assert len(solves) >= DAYS * 2
    for result in (first, hit):
        assert result.ledger.equals(missed.ledger)
        assert result.plans.equals(missed.plans)


def test_every_number_in_a_problem_changes_its_fingerprint():
    curve = PriceCurve(50.0, 0.5, ((0, 0), (10, 20)))
    base = replace(Problem.of(window_of(generated(0, periods=1))), curves=(curve,))
    values, weights = base.belief.values, base.belief.weights
    base = replace(base, belief=Belief(values), shortfall=Shortfall(1, 1))
    parts = {
        "curves": (curve, {"intercept": 0, "slope": 0, "points": (), "helping_price": 0}),
        "shortfall": (base.shortfall, {"linear": 2, "quadratic": 2}),
        "signal": (base.signal, {"std": 1, "lag": 1, "correlation": 1, "of": "net"}),
    }
    others = {"energy": [0.5], "max_energy": [0.5], "schedule": [(0.5,)], "crowds": [(2,)]}
    others |= {"min_running": [0.5], "limits": [(0.5,)]}
    others["belief"] = [Belief(-values), Belief(values, weights), Belief(values, spreads=1)]
    for name, (part, changes) in parts.items():
        assert set(changes) == {field.name for field in fields(part)}
        others[name] = [replace(part, **{key: value}) for key, value in changes.items()]
    others["curves"] += [replace(curve, points=((0, 0), (10, 21)))]
    others["curves"] = [(each,) for each in others["curves"]]
    assert set(others) == {field.name for field in fields(Problem)}
    assert len(fields(Belief)) == len(others["belief"]) + 1  # no such plan uses `persistence`

    problems = [base] + [replace(base, **{k: v}) for k, each in others.items() for v in each]
    assert len({problem.fingerprint() for problem in problems}) == len(problems)
    assert replace(base, belief=Belief(values)).fingerprint() == base.fingerprint()


def test_other_settings_and_other_planners_get_plans_of_their_own(solves):
    agents = BI(), BI(knots=64), BI(prune=False), BI(bounds=False), QARG(), StochasticQARG()
    for agent in agents * 2:
        agent.plan(window_of(generated(1)))
    assert len(solves) == len(agents)


def test_a_cost_of_a_subclasses_making_is_not_mistaken_for_an_equal_one(solves):
    class Scaled(Shortfall):
        def __call__(self, unmet):
            return self.factor * Shortfall.__call__(self, unmet)

    window, taken = window_of(curved(2, periods=2) | {"energy": 60.0}), []
    for factor in (0, 100):
        shortfall, agent = Scaled(300, 1), BI()
        object.__setattr__(shortfall, "factor", factor)
        agent.plan(planned := replace(window, shortfall=shortfall))
        taken.append(agent.act(observe(planned, 0, 60.0, 0)))
    assert taken[0] < taken[1]


@pytest.mark.parametrize("name", ["belief", "signal"])
def test_nor_is_a_belief_or_a_signal(name):
    own = {"belief": type("Own", (Belief,), {})([0]), "signal": type("Own", (Signal,), {})()}
    assert replace(Problem.of(window_of(generated(0))), **{name: own[name]}).fingerprint() is None


def test_an_agent_that_edits_its_solution_changes_no_one_elses(solves):
    window, meddler, other = window_of(generated(1)), QARG(), QARG()
    meddler.plan(window)
    before = meddler.solution.alpha.copy()
    meddler.solution.alpha[:] += 1
    other.plan(window)
    assert len(solves) == 1
    assert (other.solution.alpha == before).all()


def test_a_shared_plan_cannot_be_changed():
    linear, bent = BI(), BI()
    linear.plan(window_of(generated(1)))
    bent.plan(window_of(curved(1)))
    for array in (
        linear._planner._policy.price,
        bent._planner._policy.values[1],
        bent._planner._policy.grid.states,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(FrozenInstanceError):
        linear._planner._policy.bounds = None


@dataclass(frozen=True)
class Plan:
    values: np.ndarray


def misses(store, keys):
    """Ask for a plan of about 10 kB under each key, and count those that had to be made."""
    made = []
    for key in keys:
        store.fetch(key, lambda: made.append(1) or Plan(np.zeros(1200)))
    return len(made)


@pytest.mark.parametrize("days", [100, 1000, 10_000])
def test_a_run_with_more_days_than_fit_still_reuses_all_that_do(days):
    store = Store(10**6)
    assert misses(store, range(days)) == days
    for _ in range(3):
        assert 80 <= days - misses(store, range(days)) <= 99


def test_the_plans_of_a_finished_study_give_way():
    store = Store(10**6)
    misses(store, range(500))
    assert [misses(store, range(-50, 0)) for _ in range(3)] == [50, 50, 0]


@pytest.mark.parametrize("kind", [BI, QARG])
def test_memory_stays_within_the_capacity(kind, monkeypatch):
    capacity, window = 50_000, window_of(generated(1, periods=2))
    kind().plan(window)
    monkeypatch.setattr(sharing, "STORE", Store(capacity))
    tracemalloc.start()
    try:
        for energy in range(1, 150):
            kind().plan(replace(window, energy=energy))
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
        sharing.STORE = None
        gc.collect()
        freed = held - tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert capacity / 2 < freed <= capacity
