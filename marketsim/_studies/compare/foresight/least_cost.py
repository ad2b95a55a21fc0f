"""The least cost of some units over a whole run, as one program."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from marketsim._api.arrays import Flags, Floats, Integers
from marketsim._api.flexibility import Flexibility
from marketsim._api.programs.commitment import add_commitment
from marketsim._api.programs.operation import Flows, add_flows, add_sessions, add_store, size_of
from marketsim._api.programs.program import Effort, Program
from marketsim._api.site import Rates
from .curves import Curves, add_exactly, add_hulls
from .run import Run

_SMALL = 400
"""Periods times units, or pieces of bills in tens, up to which switches are searched."""
_LARGE = 5_000
"""Periods times units beyond which every curved bill is drawn once, and not refined."""
_SEARCH = Effort(nodes=300, gap=1e-8, searches=4)
_RELAXED = Effort(nodes=0)
_ROUGH = Effort(nodes=0, zooms=1)


class Least(NamedTuple):
    costs: Floats
    """By period. Only their sum is sure to be no more than anybody's."""
    is_exact: bool


def least_cost(run: Run) -> Least:
    """Return the optimum if it is easy or the run is small, and otherwise a floor under it."""
    size = len(run.months) * len(run.units)
    has_peaks = any(tariff and tariff.peak_price for tariff in run.tariffs)
    if size > _LARGE and has_peaks and run.splits_by_month:
        # Peaks make a long program slow. Each month buys its first level at the price at which the
        # month before sells its last, so any whole plan costs the same month by month.
        with suppress(ArithmeticError):  # as when a store has no limit on what it may buy
            months = [_solved(run.month(number), _ROUGH) for number in np.unique(run.months)]
            return Least(np.concatenate([month.costs for month in months]), is_exact=False)
    relaxed = _solved(run, _RELAXED if size <= _LARGE else _ROUGH)
    if relaxed.is_exact or max(size, len(run.bills.bill) / 10) > _SMALL:
        return relaxed
    searched = _solved(run, _SEARCH)
    return searched if searched.is_exact else max(searched, relaxed, key=lambda it: it.costs.sum())


def _solved(run: Run, effort: Effort) -> Least:
    from marketsim._api.programs.solver import solve  # HiGHS takes a while to import

    program = Program(len(run.months), max(map(size_of, run.units)))
    bills, is_drawn = _to_draw(run, effort)
    firsts = np.flatnonzero(np.diff(run.settlement, prepend=-1))
    is_limited = np.isfinite(run.least).any() or np.isfinite(run.most).any()
    cheapest = np.minimum.reduceat(bills.marginal(bills.low), bills.firsts)
    tempted = (cheapest < 0)[run.settlement] | np.isfinite(run.least)

    sums = program.require(0, np.zeros(len(firsts)))
    connection = program.require(run.least, run.most) if is_limited else None
    may_stop = False
    for unit, tariff in zip(run.units, run.tariffs, strict=True):
        flows = _add_unit(program, unit, run, tempted)
        if tariff:
            _add_tariff(program, flows, tariff, run.months)
        program.enter(sums[run.settlement], *flows.net())
        if connection is not None:
            program.enter(connection, *flows.net())
        if rules := unit.commitment:
            # In a run, a full store or connection stops a unit in spite of its commitment.
            is_held = bool(is_limited or unit.store or unit.sessions is not None)
            add_commitment(program, flows, rules, may_stop=is_held)
            may_stop |= is_held and (rules.min_up > 1 or rules.ramp < np.inf)

    constants = add_hulls(program, bills.only(is_drawn), sums, firsts)
    if not is_drawn.all():
        constants += add_exactly(program, bills.only(~is_drawn), sums, firsts)

    solution = solve(program, effort)
    gap, costs = max(solution.costs.sum() - solution.bound, 0.0), solution.costs + constants
    is_close = gap <= max(0.005, 1e-6 * np.abs(costs).sum())
    is_exact = solution.is_feasible and is_close and not (is_drawn.any() or may_stop)
    return Least(costs - gap / program.periods, bool(is_exact))


def _to_draw(run: Run, effort: Effort) -> tuple[Curves, Flags]:
    """Return the bills, and which of their pieces give way to a convex hull."""
    (unit, *others), bills = run.units, run.bills
    if effort.nodes:
        return bills, np.zeros(len(bills.bill), bool)
    least = unit.commitment.min_running if unit.commitment and not others else 0.0
    if least and len(bills.firsts) == len(run.months) and bills.quadratic.any():
        bills = bills.running(least)  # or a unit that is half on would move the price too little
        return bills, np.ones(len(bills.bill), bool)
    has_corners = np.bincount(bills.bill)[bills.bill] > 1
    return bills, has_corners | ((bills.quadratic > 0) & (effort is _ROUGH))


def _add_unit(program: Program, unit: Flexibility, run: Run, tempted: Flags) -> Flows:
    flows = add_flows(program, unit)
    add_sessions(program, flows, unit, run.mean_price)
    if store := unit.store:
        levels, worth = add_store(program, flows, store, tempted), store.worth(run.mean_price)
        program.pay(levels[:-1], worth)
        program.pay(levels[1:], -worth)
    return flows


def _add_tariff(program: Program, flows: Flows, tariff: Rates, months: Integers) -> None:
    program.pay(flows.intake, tariff.import_price)
    program.pay(flows.output, tariff.export_price)
    if tariff.peak_price:
        _, firsts, month = np.unique(months, return_index=True, return_inverse=True)
        peaks = program.variables(0, np.full(len(firsts), np.inf))
        program.pay(peaks, tariff.peak_price, firsts)
        program.require(-np.inf, 0, (flows.intake, 1), (peaks[month], -1))
