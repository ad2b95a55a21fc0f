"""The Gymnasium and PettingZoo environments."""

import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from small_markets import S_CURVE, account, another_load, flat, market, series, unit

import marketsim
from marketsim import InputError, PolicyAgent
from marketsim.envs import LoadEnv, ParallelLoadEnv

COSTS = "da_bill + rt_bill + shortfall_cost + tariff_bill"
AMOUNTS = ["metered", "da_bill", "rt_bill", "shortfall_cost", "tariff_bill"]


def policy(observation):
    return np.sin(observation @ np.arange(len(observation))) * 1.2


def episode(env, **reset):
    (observation, _), done, steps = env.reset(**reset), False, []
    while not done:
        observation, reward, done, truncated, info = env.step(policy(observation))
        assert not truncated
        steps.append(info | {"reward": reward})
    assert not observation.any()
    return steps


def staggered():
    windows = {"early": ["04:00", "08:00"], "noon": ["07:00", "13:00"], "late": ["22:00", "02:00"]}
    loads = [another_load(name, window=window) for name, window in windows.items()]
    return market({"clock.days": 4, "loads": loads}, series(days=7))


@pytest.mark.parametrize("scenario", ["realistic", "suite-1/15-minute", "timely-signal"])
def test_gymnasiums_own_checks_pass(scenario):
    short = marketsim.load_scenario(scenario, {"clock.days": 8})
    check_env(gymnasium.make("marketsim/Load-v0", scenario=short).unwrapped)


@pytest.mark.parametrize("make", [lambda: market(count=3), staggered])
def test_pettingzoos_own_checks_pass(make):
    parallel_api_test(ParallelLoadEnv(make()))
    parallel_seed_test(lambda: ParallelLoadEnv(make()))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"clock.start": "2024-10-26", "loads.fleet.window": ["10:00", "04:00"]},
        {"loads.fleet.window": ["12:00", "12:00"], "loads.fleet.signal": {"kind": "lagged"}},
        {"loads.fleet.signal": {"kind": "noisy", "std": 9}, "day_ahead.slope": 0.1},
        {
            "real_time": {"rule": "curve", "points": S_CURVE, "settlement": "dual"},
            "batteries": [unit("store", power=15, capacity=40)],
        },
        {"loads.fleet.tariff": {"import": list(range(24)), "peak": 90}},
        {"loads.fleet.min_power": 14},
        {
            "loads.fleet.energy": {"weekdays": 60, "tue": 0, "sat": 9, "sun": 9},
            "loads.fleet.window": {"weekdays": ["09:00", "13:00"], "mon": ["22:00", "03:00"]},
        },
        {"loads.fleet.owner": "acme", "owners": [unit("acme", import_limit=12)]},
    ],
    ids=str,
)
def test_a_policy_gets_the_same_bills_as_in_a_run(changes):
    data = series("2024-10-24" if "clock.start" in changes else "2024-06-29")
    scenario = market({"replications": 2, "imbalance": {"std": 30}, **changes}, data)
    env = LoadEnv(scenario, holdout=0)
    steps = [step for _ in range(6) for step in episode(env)]
    books = account(marketsim.run(scenario, agent=PolicyAgent(policy)))
    places = zip(books.replication, books.time.map(lambda time: time.timestamp()), strict=True)
    row_of = {place: row for row, place in enumerate(places)}
    rows = books.loc[[row_of[step["replication"], step["time"].timestamp()] for step in steps]]
    assert [[step[key] for key in AMOUNTS] for step in steps] == rows[AMOUNTS].to_numpy().tolist()
    assert sum(step["reward"] for step in steps) == pytest.approx(-books.eval(COSTS).sum())


@pytest.mark.parametrize("make", [lambda: market(count=3), staggered])
def test_so_do_several_loads_at_once(make):
    env = ParallelLoadEnv(make(), holdout=0)
    rewards = dict.fromkeys(env.possible_agents, 0.0)
    for _ in range(env.training.clock.days):
        observations, infos = env.reset()
        assert all(info["replication"] == 0 for info in infos.values())
        while env.agents:
            actions = {name: policy(observations[name]) for name in env.agents}
            observations, paid, *_ = env.step(actions)
            rewards = {name: rewards[name] + paid[name] for name in rewards}
    totals = marketsim.run(env.training, agent=PolicyAgent(policy)).participants
    costs = totals.set_index("participant").eval(COSTS)[list(rewards)]
    assert rewards == pytest.approx((-costs).to_dict(), abs=1e-8)


def test_a_reward_waits_until_a_late_signal_has_shown_its_period():
    scenario = market(signal={"kind": "lagged", "periods": 3})
    rewards = [step["reward"] for step in episode(LoadEnv(scenario))]
    costs = account(marketsim.run(scenario, agent=PolicyAgent(policy))).eval(COSTS)[9:13].tolist()
    assert rewards == pytest.approx([0, 0, -costs[0], -sum(costs[1:])])


@pytest.mark.parametrize("window", [["09:00", "13:00"], ["00:00", "24:00"]])
def test_under_a_late_signal_each_episode_gets_its_own_costs_and_no_others(window):
    scenario = market(window=window, signal={"kind": "lagged", "periods": 3})
    books = account(marketsim.run(scenario, agent=PolicyAgent(policy)))
    costs = books.eval(COSTS).to_numpy().reshape(3, 24).sum(axis=1)
    env = LoadEnv(scenario, holdout=0)
    returns = [sum(step["reward"] for step in episode(env)) for _ in range(3)]
    assert returns == pytest.approx(-costs)
    env.reset()
    env.step(1), env.step(1)
    assert sum(step["reward"] for step in episode(env)) == pytest.approx(-costs[1])


def test_a_copy_starts_afresh():
    env = LoadEnv(market(), render_mode=None)
    first = episode(env)
    assert episode(copy.deepcopy(env)) == episode(pickle.loads(pickle.dumps(env))) == first


def test_the_state_is_every_loads_observation():
    env = ParallelLoadEnv(staggered())
    observations, _ = env.reset()
    assert env.state().tolist() == np.concatenate(list(observations.values())).tolist()
    assert env.state() in env.state_space


def test_the_default_features_and_the_actions_have_their_documented_meaning():
    env = LoadEnv(market(data=flat(price=[50, 80, 20], imbalance=10)))
    observation, _ = env.reset()
    energies, prices = np.array([15, 25, 15, 10]), np.array([55, 0, -30, 12.5, 320])
    assert observation == pytest.approx([1 / 4, *energies / 25, *prices / 100])
    taken = [env.step(action)[-1]["metered"] for action in (-1, np.zeros(1), [7], np.float32(1))]
    assert taken == [0, 12.5, 25, 22.5]


def test_features_of_ones_own_serve_both_the_environment_and_the_agent():
    class Counting:
        calls = 0

        def __call__(self, obs):
            self.calls += 1
            return [obs.imbalance, self.calls, obs.remaining]

    env = LoadEnv(market(), features=(features := Counting()))
    assert env.observation_space.shape == (3,)
    books = account(marketsim.run(env.training, agent=PolicyAgent(policy, features)))
    assert [step["metered"] for step in episode(env)] == books.metered[9:13].tolist()


def test_resets_walk_through_the_days_and_a_seed_chooses_the_replication():
    env = LoadEnv(market({"clock.days": 4}))

    def start(**reset):
        info = env.reset(**reset)[1]
        return info["replication"], info["time"].day

    assert [start() for _ in range(5)] == [(0, 1), (0, 2), (0, 3), (1, 1), (1, 2)]
    assert start(seed=7, options={"day": 1}) == (7, 2)
    assert {start(seed=seed)[1] for seed in range(12)} == {1, 2, 3}
    env.reset(seed=0, options={"day": 0})
    env.step(1)  # an episode that is given up earns the next one nothing
    assert episode(env) == episode(env, options={"day": 1})


@pytest.mark.parametrize("window", [["09:00", "19:00"], ["20:00", "20:00"]])
def test_the_days_that_are_held_out_are_never_played_nor_their_draws_repeated(window):
    scenario = marketsim.load_scenario("realistic", {"clock.days": 8, "loads.fleet.window": window})
    env = LoadEnv(scenario)
    played = {step["time"] for _ in range(16) for step in episode(env)}
    trained, tested = (
        marketsim.run(s, agent="passive").periods for s in (env.training, env.evaluation)
    )
    assert (str(env.evaluation.clock.start), env.evaluation.clock.days) == ("2024-07-07", 2)
    assert max(played) < tested.time.min()
    for column in ("da_price", "background_imbalance"):
        assert not np.isin(tested[column], trained[column]).any()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"loads.fleet.count": 2}, {}, "Choose one, like load='fleet-1'"),
        ({}, {"load": "flet"}, "Did you mean 'fleet'"),
        ({"batteries": [unit("b", power=1, capacity=1)]}, {"load": "b"}, "is a battery"),
        ({}, {"holdout": 25}, "Give a share"),
        ({"clock.days": 1}, {}, "no day to train on"),
        ({"imbalance.model": "resampled"}, {}, "no day can be held out"),
        ({}, {"features": lambda obs: [np.nan]}, "finite numbers"),
    ],
)
def test_an_unusable_environment_is_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        LoadEnv(market(changes), **options)


def test_a_bad_step_is_refused_and_costs_nothing():
    env, twin = (ParallelLoadEnv(market(count=2)) for _ in range(2))
    actions = {"fleet-1": 0.5, "fleet-2": -0.5}
    with pytest.raises(InputError, match="Call reset"):
        env.step(actions)
    env.reset(), twin.reset()
    for bad in (
        [1, 1],
        {"fleet-1": 1},
        *({"fleet-1": 1, "fleet-2": a} for a in (np.nan, [1, 2], None)),
    ):
        with pytest.raises(InputError, match="Give one"):
            env.step(bad)
    with pytest.raises(InputError, match="from 0 to 1"):
        env.reset(options={"day": 2})
    assert env.step(actions)[1] == twin.step(actions)[1]


def test_only_the_environments_need_the_extra():
    script = """
import sys
sys.modules["gymnasium"] = None
from marketsim import *
print(PolicyAgent.unit_roles)
import marketsim.envs
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "('load',)\n"
    assert "Install it with: pip install gymnasium pettingzoo" in done.stderr
