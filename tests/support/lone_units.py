"""Units that act from a script, each alone in a small market."""

import itertools

from small_markets import market, unit

import marketsim

STORE = unit("store", power=10, capacity=18, efficiency=0.81, initial=0)
WIND = unit("wind", kind="wind", capacity=100)
WATCHED = []


class Script(marketsim.Agent):
    def __init__(self, actions):
        self.actions = itertools.cycle(actions)

    def act(self, obs):
        WATCHED.append(obs)
        return next(self.actions)


def scripted(keys, *actions):
    WATCHED.clear()
    return keys | {"agent": "lone_units:Script", "params": {"actions": actions}}


def alone(group, keys, data=None, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return market({"loads": [], group: [keys], **changes}, data)


def synthetic(keys, days=400, **changes):
    changes |= {"loads": [], "renewables": [keys], "clock.days": days, "utilities.count": 1}
    return marketsim.run(marketsim.load_scenario("crowding", changes))
