"""Solves a program, with no more switches and tangents than it turns out to need.

Every limit on the work is a count, so a result does not depend on the speed of the machine.
"""

import numpy as np

from marketsim._api.arrays import Flags, Floats
from .program import Effort, Program, Solution
from .relaxation import Point, Relaxation

_EVEN = np.linspace(0, 1, 17)
_AROUND = np.array([-300, -60, -18, -8, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 8, 18, 60, 300])
"""Where tangents touch around the last solution, in steps that shrink as it settles."""
_NOTHING = 1e-7
"""As a share of a variable's size."""


def solve(program: Program, effort: Effort) -> Solution:
    """Return the best solution found, and a bound. The program gains the switches it needed."""
    model = Relaxation(program)
    relaxed = best = _settle(model, effort)
    bound, (first, second) = relaxed.bound, program.pairs.read()
    is_open, reach = np.ones(len(first), bool), 2
    while True:
        shares = best.values / model.sizes
        both = is_open & (np.minimum(shares[first], shares[second]) > _NOTHING)
        is_whole = np.abs(shares - shares.round())[model.is_switch].max(initial=0) <= _NOTHING
        is_feasible = bool(is_whole and not both.any())
        if is_feasible or not effort.nodes:
            return Solution(best.values, model.by_period(best), bound, is_feasible)
        if both.any():
            # Forbidden in one period, the same waste tends to move to the next.
            near = is_open & _widened(both, reach)
            ways = program.switches(0, np.ones(near.sum()))
            tops = model.high[first[near]], model.high[second[near]]
            program.require(-np.inf, 0, (first[near], 1), (ways, -tops[0]))
            program.require(-np.inf, tops[1], (second[near], 1), (ways, tops[1]))
            model, is_open, reach = Relaxation(program), is_open & ~near, 4 * reach
        best = _search(model, effort, relaxed.sums)
        bound = max(bound, best.bound)


def _widened(flags: Flags, reach: int) -> Flags:
    counts, places = np.append(0, flags.cumsum()), np.arange(len(flags))
    until, since = (places + reach + 1).clip(max=len(flags)), (places - reach).clip(min=0)
    near: Flags = counts[until] > counts[since]
    return near


def _evenly(model: Relaxation) -> Floats:
    touches: Floats = model.least[:, None] + (model.most - model.least)[:, None] * _EVEN
    return touches


def _settle(model: Relaxation, effort: Effort, fixed: Floats | None = None) -> Point:
    """Solve the continuous program, moving the tangents towards its solution."""
    touches, spans = _evenly(model), model.most - model.least
    best = point = model.linear(touches, fixed)
    bound, steps = point.bound, spans / 64
    for _ in range(effort.zooms):
        if best.cost - bound <= model.weights @ (effort.precision * spans) ** 2:
            break
        centres = point.sums
        point = model.linear(centres[:, None] + steps[:, None] * _AROUND, fixed)
        steps = np.maximum(np.abs(point.sums - centres) / 6, steps / 6)
        best, bound = min(best, point, key=lambda it: it.cost), max(bound, point.bound)
        if (steps <= effort.precision * spans).all():
            break
    return best._replace(bound=bound)


def _search(model: Relaxation, effort: Effort, sums: Floats) -> Point:
    """Outer approximation: tangents at the best use of some switches price them exactly."""
    touches, bound, found = _evenly(model), -np.inf, []
    for _ in range(effort.searches):
        touches = np.sort(np.column_stack([touches, sums]))
        whole = model.whole(touches, effort.gap, effort.nodes)
        found.append(_settle(model, effort, whole.values))
        best, sums = min(found, key=lambda it: it.cost), found[-1].sums
        bound, before = max(bound, whole.bound), bound
        if not len(sums) or min(best.cost - bound, bound - before) <= effort.gap * abs(bound):
            break
    return best._replace(bound=bound)
