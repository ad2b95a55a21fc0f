"""The fleets in a simulation. Nothing that an agent is shown depends on a car yet to arrive."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from marketsim._api.arrays import Floats, Integers, frozen_copy
from marketsim._api.flexibility import Flexibility
from marketsim._api.views import Status, Unit
from marketsim._data.case import Case
from marketsim._data.series import InputFile
from ..base import Assets, Planned, Rating, UnitSpec
from .generated import POWER_KW, generate
from .keys import EVFleet
from .recorded import RecordedSessions, read_sessions
from .site import Site
from .timetable import Timetable, lay_out

_CAR = 0.1
"""MWh in a large car."""


class Fleets(Assets[EVFleet]):
    KEYS = EVFleet
    OWN_COST = "shortfall_cost"
    REMAINING = "Needed"
    SITUATIONS: ClassVar = {
        "no cars": {"sessions": {"cars": 0}},
        "a site limit": {"max_power": 15},
        "too much demand": {"max_power": 3},
        "a 23-hour day": {},
        "a 25-hour day": {},
    }

    @staticmethod
    def example(high_price: float) -> dict[str, Any]:
        return {"sessions": {"cars": 20}, "scale": 1000, "shortfall": {"linear": 2 * high_price}}

    @staticmethod
    def rating(section: EVFleet, hours: float) -> Rating:
        size, limit = _CAR * section.scale, section.site_limit(hours)
        return Rating(Unit(role=section.ROLE), size, 0.0, limit, section.session_shortfall)

    @staticmethod
    def read(section: EVFleet, case: Case) -> dict[str, InputFile]:
        return {} if section.generated else {section.file_key: read_sessions(section, case)}

    @staticmethod
    def notes(section: EVFleet, case: Case) -> Iterator[str]:
        name, (sessions, _, unmet) = section.name, _timetable(section, case, 0, section.names[0])
        if not len(sessions):
            yield f"'{name}' has no session that needs energy on the simulated days."
        lacking = sessions.energy - sessions.max_energy * (sessions.departure - sessions.arrival)
        if (by_site := unmet - lacking.clip(min=0).sum()) > 1e-6 * sessions.energy.sum():
            yield (
                f"Charged on arrival within its max_power, '{name}' leaves {by_site:,.4g} MWh "
                f"unmet{' in the first replication' * bool(section.generated)}. An agent may gain "
                "just by serving the most urgent cars first."
            )
        cost, prices = section.shortfall, case.data.columns.get("da_price", np.zeros(0))
        if not cost.quadratic and (dear := int(np.sum(prices > cost.linear))) > len(prices) / 100:
            yield (
                f"The day-ahead price is above the shortfall cost of '{name}', {cost.linear:,g} "
                f"for each MWh, in {dear:,} periods. An agent gains then by leaving cars "
                "uncharged. Raise shortfall.linear if it should not."
            )

    def __init__(
        self, specs: Sequence[UnitSpec[EVFleet]], case: Case, replication: ArrayLike
    ) -> None:
        super().__init__(specs, case, replication)
        sections = [spec.section for spec in dict.fromkeys(specs)]
        self._timetables = [
            _timetable(section, case, number, name)
            for number in np.ravel(replication).tolist()
            for section in sections
            for name in section.names
        ]
        """With `_sites`, in the order of `remaining.flat`."""
        limits = np.broadcast_to(self.max_energy, self.remaining.shape).ravel().tolist()
        self._sites = list(map(Site, (each.sessions for each in self._timetables), limits))
        self.schedules = [each.standing_orders for each in self._timetables]
        self._days = case.calendar.days
        self._wanted: dict[int, Floats] = {}

    def begin(self, period: int) -> None:
        for site in self._sites:
            site.begin()
        self.remaining = self._each([site.remaining for site in self._sites])

    def most(self, period: int) -> Floats:
        return self._each([site.most for site in self._sites])

    def statuses(self, period: int) -> Iterator[tuple[int, Status]]:
        for unit, site in enumerate(self._sites):
            yield unit, Status(baseline=site.most, sessions=site.present)

    def energy_to_buy(self, units: Integers, day: int, bought: Floats) -> Floats:
        periods = slice(self._days[day].start, self._days[day].stop)
        return self._each([orders[periods].sum() for orders in self.schedules])[..., units]

    def views(
        self, units: Integers, periods: range, planned: Planned, mean_price: float
    ) -> list[Flexibility]:
        schedules = planned(range(self._sites[0].now, periods.start))
        return [
            Flexibility(
                max_energy=frozen_copy(np.full(len(periods), self.max_energy[unit])),
                sessions=self._sites[unit].following(schedules[unit]),
            )
            for unit in units.tolist()
        ]

    def share(self, unit: int, energies: Floats) -> None:
        self._wanted[unit] = energies

    def take(self, period: int, energy: Floats) -> Mapping[str, Floats]:
        unmet, costs = [], []
        for at, (site, amount) in enumerate(zip(self._sites, energy.ravel().tolist(), strict=True)):
            lacking = site.charge(site.shares(amount, self._wanted.pop(at, None)))
            unmet.append(float(lacking.sum()))
            costs.append(float(site.present.shortfall(lacking).sum()))
        self.remaining = self._each([site.remaining for site in self._sites])
        return {"unmet": self._each(unmet), "shortfall_cost": self._each(costs)}

    def hindsight(self, unit: int) -> Flexibility:
        sessions, orders, _ = self._timetables[unit]
        most = np.full(len(orders), self.max_energy[unit])
        return Flexibility(max_energy=most, sessions=sessions)

    def _each(self, values: list[float]) -> Floats:
        return np.array(values).reshape(self.stored.shape)


def _timetable(section: EVFleet, case: Case, replication: int, name: str) -> Timetable:
    if section.generated is None:
        return cast(RecordedSessions, case.files[section.file_key]).timetable
    visits = generate(section.generated, section.power_kw or POWER_KW, case, replication, name)
    return lay_out(visits, section, case.calendar)
