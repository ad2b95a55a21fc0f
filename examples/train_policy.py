"""Train a small neural policy through the Gymnasium environment, and test it on unseen days.

    python train_policy.py [SCENARIO] [--generations N]

It needs NumPy alone. The method is an evolution strategy: try random changes to the weights, each
with its opposite, and move towards those that paid. The weights are saved in the working folder,
so that `train_policy.py:Trained` then names the agent in any marketsim command.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import marketsim
from marketsim.envs import LoadEnv

WEIGHTS = Path("policy.npy")
FEATURES, HIDDEN = 10, 6
SIZE = (FEATURES + 2) * HIDDEN + FEATURES + 1
PAIRS, DAYS = 8, 4  # each generation tries so many pairs of changes, on so many days
NOISE, STEP = 0.05, 0.02


def policy(weights: np.ndarray, observation: np.ndarray) -> float:
    """Spread the remaining demand evenly, plus what a linear rule and a hidden layer advise."""
    urgency, even_share, limit = observation[:3]
    layers, outputs = weights[:-HIDDEN].reshape(HIDDEN + 1, -1), weights[-HIDDEN:]
    sums = layers @ np.append(observation, 1.0)
    energy = even_share + (1 - urgency) * (sums[0] + outputs @ np.tanh(sums[1:]))
    return 2 * energy / limit - 1 if limit else -1.0


class Trained(marketsim.PolicyAgent):
    """The policy as an agent, with the weights that were saved."""

    def __init__(self, file: str | Path = WEIGHTS) -> None:
        super().__init__(partial(policy, np.load(file)))


def play(env: LoadEnv, weights: np.ndarray) -> float:
    """Return the reward over the environment's next days."""
    total = 0.0
    for _ in range(DAYS):
        (observation, _), done = env.reset(), False
        while not done:
            observation, reward, done, _, _ = env.step(policy(weights, observation))
            total += reward
    return total


def train(envs: list[LoadEnv], generations: int) -> np.ndarray:
    """The environments move through the same days in step, so every change meets the same luck."""
    rng = np.random.default_rng(0)
    weights = rng.normal(0, 0.1, SIZE)
    for generation in range(generations):
        changes = rng.standard_normal((PAIRS, SIZE))
        tried = weights + NOISE * np.vstack([changes, -changes])
        rewards = np.array([play(env, each) for env, each in zip(envs, tried, strict=True)])
        leads = rewards[:PAIRS] - rewards[PAIRS:]
        direction = leads @ changes / (np.linalg.norm(leads) or 1.0)
        weights += STEP * (1 - generation / generations) * direction
        if (generation + 1) % 50 == 0:
            print(f"generation {generation + 1} of {generations}", flush=True)
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", help="by default, two years of 'realistic'")
    parser.add_argument("--generations", type=int, default=300)
    options = parser.parse_args()

    scenario = options.scenario or marketsim.load_scenario("realistic", {"clock.days": 730})
    try:
        envs = [LoadEnv(scenario) for _ in range(2 * PAIRS)]
    except marketsim.InputError as error:
        parser.error(str(error))
    np.save(WEIGHTS, train(envs, options.generations))
    print(f"Saved {WEIGHTS}. Against greedy, on the days that were held out:\n")
    print(marketsim.compare(envs[0].evaluation, [Trained], baseline="greedy"))


if __name__ == "__main__":
    main()
