"""What a policy sees and what its action means, the same in training and in the market."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from marketsim._api.agent import Agent
from marketsim._api.errors import InputError
from marketsim._api.views import Observation

Vector = NDArray[np.float32]
Features = Callable[[Observation], ArrayLike]

_PRICE_UNIT = 100.0


class PolicyAgent(Agent):
    """Runs a load by a policy that was trained in `marketsim.envs`.

    `policy` takes an environment's observation and returns its action. Give the `features` that
    the environment was given, if any.
    """

    unit_roles = ("load",)

    def __init__(
        self, policy: Callable[[Vector], ArrayLike], features: Features | None = None
    ) -> None:
        self._policy, self._features = policy, features

    def act(self, obs: Observation) -> float:
        return energy_for(self._policy(encode(obs, self._features)), obs)


def encode(obs: Observation, features: Features | None) -> Vector:
    """Return an environment's observation."""
    vector = np.array((features or _default_features)(obs), dtype=np.float32).ravel()
    if not (vector.size and np.isfinite(vector).all()):
        raise InputError(f"the features are {vector}. Return one or more finite numbers.")
    return vector


def energy_for(action: ArrayLike, obs: Observation) -> float:
    """Return the MWh that an action asks for: none at −1, and all that the load can take at 1.

    A load with a least power takes the nearest energy that it can.
    """
    try:
        value = float(np.asarray(action).item())
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"the action is {action!r:.60}. Give one finite number, from -1 to 1.")
    return obs.nearest((min(max(value, -1.0), 1.0) + 1) / 2 * obs.limit)


def _default_features(obs: Observation) -> list[float]:
    """Trained policies depend on these, so neither they nor their order may change."""
    window, curve, full = obs.window, obs.price_curve, obs.window.max_energy
    imbalance, usual = obs.expected_imbalance, window.belief.mean
    now = curve(imbalance)
    later = [each(usual) for each in window.price_curves[obs.period + 1 :]] or [now]
    prices = [
        now,
        sum(later) / len(later) - now,
        min(later) - now,
        (curve(imbalance + full) - curve(imbalance - full)) / 2,
        window.shortfall.linear + 2 * window.shortfall.quadratic * obs.remaining,
    ]
    energies = [obs.remaining / obs.periods_left, obs.limit, obs.scheduled, imbalance]
    return [
        1 / obs.periods_left,
        *(energy / full for energy in energies),
        *(price / _PRICE_UNIT for price in prices),
    ]
