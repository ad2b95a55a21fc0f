"""The bills of a run's settlement periods in a program: as they are, or as their convex hulls."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from marketsim._api.arrays import Flags, Floats, Integers
from marketsim._api.programs.program import Program
from .bills import Piece

_HALVINGS = 4
"""A hull is drawn with 2⁴ + 1 tangents."""
_ROUNDING = 1e-9


class Curves(NamedTuple):
    """The pieces of some bills end to end, each bill's by rising energy."""

    bill: Integers
    """The bill that each piece belongs to."""
    low: Floats
    high: Floats
    constant: Floats
    linear: Floats
    quadratic: Floats

    @classmethod
    def of(cls, bills: Sequence[Sequence[Piece]]) -> Self:
        table = np.array([piece for each in bills for piece in each])
        return cls(np.arange(len(bills)).repeat(list(map(len, bills))), *table.T)

    @property
    def firsts(self) -> Integers:
        return np.flatnonzero(np.diff(self.bill, prepend=-1))

    def only(self, kept: Flags | Integers) -> "Curves":
        return Curves(*(each[kept] for each in self))  # type: ignore[arg-type]

    def cost(self, energy: Floats) -> Floats:
        return self.constant + (self.linear + self.quadratic * energy) * energy

    def marginal(self, energy: Floats) -> Floats:
        return self.linear + 2 * self.quadratic * energy

    def running(self, least: float) -> "Curves":
        """Return them without the energies between none and `least` in size."""
        spans = (-np.inf, -least), (0.0, 0.0), (least, np.inf)
        parts = [
            self._replace(low=self.low.clip(min=low), high=self.high.clip(max=high))
            for low, high in spans
        ]
        joined = Curves(*map(np.concatenate, zip(*parts, strict=True)))
        joined = joined.only(joined.low <= joined.high + _ROUNDING * least)
        return joined.only(np.argsort(joined.bill, kind="stable"))


def add_exactly(program: Program, curves: Curves, rows: Integers, at: Integers) -> Floats:
    """Bill the sums in `rows`, which count `at` some periods. Return the constants by period.

    The pieces fill up in turn. That takes a switch wherever the bill jumps or gets flatter.
    """
    curves = _without_idle_ends(curves)
    bill, low, firsts = curves.bill, curves.low, curves.firsts
    follows = np.append(False, np.diff(bill) == 0)
    curves = curves._replace(high=np.where(np.roll(follows, -1), np.roll(low, -1), curves.high))
    width, jumps, slope = curves.high - low, _jumps(curves), curves.marginal(low)

    filled = program.variables(0, width)
    program.pay(filled, slope, at[bill])
    bent = np.flatnonzero(curves.quadratic * width)
    program.pay_square(curves.quadratic[bent], 0, width[bent], (filled[bent], 1), at=at[bill[bent]])
    program.enter(rows[bill], (filled, -1))
    program.enter(rows[bill[firsts]], (program.variables(low[firsts], low[firsts]), -1))

    flattens = slope < np.roll(curves.marginal(curves.high), 1) - _ROUNDING * (1 + np.abs(slope))
    turns = follows & (flattens | (jumps != 0))
    passed, owner = program.switches(0, np.ones(turns.sum())), np.append(bill[turns], -1)
    program.pay(passed, jumps[turns], at[owner[:-1]])
    ahead = turns.cumsum()
    before, after = owner[ahead] == bill, owner[ahead - 1] == bill
    program.require(0, np.inf, (filled[before], 1), (passed[ahead[before]], -width[before]))
    program.require(-np.inf, 0, (filled[after], 1), (passed[ahead[after] - 1], -width[after]))
    next_to = np.flatnonzero(np.diff(owner) == 0)
    program.require(0, np.inf, (passed[next_to], 1), (passed[next_to + 1], -1))
    return _by_period(program, at[bill[firsts]], curves.cost(low)[firsts])


def _without_idle_ends(curves: Curves) -> Curves:
    """Drop the single points at the ends of each bill, unless it jumps there."""
    follows = np.append(False, np.diff(curves.bill) == 0)
    goes_on, is_smooth = np.roll(follows, -1), follows & (_jumps(curves) == 0)
    is_idle = (~follows & np.roll(is_smooth, -1)) | (~goes_on & is_smooth)
    return curves.only(~is_idle | (curves.high > curves.low))


def _jumps(curves: Curves) -> Floats:
    """Return how far each piece begins above the end of the one before."""
    begins = curves.cost(curves.low)
    jumps = begins - np.roll(curves.cost(curves.high), 1)
    return np.where(np.abs(jumps) > _ROUNDING * (1 + np.abs(begins)), jumps, 0.0)


def add_hulls(program: Program, curves: Curves, rows: Integers, at: Integers) -> Floats:
    """Do as `add_exactly` does with tangents that lie below the whole of each bill."""
    if not len(firsts := curves.firsts):
        return np.zeros(program.periods)
    least = np.minimum.reduceat(curves.low, firsts)[:, None]
    most = np.maximum.reduceat(curves.high, firsts)[:, None]
    slopes, heights, touches = _tangents(curves, float((most - least).max()))
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.nan_to_num(-np.diff(heights) / np.diff(slopes))
    edges = np.hstack([least, crossings.clip(touches[:, :-1], touches[:, 1:]), most])
    widths, bills = np.diff(np.maximum.accumulate(edges, axis=1)), curves.bill[firsts]
    used = np.nonzero(widths > 0)
    filled = program.variables(0, widths[used])
    program.pay(filled, slopes[used], at[bills[used[0]]])
    program.enter(rows[bills[used[0]]], (filled, -1))
    program.enter(rows[bills], (program.variables(least[:, 0], least[:, 0]), -1))
    return _by_period(program, at[bills], (heights + slopes * least).max(axis=1))


def _tangents(curves: Curves, width: float) -> Floats:
    """Return their slopes, their heights at no energy and where they touch, as [bill, tangent].

    Each new one is parallel to the chord between two neighbours, where the gap is widest.
    """
    firsts = curves.firsts
    own = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(curves.bill)))

    def tangent(slope: Floats) -> Floats:
        margin = slope[own] - curves.linear
        energy = (margin / np.maximum(2 * curves.quadratic, 1e-200)).clip(curves.low, curves.high)
        heights = curves.cost(energy) - slope[own] * energy
        lowest = np.minimum.reduceat(heights, firsts)
        touches = np.maximum.reduceat(np.where(heights == lowest[own], energy, -np.inf), firsts)
        return np.array([slope, lowest, touches])

    def chord(left: Floats, right: Floats) -> Floats:
        rise = right[1] + right[0] * right[2] - left[1] - left[0] * left[2]
        slope: Floats = rise / np.maximum(right[2] - left[2], _ROUNDING * width + 1e-200)
        return slope.clip(left[0], right[0])

    gentlest = np.minimum.reduceat(curves.marginal(curves.low), firsts)
    steepest = np.maximum.reduceat(curves.marginal(curves.high), firsts)
    beyond = 10 * (1 + steepest - gentlest)  # a jump is steeper than any piece
    found = [tangent(gentlest - beyond), tangent(steepest + beyond)]
    for _ in range(_HALVINGS):
        for place in range(len(found) - 1, 0, -1):
            found.insert(place, tangent(chord(found[place - 1], found[place])))
    return np.stack(found, axis=-1)


def _by_period(program: Program, at: Integers, amounts: Floats) -> Floats:
    return np.bincount(at, amounts, program.periods).astype(np.float64)
