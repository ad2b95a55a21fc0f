"""Plans that this process has made, so that equal problems are solved once."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, is_dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from .problem import Problem

_Plan = TypeVar("_Plan")
_Options = ParamSpec("_Options")

CAPACITY = 16 * 2**20

_KEY_SIZE = 640
"""The bytes that a key and its places in the tables take, at most."""


@dataclass(slots=True)
class _Entry:
    plan: object
    size: int
    used: int


class Store:
    """The plans that agents are following, and up to `capacity` bytes of others.

    Replications ask for their plans in a cycle. If those do not all fit, dropping the least
    recently used would drop each before its turn. So a full store refuses a plan, unless that
    has been asked for twice since its stalest one was last used. The first days of a long run
    then stay, and the plans of a finished study give way.
    """

    def __init__(self, capacity: int) -> None:
        self._most_refusals = capacity // 8 // _KEY_SIZE
        self._room = capacity - capacity // 8
        self._followed: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
        self._kept: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._refused: OrderedDict[Hashable, int] = OrderedDict()
        """When each was last asked for."""
        self._clock = 0
        self._lock = threading.Lock()

    def fetch(self, key: Hashable, solve: Callable[[], _Plan]) -> _Plan:
        """Return the plan with this key, which `solve` makes if there is none."""
        with self._lock:
            self._clock += 1
            if entry := self._kept.get(key):
                entry.used = self._clock
                self._kept.move_to_end(key)
            plan: _Plan | None = self._followed.get(key)
        if plan is None:
            plan = solve()
            size = _KEY_SIZE + _freeze(plan)
            with self._lock:
                if self._followed.setdefault(key, plan) is plan:
                    self._offer(key, _Entry(plan, size, self._clock))
        return plan

    def _offer(self, key: Hashable, entry: _Entry) -> None:
        asked = self._refused.pop(key, 0)
        while entry.size > self._room and self._kept:
            if next(iter(self._kept.values())).used > asked:
                break
            self._room += self._kept.popitem(last=False)[1].size
        if entry.size <= self._room:
            self._kept[key] = entry
            self._room -= entry.size
        else:
            self._refused[key] = entry.used
            if len(self._refused) > self._most_refusals:
                self._refused.popitem(last=False)


STORE = Store(CAPACITY)


def shared(
    agent: object,
    solve: Callable[Concatenate[Problem, _Options], _Plan],
    problem: Problem,
    *options: _Options.args,
    **named: _Options.kwargs,
) -> _Plan:
    """Return what `solve` gives, which must be a frozen dataclass and depend on nothing else.

    Only agents of one class share a plan, so that none is timed on the work of a rival.
    """
    if (fingerprint := problem.fingerprint()) is None:
        return solve(problem, *options, **named)
    key = type(agent), solve, fingerprint, *options, *named.items()
    return STORE.fetch(key, lambda: solve(problem, *options, **named))


def _freeze(part: object) -> int:
    """Make the arrays in a plan read-only, and return the bytes that it takes."""
    size = sys.getsizeof(part)
    if isinstance(part, (int, float)):
        return size
    if isinstance(part, np.ndarray):
        part.flags.writeable = False
        return size if part.base is None else size + part.nbytes
    if isinstance(part, tuple):
        return size + sum(map(_freeze, part))
    return size + _freeze(tuple(vars(part).values())) if is_dataclass(part) else size
