"""Gymnasium and PettingZoo environments that step the market. They need the extra `rl`."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

try:
    import gymnasium
    import pettingzoo
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"marketsim.envs needs {error.name}. Install it with: pip install gymnasium pettingzoo",
        name=error.name,
    ) from None

from ._api.errors import InputError
from ._data.settings import bad_key
from ._learning.episodes import Episodes, Step
from ._learning.policy import Features, Vector
from ._learning.split import split_days
from ._scenario.loading import ScenarioSource, load_scenario
from ._scenario.model import Scenario

__all__ = ["LoadEnv", "ParallelLoadEnv"]

_Info = dict[str, Any]
_LARGEST = float(np.finfo(np.float32).max)


class LoadEnv(gymnasium.Env[Vector, Vector]):
    """One load, for one window an episode. The other units keep their own agents.

    The action, from −1 to 1, takes from none to all of what the load can take. The reward is
    minus its bills, tariff and shortfall cost. `features` turns an `Observation` into other
    numbers than the default ones. The last `holdout` share of the days is never played.

    `reset()` goes on to the next day, and after the last to the next replication.
    `reset(seed=n)` starts replication n on a random day, or on `options={"day": number}`.
    """

    training: Scenario
    """The days that it plays."""
    evaluation: Scenario | None
    """The days that are held out, if any."""

    def __init__(
        self,
        scenario: ScenarioSource,
        *,
        load: str | None = None,
        holdout: float = 0.25,
        features: Features | None = None,
        render_mode: None = None,
    ) -> None:
        _refuse_rendering(render_mode)
        self.training, self.evaluation = split_days(load_scenario(scenario), holdout)
        self._episodes = Episodes(self.training, load, features)
        self._name, *others = self._episodes.names
        if others:
            raise bad_key(
                self.training,
                "loads",
                f"there are {len(others) + 1:,} to steer. Choose one, like load='{self._name}', or "
                "use ParallelLoadEnv.",
            )
        self.observation_space = _box(_LARGEST, self._episodes.size)
        self.action_space = _box(1.0, 1)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, _Info]:
        super().reset(seed=seed)
        observation, _, info = self._episodes.reset(seed, options)[self._name]
        return observation, info

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, _Info]:
        observation, reward, info = self._episodes.step({self._name: action})[self._name]
        return observation, reward, self._episodes.over, False, info


class ParallelLoadEnv(pettingzoo.ParallelEnv):  # type: ignore[misc]
    """Several loads that act at once: by default all. Each is as in `LoadEnv`.

    An episode lasts until each load has closed a window and none is within one. A load whose
    window is closed sees zeros, and its action is ignored.
    """

    metadata: ClassVar[_Info] = {"name": "marketsim_loads_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        scenario: ScenarioSource,
        *,
        loads: str | Iterable[str] | None = None,
        holdout: float = 0.25,
        features: Features | None = None,
        render_mode: None = None,
    ) -> None:
        _refuse_rendering(render_mode)
        self.training, self.evaluation = split_days(load_scenario(scenario), holdout)
        self._episodes = episodes = Episodes(self.training, loads, features)
        self.possible_agents = list(episodes.names)
        self.agents: list[str] = []
        self.observation_spaces = {name: _box(_LARGEST, episodes.size) for name in episodes.names}
        self.action_spaces = {name: _box(1.0, 1) for name in episodes.names}
        self.state_space = _box(_LARGEST, episodes.size * len(episodes.names))
        self._state = np.zeros(episodes.size * len(episodes.names), dtype=np.float32)

    def state(self) -> Vector:
        """Return the latest observations of all the loads, end to end."""
        return self._state.copy()

    def observation_space(self, agent: str) -> gymnasium.Space[Vector]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Vector]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Vector], dict[str, _Info]]:
        observations, _, infos = self._by_load(self._episodes.reset(seed, options))
        return observations, infos

    def step(self, actions: Mapping[str, Vector]) -> tuple[dict[str, Any], ...]:
        observations, rewards, infos = self._by_load(self._episodes.step(actions))
        ended = dict.fromkeys(rewards, self._episodes.over)
        return observations, rewards, ended, dict.fromkeys(rewards, False), infos

    def _by_load(self, steps: Mapping[str, Step]) -> list[dict[str, Any]]:
        """Take note of the loads' steps, and return a dict for each of their parts."""
        self.agents = [] if self._episodes.over else list(steps)
        self._state = np.concatenate([step.observation for step in steps.values()])
        return [dict(zip(steps, part, strict=True)) for part in zip(*steps.values(), strict=True)]


def _refuse_rendering(render_mode: object) -> None:
    if render_mode is not None:
        raise InputError("there is nothing to render. Use marketsim.trace to see a policy's day.")


def _box(most: float, size: int) -> gymnasium.Space[Any]:
    return gymnasium.spaces.Box(-most, most, (size,), np.float32)


gymnasium.register("marketsim/Load-v0", "marketsim.envs:LoadEnv")
