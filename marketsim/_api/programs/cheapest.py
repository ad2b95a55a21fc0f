"""A unit's cheapest plan at known prices."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.constraints import Store
from .commitment import add_commitment
from .operation import Described, Flows, add_flows, add_sessions, add_store, size_of
from .program import Effort, InfeasibleError, Program

_EFFORT = Effort(nodes=200, gap=1e-5, precision=1e-5)
_TIE = 1e-5
"""In currency for each MWh that moves: more than the solver's tolerance, and less than a price."""
_TRICKLE = 1e-4
"""The share of its size at which a unit with no least energy stays on."""


class Terms(NamedTuple):
    prices: Floats
    slope: Floats
    peak_price: float
    peak: float


def cheapest(unit: Described, terms: Terms, end_level: float | None) -> Floats:
    with suppress(InfeasibleError):
        return _Plan(unit).cheapest(terms, end_level)
    # The end is out of reach, or the unit has no room for what it is committed to take.
    with suppress(InfeasibleError):
        return _Plan(unit).cheapest(terms, _Plan(unit).nearest(end_level))
    return _Plan(unit, may_stop=True).cheapest(terms, _Plan(unit, may_stop=True).nearest(end_level))


class _Plan:
    """A program with the unit's limits, which is solved once."""

    def __init__(self, unit: Described, *, may_stop: bool = False) -> None:
        self._unit, self._program = unit, Program(size_of(unit))
        program = self._program
        self._flows = add_flows(program, unit)
        if unit.store:
            self._end = add_store(program, self._flows, unit.store, exact=False).above_low[-1:]
        if unit.commitment:
            trickle = _TRICKLE * program.size
            add_commitment(
                program, self._flows, unit.commitment, may_stop=may_stop, trickle=trickle
            )

    def nearest(self, level: float | None) -> float | None:
        """Return the level nearest to this one at which the store can end."""
        if level is None or not (store := self._unit.store):
            return None
        program, goal = self._program, level - store.low
        if self._unit.sessions is not None:
            add_sessions(program, self._flows, self._unit.sessions, 0.0)
        program.forget_costs()
        under, over = program.variables(0, np.full((2, 1), np.inf), 1e3)
        program.require(goal, goal, (self._end, 1), (under, 1), (over, -1))
        return store.low + self._solve()[self._end].item()

    def cheapest(self, terms: Terms, end_level: float | None) -> Floats:
        unit, program, flows = self._unit, self._program, self._flows
        mean_price = float(terms.prices.mean())
        program.pay(flows.intake, _TIE + terms.prices)
        program.pay(flows.output, _TIE - terms.prices)
        at = np.flatnonzero(terms.slope)
        program.pay_square(terms.slope[at], -flows.most_out[at], flows.most_in[at], *flows.net(at))
        if terms.peak_price:
            excess = program.variables(0, np.inf, terms.peak_price)
            program.require(-np.inf, terms.peak, *flows.net(), (excess, -1))
        if unit.sessions is not None:
            add_sessions(program, flows, unit.sessions, mean_price + _TIE / 2)
        if (store := unit.store) and end_level is not None:
            program.require(end_level - store.low, end_level - store.low, (self._end, 1))
        elif store:
            program.pay(self._end, -store.worth(mean_price))
        return _energy(self._solve(), flows, unit.store, 1e-7 * program.size)

    def _solve(self) -> Floats:
        from .solver import solve  # HiGHS and SciPy take a while to import

        return solve(self._program, _EFFORT).values


def _energy(values: Floats, flows: Flows, store: Store | None, rounding: float) -> Floats:
    """Return the energies, without what the solver's tolerance would take beyond the store."""
    energy = values[flows.intake] - values[flows.output]
    energy[np.abs(energy) < rounding] = 0.0
    if store and store.band_cost is None:
        level = store.level
        given = zip(energy.tolist(), store.charge.tolist(), store.drain.tolist(), strict=True)
        for period, (wanted, charge, drain) in enumerate(given):
            idle = level * store.keep - drain
            factor = charge if wanted > 0 else 1 / store.discharge
            level = idle + wanted * factor
            if not (low := min(idle, store.low)) <= level <= (high := max(idle, store.high)):
                energy[period] = (min(max(level, low), high) - idle) / factor
            level = min(max(level, store.low), store.high)
    return energy
