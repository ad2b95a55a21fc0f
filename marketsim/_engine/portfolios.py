"""An owner's units in a simulation: what each is told of the others, and their connection."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

import numpy as np

from marketsim._api.arrays import Floats, frozen_copy
from marketsim._api.site import Portfolio
from marketsim._api.views import Observation
from .assets import AllAssets
from .owners import Party
from .positions import Positions


class Portfolios:
    def __init__(self, parties: Iterable[Party], assets: AllAssets, positions: Positions) -> None:
        self.parties = [it for it in parties if len(it.columns) > 1 or it.is_limited]
        self.of = {column: party for party in self.parties for column in party.columns.tolist()}
        self._assets, self._positions = assets, positions
        self._midnights = [day.stop for day in assets.calendar.days]
        self.energy_cut = 0.0
        """What the connections have taken off the units' choices so far."""

    def views(self, columns: Iterable[int], periods: range) -> Iterator[Portfolio[Floats] | None]:
        """Yield what each of some units expects of its owner's other units."""
        spans = zip(*map(self._expected, self._foreseeable(periods)), strict=True)
        energy, schedule = map(np.hstack, spans)
        totals = {
            id(it): (energy[it.columns].sum(0), schedule[it.columns].sum(0)) for it in self.parties
        }
        for column in columns:
            if (party := self.of.get(column)) is None:
                yield None
                continue
            taken, bought = totals[id(party)]
            yield Portfolio(
                energy=frozen_copy(taken - energy[column]),
                schedule=frozen_copy(bought - schedule[column]),
                min_energy=party.min_energy,
                max_energy=party.max_energy,
            )

    def _foreseeable(self, periods: range) -> Iterator[range]:
        """Yield the periods, but a day earlier where forecasts come out only at a later gate."""
        calendar, midnight = self._assets.calendar, self._midnights
        known = max(self._positions.published, midnight[bisect_right(midnight, periods.start)])
        yield range(periods.start, min(periods.stop, known))
        if periods.stop > known:
            back = min(calendar.slots_a_day, known)
            yield range(known - back, periods.stop - back)

    def _expected(self, periods: range) -> tuple[Floats, Floats]:
        """Return what all units are expected to take, and to have bought."""
        schedule = self._positions.of(np.arange(len(self._assets.max_energy)), periods)
        energy = self._assets.expected_energy(periods, schedule)
        unsold = slice(max(self._positions.published - periods.start, 0), None)
        schedule[:, unsold] = energy[:, unsold]
        return energy, schedule

    def connect(self, period: int, metered: Floats) -> None:
        """Cut the units' energies to their connections."""
        if limited := [party for party in self.parties if party.is_limited]:
            limits = *self._assets.limits(period), self._assets.min_running
            for party in limited:
                at = party.columns
                fitted = party.cut(metered[at], *(each[at] for each in limits))
                self.energy_cut += float(np.abs(metered[at] - fitted).sum())
                metered[at] = fitted

    def share_room(self, taken: Floats, down: Floats, up: Floats) -> None:
        """Cut the units' room to either side pro rata, so that all of it fits their connections."""
        for party in self.parties:
            total, at = taken[party.columns].sum(), party.columns
            for room, limit in ((down, party.min_energy), (up, party.max_energy)):
                if (wanted := room[at].sum()) and (share := (limit - total) / wanted) < 1:
                    room[at] *= max(share, 0)


class Turns:
    """One period's choices of the units with an owner, as they are made."""

    def __init__(self, portfolios: Portfolios, scheduled: Floats, expected: Floats) -> None:
        self._party, self._scheduled, self._energy = portfolios.of, scheduled, expected
        self._totals = {
            id(party): [float(each[party.columns].sum()) for each in (expected, scheduled)]
            for party in portfolios.parties
        }

    def shown(self, column: int, obs: Observation) -> Observation:
        if (party := self._party.get(column)) is None:
            return obs
        taken, bought = self._totals[id(party)]
        others = Portfolio(
            energy=taken - self._energy.item(column),
            schedule=bought - self._scheduled.item(column),
            min_energy=party.min_energy,
            max_energy=party.max_energy,
        )
        return obs._replace(status=obs.status._replace(portfolio=others))

    def chose(self, column: int, energy: float) -> None:
        if (party := self._party.get(column)) is not None:
            self._totals[id(party)][0] += energy - self._energy.item(column)
