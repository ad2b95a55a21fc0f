"""A `Commitment` in a program: a switch for being on, starting and stopping in each period."""

import math

import numpy as np

from marketsim._api.arrays import Flags, Integers
from marketsim._api.constraints import Commitment
from .operation import Flows
from .program import Program

_SLACK = 1 + 1e-9


def add_commitment(
    program: Program,
    flows: Flows,
    rules: Commitment,
    *,
    may_stop: bool = False,
    trickle: float = 0.0,
) -> None:
    """With `may_stop`, neither `ramp` nor `min_up` keeps it running, as when its store is full.

    A unit with no least energy counts as on from `trickle`.
    """
    available = np.maximum(flows.most_in, flows.most_out)
    min_up = rules.min_up if rules.min_running and not may_stop else 1
    switches = bool(rules.min_running or rules.start_cost or rules.min_down > 1)
    least = rules.min_running or trickle * switches
    can_run = (available * _SLACK >= least) & (available > 0)
    must_run, may_run, was_on = can_run & (not switches), can_run.copy(), rules.last > 0
    if was_on:
        held = slice(max(min_up - rules.held, 0))
        must_run[held] = np.logical_and.accumulate(can_run[held])
    else:
        may_run[: max(rules.min_down - rules.held, 0)] = False

    on = program.switches(must_run & may_run, may_run)
    program.require(0, np.inf, *flows.gross(), (on, -np.minimum(least, available)))
    program.require(-np.inf, 0, *flows.gross(), (on, -available))
    if not rules.links_periods:
        return
    before = np.append(program.switches(was_on, was_on), on[:-1])
    starts, stops = program.switches(0, [may_run, np.ones(len(on))])
    program.pay(starts, rules.start_cost)
    program.require(0, 0, (on, 1), (before, -1), (starts, -1), (stops, 1))
    _enter_recent(program, program.require(-np.inf, 0, (on, -1)), starts, min_up, ~can_run)
    never = np.zeros(len(on), bool)
    _enter_recent(program, program.require(-np.inf, 1, (on, 1)), stops, rules.min_down, never)
    if rules.ramp == math.inf:
        return

    now, earlier, step = slice(None), slice(-1), max(rules.ramp, least)
    last = np.append(rules.last, np.zeros(len(on) - 1))
    rises = program.require(-np.inf, last, *flows.gross(), (before, -rules.ramp), (starts, -step))
    program.enter(rises[1:], *flows.gross(earlier, -1))
    if may_stop:
        return
    highest = np.append(rules.last, available[:-1])
    allowed = (on, -rules.ramp), (stops, -np.where(can_run, step, highest))
    falls = program.require(-np.inf, -last, *flows.gross(now, -1), *allowed)
    program.enter(falls[1:], *flows.gross(earlier))
    # Where its limit falls faster than it may, it can keep to that limit instead.
    drop = highest - rules.ramp - available
    steep = np.flatnonzero(can_run & (drop > 0))
    at_limit = program.switches(0, np.ones(len(steep)))
    program.enter(falls[steep], (at_limit, -drop[steep]))
    program.require(0, np.inf, *flows.gross(steep), (at_limit, -available[steep]))


def _enter_recent(
    program: Program, rows: Integers, events: Integers, periods: int, resets: Flags
) -> None:
    """Add to each period's row the events in the last `periods`, but none from before a reset."""
    now = np.arange(len(rows))
    since = now - np.maximum.accumulate(np.where(resets, now, 0))
    for age in range(min(periods, len(rows))):
        at = now[since >= age]
        program.enter(rows[at], (events[at - age], 1))
