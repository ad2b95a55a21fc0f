"""One fleet's cars as the periods pass, and how a period's energy is shared among them."""

from dataclasses import replace

import numpy as np

from marketsim._api.arrays import Floats, Integers, frozen_copy
from marketsim._api.flexibility import Sessions
from ..base import ROUNDING


class Site:
    """Its sessions are in the order of arrival. `limit` is for all of them together in a period."""

    present: Sessions
    """Those that are plugged in during the period that has begun, which is their period 0."""
    limits: Floats
    """What each of them can take in it."""
    most: float

    def __init__(self, sessions: Sessions, limit: float, first: int = 0) -> None:
        self._all, self._limit = sessions, limit
        self.needed = sessions.energy.copy()
        """What each of all the sessions still needs."""
        self.now = first
        """The first period that has not been charged."""
        self._known, self._begun = 0, False
        self._here: Integers = np.zeros(0, np.int64)

    @property
    def remaining(self) -> float:
        """What the cars that are known, and have not left, still need."""
        return float(self.needed[self._here].sum())

    def begin(self) -> None:
        """Take in the cars that arrive in the period `now`."""
        if self._begun:
            return
        arrived = int(self._all.arrival.searchsorted(self.now + 1))
        self._here = np.concatenate([self._here, np.arange(self._known, arrived)])
        self._known, self._begun = arrived, True
        self.present = self._seen_from(self.now)
        self.limits = self.present.limits()
        self.most = min(float(self.limits.sum()), self._limit)

    def on_arrival(self) -> Floats:
        """Return what each takes if left alone: first come, first served."""
        room = self._limit - (self.limits.cumsum() - self.limits)
        served: Floats = np.minimum(self.limits, np.maximum(room, 0.0))
        return served

    def shares(self, energy: float, wanted: Floats | None = None) -> Floats:
        """Return what each takes of the energy: what is `wanted` for it, and the rest by urgency.

        The most urgent has the least laxity, which is the time that it could still wait.
        """
        cars, limits = self.present, self.limits
        if energy >= limits.sum():
            return limits
        least, most = np.zeros(len(cars)), limits
        if wanted is not None:
            wanted = np.minimum(np.maximum(wanted, 0.0), limits)
            if abs(excess := wanted.sum() - energy) <= 1e-3 * ROUNDING * energy:
                return wanted
            least, most = (least, wanted) if excess > 0 else (wanted, most)
        laxity = np.maximum(cars.departure - 1, 0) - (cars.energy - least) / cars.max_energy
        return least + _level(laxity, cars.max_energy, most - least, energy - least.sum())

    def charge(self, energies: Floats) -> Floats:
        """End the period. Return what each of the cars that leave in it still lacks."""
        cars = self.present
        needed = cars.energy - energies
        needed[needed <= ROUNDING * (self._all.energy[self._here] + cars.max_energy)] = 0.0
        self.needed[self._here] = needed
        leaves = cars.departure <= 1
        self._here, self.now, self._begun = self._here[~leaves], self.now + 1, False
        return needed[leaves]

    def following(self, schedule: Floats) -> Sessions:
        """Return the cars that are known now, as a schedule for the next periods leaves them."""
        trial = Site(self._seen_from(0), self._limit, self.now)
        trial._known = len(self._here)
        trial._here = np.arange(trial._known)
        for energy in schedule.tolist():
            trial.begin()
            trial.charge(trial.shares(min(energy, trial.most)))
        return trial._seen_from(trial.now)

    def _seen_from(self, period: int) -> Sessions:
        here, cars = self._here, self._all
        return replace(
            cars,
            energy=frozen_copy(self.needed[here]),
            max_energy=frozen_copy(cars.max_energy[here]),
            arrival=frozen_copy(cars.arrival[here] - period),
            departure=frozen_copy(cars.departure[here] - period),
        )


def _level(laxity: Floats, rate: Floats, room: Floats, energy: float) -> Floats:
    """Share energy so that the least laxities rise to one level. `rate` raises each by a period."""
    if energy <= 0:
        return np.zeros(len(room))
    corners = np.concatenate([laxity, laxity + room / rate])
    order = corners.argsort(kind="stable")
    rates = np.concatenate([rate, -rate])[order].cumsum().clip(min=0)
    totals = np.append(0, (rates[:-1] * np.diff(corners[order])).cumsum())
    level = np.interp(energy, totals, corners[order])
    shares: Floats = np.clip((level - laxity) * rate, 0, room)
    return shares
