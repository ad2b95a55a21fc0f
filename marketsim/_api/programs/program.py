"""A sparse program to minimise, built from arrays of variables and rows."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from marketsim._api.arrays import Floats, Integers

Term = tuple[Integers, ArrayLike]
"""Variables, and the factor of each."""


class InfeasibleError(ArithmeticError):
    """Nothing meets all of a program's rows."""


class Table:
    """Columns of numbers that grow by whole arrays."""

    def __init__(self, *types: type) -> None:
        self._columns: list[list[NDArray[Any]]] = [[np.zeros(0, each)] for each in types]
        self.size = 0

    def add(self, *values: ArrayLike) -> Integers:
        """Append values that broadcast together, and return their positions in that shape."""
        shape = np.broadcast(*values).shape
        for column, value in zip(self._columns, values, strict=True):
            column.append(np.full(shape, value, column[0].dtype).ravel())
        start, self.size = self.size, self.size + len(column[-1])
        return np.arange(start, self.size).reshape(shape)

    def read(self) -> list[NDArray[Any]]:
        return [np.concatenate(column) for column in self._columns]


class Effort(NamedTuple):
    nodes: int
    """For each search among the switches. With 0 they are relaxed."""
    gap: float = 0.0
    """The relative gap at which a search ends."""
    searches: int = 1
    """How often to search again, with tangents at the solutions so far."""
    zooms: int = 12
    """How often to move the tangents closer to a solution."""
    precision: float = 1e-6
    """The share of a square's range within which a solution has settled."""


class Solution(NamedTuple):
    values: Floats
    costs: Floats
    """By period."""
    bound: float
    """No solution costs less."""
    is_feasible: bool
    """Whether the values are whole where they must be, and heed every `either`."""


@dataclass
class Program:
    periods: int
    size: float
    """A typical energy. The solver's tolerances are relative to it."""
    columns: Table = field(default_factory=lambda: Table(float, float, bool, float))
    costs: Table = field(default_factory=lambda: Table(int, float, int))
    rows: Table = field(default_factory=lambda: Table(float, float))
    entries: Table = field(default_factory=lambda: Table(int, int, float))
    squares: Table = field(default_factory=lambda: Table(int, float, float, float, int))
    pairs: Table = field(default_factory=lambda: Table(int, int))

    def variables(self, low: ArrayLike, high: ArrayLike, size: float | None = None) -> Integers:
        """Add variables. Give their typical `size` unless they are energies."""
        return self.columns.add(low, high, False, size or self.size)

    def switches(self, low: ArrayLike, high: ArrayLike) -> Integers:
        """Add variables that are 0 or 1."""
        return self.columns.add(low, high, True, 1.0)

    def pay(self, variables: Integers, cost: ArrayLike, at: ArrayLike | None = None) -> None:
        """Add costs. They count `at` some periods, unless there is a variable for each."""
        self.costs.add(variables, cost, np.arange(self.periods) if at is None else at)

    def forget_costs(self) -> None:
        """Start the linear part of the objective afresh."""
        self.costs = Table(int, float, int)

    def require(self, low: ArrayLike, high: ArrayLike, *terms: Term) -> Integers:
        """Add rows that keep the sum of some terms within limits. `enter` adds more terms."""
        shape = np.broadcast(low, high, *(variables for variables, _ in terms)).shape
        rows = self.rows.add(np.broadcast_to(low, shape), high)
        self.enter(rows, *terms)
        return rows

    def enter(self, rows: Integers, *terms: Term) -> None:
        for variables, factor in terms:
            self.entries.add(rows, variables, factor)

    def pay_square(
        self, weight: ArrayLike, low: ArrayLike, high: ArrayLike, *terms: Term, at: ArrayLike
    ) -> Integers:
        """Pay `weight` times the square of each row, which lies from `low` to `high`."""
        rows = self.require(low, low, *terms)
        self.squares.add(rows, weight, low, high, at)
        return rows

    def either(self, first: Integers, second: Integers) -> None:
        """Let only one variable of each pair be above 0. Both have finite limits."""
        self.pairs.add(first, second)
