"""A unit's energies in a program, under the rules that `_units/physics.py` applies in a run."""

from typing import NamedTuple, Protocol

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._api.constraints import Commitment, Sessions, Store
from .program import Program, Term


class Described(Protocol):
    """What a program reads of a `Flexibility`."""

    @property
    def max_energy(self) -> Floats: ...
    @property
    def min_energy(self) -> Floats: ...
    @property
    def intake_cost(self) -> Floats: ...
    @property
    def output_cost(self) -> Floats: ...
    @property
    def store(self) -> Store | None: ...
    @property
    def commitment(self) -> Commitment | None: ...
    @property
    def sessions(self) -> Sessions | None: ...


class Flows(NamedTuple):
    """The variables for what a unit takes and delivers in each period, with their limits."""

    intake: Integers
    output: Integers
    most_in: Floats
    most_out: Floats

    def net(self, periods: slice | Integers = slice(None)) -> tuple[Term, Term]:
        return (self.intake[periods], 1.0), (self.output[periods], -1.0)

    def gross(self, periods: slice | Integers = slice(None), by: float = 1.0) -> tuple[Term, Term]:
        return (self.intake[periods], by), (self.output[periods], by)


def size_of(unit: Described) -> float:
    """Return the most energy that it moves in a period, or 1 if it moves none."""
    most = unit.max_energy.max(initial=0)
    if unit.sessions is not None:
        most = min(most, unit.sessions.max_energy.max(initial=0))
    if (store := unit.store) and not np.isfinite(most):
        most = store.high - store.low
    return float(max(most, -unit.min_energy.min(initial=0))) or 1.0


def add_flows(program: Program, unit: Described) -> Flows:
    least, most = unit.min_energy, unit.max_energy
    if unit.sessions is not None:
        _, period, limit = _visits(unit.sessions, len(most))
        most = np.minimum(most, np.bincount(period, limit, len(most)))
    most_in, most_out = most.clip(min=0), (-least).clip(min=0)
    intake = program.variables(least.clip(0, most_in), most_in, unit.intake_cost)
    output = program.variables((-most).clip(0, most_out), most_out, unit.output_cost)
    both = (most_in > 0) & (most_out > 0)
    program.either(intake[both], output[both])
    return Flows(intake, output, most_in, most_out)


def _visits(sessions: Sessions, periods: int) -> tuple[Integers, Integers, Floats]:
    """Return each session and period in which it is there, and the most that it can take then."""
    first = np.floor(sessions.arrival).clip(0, periods).astype(np.int64)
    counts = np.ceil(sessions.departure).clip(first, periods).astype(np.int64) - first
    session = np.arange(len(sessions)).repeat(counts)
    period = np.arange(len(session)) + (first + counts - counts.cumsum())[session]
    leaves, comes = sessions.departure[session], sessions.arrival[session]
    there = (np.minimum(leaves, period + 1) - np.maximum(comes, period)).clip(min=0)
    most = np.minimum(sessions.max_energy[session] * there, sessions.energy[session])
    return session, period, most


def add_sessions(program: Program, flows: Flows, sessions: Sessions, later_price: float) -> None:
    """What a session can take after the last period costs `later_price`."""
    periods, needed, shortfall = len(flows.intake), sessions.energy, sessions.shortfall
    session, period, limit = _visits(sessions, periods)
    taken = program.variables(0, limit)
    program.enter(program.require(0, 0, (flows.intake, -1))[period], (taken, 1))
    stays = (sessions.departure - sessions.arrival.clip(min=periods)).clip(min=0)
    later = program.variables(0, sessions.max_energy * stays, later_price)
    unmet = program.variables(0, needed, shortfall.linear)
    program.enter(program.require(needed, needed, (unmet, 1), (later, 1))[session], (taken, 1))
    if shortfall.quadratic:
        program.pay_square(shortfall.quadratic, 0, needed, (unmet, 1))


class Levels(NamedTuple):
    above_low: Integers
    """The variables for a store's level less `low`: at the start, and after each period."""
    balances: Integers
    """The rows that carry it through each period."""


def add_store(
    program: Program, flows: Flows, store: Store, *, exact: bool = True, free_start: bool = False
) -> Levels:
    """Unless it is `exact`, a store with no drain may keep what it would lose below `low`."""
    periods, span, is_hard = len(flows.intake), store.high - store.low, store.band_cost is None
    size = program.size * (float(store.charge.max()) or 1.0)
    low, high = np.full((2, periods + 1), [[0.0], [span]] if is_hard else [[-np.inf], [np.inf]])
    if not free_start:
        low[0] = high[0] = store.level - store.low
    levels = program.variables(low, high, size=size)
    after, loss = levels[1:], store.drain + (1 - store.keep) * store.low
    moves = (flows.intake, -store.charge), (flows.output, 1 / store.discharge)
    rows = program.require(-loss, -loss, (after, 1), (levels[:-1], -store.keep), *moves)
    if store.band_cost:
        under, over = program.variables(0, np.full((2, periods), np.inf), store.band_cost, size)
        program.require(0, span, (after, 1), (under, 1), (over, -1))
    if not is_hard:
        return Levels(levels, rows)

    lack, excess = loss - store.keep * low[:-1], store.keep * high[:-1] - loss - span
    at = np.flatnonzero(lack > 0)
    missing = program.variables(0, lack[at], store.shortage_cost, size)
    program.enter(rows[at], (missing, -1))
    if exact or store.drain.any():
        program.either(missing, after[at])
        program.either(missing, flows.output[at])
    if len(at := np.flatnonzero(excess > 0)):
        spilt = program.variables(0, excess[at], size=size)
        room = program.variables(0, np.full(len(at), span), size=size)
        program.enter(rows[at], (spilt, 1))
        program.require(span, span, (after[at], 1), (room, 1))
        program.either(spilt, room)
        program.either(spilt, flows.intake[at])
    return Levels(levels, rows)
