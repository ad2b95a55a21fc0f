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
    free_start: bool = False,
    trickle: float = 0.0,
) -> None:
    """With `may_stop`, neither `ramp` nor `min_up` keeps it running, as when its store is full.

    A unit with no least energy counts as on from `trickle`. With `free_start`, nothing is known of
    the periods before the first.
    """
    available = np.maximum(flows.most_in, flows.most_out)
    min_up = rules.min_up if rules.min_running and not may_stop else 1
    switches = bool(rules.min_running or rules.start_cost or rules.min_down > 1)
    least = rules.min_running or trickle * switches
    can_run = (available * _SLACK >= least) & (available > 0)
    must_run, may_run, was_on = can_run & (not switches), can_run.copy(), rules.last > 0
    if not free_start and was_on:
        held = slice(max(min_up - rules.held, 0))
        must_run[held] = np.logical_and.accumulate(can_run[held])
    elif not free_start:
        may_run[: max(rules.min_down - rules.held, 0)] = False

    on = program.switches(must_run & may_run, may_run)
    program.require(0, np.inf, *flows.gross(), (on, -np.minimum(least, available)))
    program.require(-np.inf, 0, *flows.gross(), (on, -available))
    if not rules.links_periods:
        return
    before = np.append(program.switches(was_on and not free_start, was_on or free_start), on[:-1])
    starts = program.switches(0, may_run, rules.start_cost)
    stops = program.switches(0, np.ones(len(on)))
    program.require(0, 0, (on, 1), (before, -1), (starts, -1), (stops, 1))
    _enter_recent(program, program.require(-np.inf, 0, (on, -1)), starts, min_up, ~can_run)
    never = np.zeros(len(on), bool)
    _enter_recent(program, program.require(-np.inf, 1, (on, 1)), stops, rules.min_down, never)
    if rules.ramp == math.inf:
        return

    now = np.arange(int(free_start), len(on))
    later = now > 0
    last, step = np.where(later, 0.0, rules.last), max(rules.ramp, least)
    allowed = (before[now], -rules.ramp), (starts[now], -step)
    rises = program.require(-np.inf, last, *flows.gross(now), *allowed)
    program.enter(rises[later], *flows.gross(now[later] - 1, -1))
    if may_stop:
        return
    highest = np.append(rules.last, available[:-1])[now]
    allowed = (on[now], -rules.ramp), (stops[now], -np.where(can_run[now], step, highest))
    falls = program.require(-np.inf, -last, *flows.gross(now, -1), *allowed)
    program.enter(falls[later], *flows.gross(now[later] - 1))
    # Where its limit falls faster than it may, it can keep to that limit instead.
    drop = highest - rules.ramp - available[now]
    steep = can_run[now] & (drop > 0)
    at_limit = program.switches(0, np.ones(steep.sum()))
    program.enter(falls[steep], (at_limit, -drop[steep]))
    program.require(0, np.inf, *flows.gross(now[steep]), (at_limit, -available[now[steep]]))


def _enter_recent(
    program: Program, rows: Integers, events: Integers, periods: int, resets: Flags
) -> None:
    """Add to each period's row the events in the last `periods`, but none from before a reset."""
    now = np.arange(len(rows))
    since = now - np.maximum.accumulate(np.where(resets, now, 0))
    for age in range(min(periods, len(rows))):
        at = now[since >= age]
        program.enter(rows[at], (events[at - age], 1))
