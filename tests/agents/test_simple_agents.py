import numpy as np
import pytest
from marketsim.agents.greedy import Greedy
from marketsim.agents.hg import HG
from marketsim.agents.passive import Passive
from problems import bill, generated, observe, shortfall, window_of


@pytest.mark.parametrize(
    ("scheduled", "max_energy", "remaining", "expected"),
    [(15, 50, 100, 15), (15, 10, 100, 10), (15, 50, 4, 4)],
)
def test_passive_keeps_to_its_schedule_within_limits(scheduled, max_energy, remaining, expected):
    window = window_of(generated(0) | {"schedule": [scheduled] * 4, "max_energy": max_energy})
    assert Passive().act(observe(window, 0, remaining, 80)) == expected


@pytest.mark.parametrize(
    ("agent", "short", "long"),
    [(Greedy(), 1, 1), (HG(), 1.02, 0.96), (HG(short_weight=0.1, long_weight=3), 0.1, 3)],
)
def test_greedy_agents_match_exhaustive_search(agent, short, long):
    for seed in range(150):
        problem, period = generated(seed), seed % 4
        imbalance, weight = [(35, short), (-35, long), (0, 1)][seed % 3]
        remaining = problem["energy"]
        energy = np.linspace(0, min(remaining, problem["max_energy"]), 20_001)
        unmet = remaining - energy - problem["schedule"][period + 1 :].sum()
        cost = bill(problem, period, imbalance, energy) + weight * shortfall(problem, unmet)
        smallest_best = energy[np.argmax(cost <= cost.min() + 1e-10)]
        chosen = agent.act(observe(window_of(problem), period, remaining, imbalance))
        assert chosen == pytest.approx(smallest_best, abs=0.005)
