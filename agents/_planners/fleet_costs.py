"""What a fleet's energy costs in each period of a day, after each reading of its signal."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from marketsim import Window
from .._solvers.bill import Floats, bill
from .._solvers.problem import Problem
from .._solvers.site import flexibility_at_site, schedule_at_site

_READINGS, _VALUES = 12, 8


class Costs(NamedTuple):
    """Convex costs of the total energy, with the period as the first axis."""

    edges: Floats
    """The energies at which they are known."""
    by_reading: Floats
    """For equally likely readings."""
    prices: Floats
    """The expected marginal cost between the edges."""
    caps: Floats

    def during(self, first: int, periods: int) -> "Costs":
        return Costs._make(each[first : first + periods] for each in self)


class Day:
    """A window at its site."""

    def __init__(self, window: Window) -> None:
        self.window, self.schedule = window, schedule_at_site(window)
        self.date, own = window.times[0].date(), flexibility_at_site(window)
        self.caps, self.intake_cost = own.max_energy, own.intake_cost

    def costs(self, top: float, cells: int, imbalances: Floats) -> Costs:
        """Return them up to the energy `top`, given a row of equally likely values by reading."""
        from .._solvers.charging.flow import rising  # loads Numba

        edges = np.array([edges_through(each, top, cells) for each in self.schedule.tolist()])
        bills = [
            bill(curve, imbalances[:, :, None], energy - scheduled).mean(axis=1)
            for curve, energy, scheduled in zip(
                self.window.price_curves, edges, self.schedule, strict=True
            )
        ]
        costs = np.array(bills) + (self.intake_cost[:, None] * edges)[:, None]
        slopes = rising(edges.repeat(len(imbalances), axis=0), costs.reshape(-1, cells + 1))
        slopes = slopes.reshape(len(edges), -1, cells)
        costs[..., 0], costs[..., 1:] = 0.0, (slopes * np.diff(edges)[:, None]).cumsum(axis=-1)
        return Costs(edges, costs, slopes.mean(axis=1), self.caps)

    @cached_property
    def imbalances(self) -> Floats:
        """The estimates, coarsened. There is one reading if no price depends on it."""
        if not any(curve.slope or not curve.is_linear for curve in self.window.price_curves):
            return np.zeros((1, 1))
        values, odds, weights = Problem.of(self.window).estimates
        by_mean = np.sum(values * odds, axis=1).argsort(kind="stable")
        values, odds = values[by_mean].ravel(), odds[by_mean]
        order = values.argsort(kind="stable")
        groups = (_slices(weights[by_mean], _READINGS)[:, :, None] * odds).reshape(_READINGS, -1)
        rows = np.array([_slices(group[order], _VALUES) @ values[order] for group in groups])
        return rows[:1] if np.allclose(rows, rows[0], rtol=1e-9, atol=1e-9) else rows


def edges_through(scheduled: float, top: float, cells: int) -> Floats:
    """Return evenly spaced energies, with one moved to the schedule: a bill may bend there."""
    edges = np.arange(cells + 1, dtype=np.float64) * (top / cells)
    if 1e-3 < (place := scheduled / top * cells) < cells - 1e-3:
        edges[min(max(round(place), 1), cells - 1)] = scheduled
    return edges


def _slices(weights: Floats, count: int) -> Floats:
    """Return a row for each equally likely slice, with the share that each item has in it."""
    passed = np.append(0, weights.cumsum()) * (count / weights.sum())
    shares: Floats = np.diff((passed - np.arange(count)[:, None]).clip(0, 1))
    return shares
