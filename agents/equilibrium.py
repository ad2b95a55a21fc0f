"""BI for a crowd: each load expects the others to deviate as it does."""

from marketsim import Window
from ._solvers.problem import Problem
from .bi import BI

__all__ = ["Equilibrium"]


class Equilibrium(BI):
    """Plan so that no one of n identical loads gains by a small departure.

    Under a linear price that is BI with (n + 1)/2 times the load's own price impact. n is the
    number of loads whose windows are open, unless `loads` gives it. `best-response` measures
    what a load can still gain.
    """

    def __init__(self, *, loads: int | None = None, knots: int = 128) -> None:
        super().__init__(knots=knots, bounds=False)  # what it minimises is not its cost
        if loads is not None and (type(loads) is not int or loads < 1):
            raise ValueError("loads must be a whole number, at least 1, that includes this load")
        self._loads = loads

    def _problem(self, window: Window) -> Problem:
        crowds = tuple(self._loads or peers + 1 for peers in window.peers)
        return Problem.of(window, crowds)
