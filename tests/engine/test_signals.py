"""Noisy and late sight of the imbalance, and what strategies make of it."""

from dataclasses import replace

import numpy as np
import pytest
from marketsim.agents.bi import BI
from marketsim.agents.hg import HG
from problems import bill, curved, generated, observe, shortfall, window_of
from scipy.stats import norm
from small_markets import BUILT_IN, PLANNERS, account, flat, market, only, reaches, series, spy_on

import marketsim
from marketsim import Belief, InputError, Observation, Settlement, Signal, Window

ALL_DAY = ["00:00", "24:00"]


def long_run(signal, days=60, **changes):
    changes |= {"clock.days": days, "loads.fleet.signal": signal}
    return marketsim.load_scenario("timely-signal", changes)


@pytest.mark.parametrize("lag", [1, 3, 30])
def test_a_lagged_signal_shows_an_earlier_period_and_settlement_uses_the_truth(lag):
    data = series()
    scenario = market(data=data, window=ALL_DAY, signal={"kind": "lagged", "periods": lag})
    result, handed = spy_on(scenario)
    shown = [obs.imbalance for obs in only(Observation, handed)]
    assert shown == data.imbalance[48 - lag : 120 - lag].tolist()
    assert result.ledger.equals(marketsim.run(market(data=data, window=ALL_DAY)).ledger)


def test_a_lagged_signal_with_no_history_starts_balanced():
    changes = {"clock.start": "2024-06-29"}
    _, handed = spy_on(market(changes, window=ALL_DAY, signal={"kind": "lagged", "periods": 2}))
    assert [obs.imbalance for obs in only(Observation, handed)[:3]] == [0, 0, series().imbalance[0]]


def test_nothing_gives_away_what_a_lagged_signal_has_yet_to_show():
    data, secret = series(), 777.125
    data.loc[data.time == "2024-07-01 09:00", "imbalance"] = secret
    _, handed = spy_on(market(data=data, signal={"kind": "lagged", "periods": 3}))
    first = next(place for place, item in enumerate(handed) if reaches(item, secret))
    assert isinstance(handed[first], Settlement)
    assert len(only(Observation, handed[:first])) == 3
    assert len(only(Settlement, handed)) == 12


@pytest.mark.parametrize("lag", [1, 3, 24, 40])
def test_nor_does_the_history_that_is_published_at_midnight(lag):
    data, secret = series(), 777.125
    data.loc[data.time == "2024-07-01 23:00", "imbalance"] = secret
    scenario = market(data=data, window=ALL_DAY, signal={"kind": "lagged", "periods": lag})
    _, handed = spy_on(scenario, bid=lambda auction: None)
    first = next(place for place, item in enumerate(handed) if reaches(item, secret))
    assert len(only(Observation, handed[:first])) == 23 + lag


def test_a_large_belief_is_cut_down_for_inference_and_keeps_its_mean():
    belief, signal = Belief(np.arange(4000.0)), Signal(lag=1, correlation=0.5)
    assert len(signal.readings(belief).values) == len(signal.infer(belief, 0).values) == 128
    assert signal.infer(belief, 0).mean == pytest.approx(belief.mean / 2)


def test_every_settlement_arrives_even_if_the_run_ends_first():
    _, handed = spy_on(market(window=ALL_DAY, signal={"kind": "lagged", "periods": 5}))
    assert len(only(Settlement, handed)) == 72


def test_noise_has_the_stated_size_and_each_load_its_own():
    changes = {"loads.fleet.window": ALL_DAY, "loads.fleet.count": 2}
    scenario = long_run({"kind": "noisy", "std": 30}, **changes)
    result, handed = spy_on(scenario)
    shown = np.reshape([obs.imbalance for obs in only(Observation, handed)], (-1, 2))
    noise = shown - result.periods.background_imbalance.to_numpy()[:, None]
    assert noise.std(axis=0) == pytest.approx([30, 30], rel=0.06)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.08
    # An agent's own draws do not move the noise.
    _, again = spy_on(scenario, lambda obs: obs.rng.random())
    assert [obs.imbalance for obs in only(Observation, again)] == shown.ravel().tolist()


@pytest.mark.parametrize("agent", BUILT_IN)
@pytest.mark.parametrize("signal", [{"kind": "noisy", "std": 0}, {"kind": "lagged", "periods": 0}])
def test_no_noise_and_no_lag_are_exact(agent, signal):
    exact, other = (marketsim.run(market(agent=agent, signal=each)) for each in ({}, signal))
    assert exact.ledger.equals(other.ledger)


def test_bayes_rule_on_two_values():
    inferred = Signal(std=10).infer(Belief([-10, 10, 99], [3, 1, 0]), 5)
    odds = np.array([3 * norm.pdf(15, scale=10), norm.pdf(5, scale=10)])
    assert inferred.weights == pytest.approx(odds / odds.sum())
    assert Signal(std=1e-300).infer(Belief([-10, 10]), 1e6).mean == 10


@pytest.mark.parametrize("noise", [0.5, 30, 94, 500])
def test_a_normal_history_shrinks_a_reading_as_the_textbook_says(noise):
    changes = {"loads.fleet.belief.history_days": 1000, "imbalance.model": "normal"}
    _, handed = spy_on(long_run({"kind": "noisy", "std": noise}, days=1, **changes))
    window = only(Window, handed)[0]
    for reading in (-200, 50, 150):
        inferred = window.signal.infer(window.belief, reading).mean
        assert inferred == pytest.approx(reading * 94**2 / (94**2 + noise**2), abs=4)
    readings = window.signal.readings(window.belief)
    assert np.sqrt(readings.weights @ readings.values**2) == pytest.approx(
        np.hypot(94, noise), 0.02
    )


@pytest.mark.parametrize("lag", [1, 2])
def test_a_lagged_signal_is_trusted_as_far_as_history_bears_out(lag):
    changes = {"loads.fleet.belief.history_days": 1000, "imbalance.autocorrelation": 0.7}
    _, handed = spy_on(long_run({"kind": "lagged", "periods": lag}, days=1, **changes))
    obs = only(Observation, handed)[0]._replace(imbalance=100)
    assert obs.expected_imbalance == pytest.approx(100 * 0.7**lag, abs=3)
    spread = np.sqrt(obs.estimate.weights @ (obs.estimate.values - obs.estimate.mean) ** 2)
    assert spread == pytest.approx(94 * np.sqrt(1 - 0.49**lag), rel=0.04)


@pytest.mark.parametrize("agent", [*PLANNERS, "equilibrium", "bidder"])
def test_strategies_ignore_a_signal_that_says_nothing(agent):
    """Under a fixed belief a lagged reading is worthless, so it must not move a decision."""
    keys = {"agent": agent, "signal": {"kind": "lagged"}, "belief": {"values": [-30, 40]}}
    first, second = (
        marketsim.run(market({"clock.days": 1}, flat(imbalance=each), **keys)) for each in (-90, 90)
    )
    assert account(first).metered.equals(account(second).metered)
    assert "learn nothing from its lagged signal" in first.notes[0]


def test_hg_weighs_the_side_it_expects_and_not_the_side_it_is_shown():
    window = window_of(generated(0) | {"values": [50, 60, 70]}, signal=Signal(std=100))
    assert HG()._shortfall_weight(observe(window, 0, 10, -20)) == 1.02


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", [generated, curved])
def test_bi_is_optimal_for_what_a_noisy_signal_shows(seed, kind):
    """Against exhaustive search over two periods, with the readings on a fine grid."""
    problem, noise = kind(seed, periods=2), 35
    readings = np.linspace(-300, 300, 121)
    joint = problem["weights"] * norm.pdf(readings[:, None], problem["values"], noise)
    joint /= joint.sum()

    def bills(period, energy):
        return joint @ [bill(problem, period, m, energy) for m in problem["values"]]

    chance, total = joint.sum(axis=1)[:, None], problem["energy"]
    moves = np.arange(0, min(problem["max_energy"], total) + 0.1, 0.25)

    def last(remaining):
        energy = np.append(moves[moves < remaining], min(remaining, problem["max_energy"]))
        return (bills(1, energy) + chance * shortfall(problem, remaining - energy)).min(1).sum()

    best = (bills(0, moves) + chance * [last(total - move) for move in moves]).min(axis=1).sum()
    window, agent = window_of(problem, signal=Signal(std=noise)), BI()
    agent.plan(window)
    chosen = np.array([agent.act(observe(window, 0, total, each)) for each in readings])
    ours = np.trace(bills(0, chosen)) + chance[:, 0] @ [last(total - each) for each in chosen]
    assert ours <= best + 0.005 * abs(best) + 0.01


@pytest.mark.slow
def test_a_worse_signal_is_worth_less_and_allowing_for_it_beats_trusting_it():
    class Trusting(BI):
        def plan(self, window):
            return super().plan(replace(window, signal=Signal()))

        def act(self, obs):
            return super().act(obs._replace(window=replace(obs.window, signal=Signal())))

    signals = [{}, {"kind": "noisy", "std": 50}, {"kind": "lagged"}]
    gains = [marketsim.compare(long_run(each), "bi").comparison["mean"][0] for each in signals]
    assert gains[0] > gains[1] > gains[2] > 0
    careful = marketsim.compare(long_run({"kind": "noisy", "std": 200}), "bi", baseline=Trusting)
    assert careful.comparison.verdict[0] == "win"


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ({"kind": "noisy"}, "loads.fleet.signal.std: missing"),
        ({"kind": "noisy", "std": -1}, "signal.std: should be greater"),
        ({"kind": "lagged", "periods": -1}, "signal.periods: should be greater"),
        ({"kind": "late"}, "should be 'exact', 'noisy' or 'lagged'"),
    ],
)
def test_a_bad_signal_is_refused(signal, message):
    with pytest.raises(InputError, match=message):
        market(signal=signal)


def test_noise_without_its_kind_is_said():
    (note,) = marketsim.run(market(signal={"std": 5})).notes
    assert note == "loads.fleet.signal.std is not used, because the signal's kind is 'exact'."
