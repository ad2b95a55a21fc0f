"""Units that see the same market at the same times, and the windows that their agents are given."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from marketsim._api.arrays import Floats, frozen_rows
from marketsim._api.construction import many_views
from marketsim._api.views import Window
from .assets import AllAssets
from .ledger import DayLedger
from .participant import Participant
from .positions import Positions
from .public_information import PublicInformation
from .setup import Setup


class UnitGroup:
    """Units of one kind with the same windows, belief and signal, and agents with like hooks."""

    periods: range
    """The window that is open or comes next."""
    _opening_day: int
    _planned_until: int
    """The first period whose price the agents' latest plans did not have."""

    def __init__(
        self,
        members: Mapping[int, Participant],
        setup: Setup,
        assets: AllAssets,
        positions: Positions,
        public: PublicInformation,
    ) -> None:
        self.members, self.columns = members, np.array(list(members))
        first = next(iter(members.values()))
        self.hooks, self.section = first.runner.hooks, first.spec.section
        self.signal = first.signal.keys
        self.windows, self._open_windows = first.spec.windows, setup.open_windows[self.section.ROLE]
        self._assets, columns = assets.kinds[first.spec.kind]
        self._units = self.columns - columns.start
        self._positions, self._public = positions, public
        ratings = [member.spec.rating for member in members.values()]
        self._constants: dict[str, Sequence[object]] = {
            "unit": [rating.unit for rating in ratings],
            "shortfall": [rating.shortfall for rating in ratings],
            "max_energy": self._assets.max_energy[self._units].tolist(),
            "rng": [member.rng for member in members.values()],
        }
        self._coming = iter(self.windows.items())
        self._await_next_window()

    def must_plan(self) -> bool:
        """Whether its window has just opened, or more of its prices have come out."""
        return self._planned_until < min(self.periods.stop, self._public.published)

    def plans(self, period: int) -> Iterator[tuple[int, Window]]:
        """Yield each unit's column, and the rest of its window."""
        energies, periods = self._assets.remaining[self._units], range(period, self.periods.stop)
        windows = self._views(periods, energies, self._opening_day)
        self._planned_until = period + windows[0].published
        return zip(self.members, windows, strict=True)

    def views_for_bidding(self, window: range, first_on_sale: int, today: int) -> list[Window]:
        """Return the rest of a window, less the energy that was bought for its earlier periods."""
        bought = self._positions.of(self.columns, range(window.start, first_on_sale)).sum(axis=1)
        energies = self._assets.energy_to_buy(self._units, bought)
        return self._views(range(first_on_sale, window.stop), energies, today)

    def close_window(self, ledger: DayLedger) -> None:
        place = ..., self.periods[-1] - ledger.periods.start, self.columns
        unmet, cost = self._assets.close_window(self._units)
        ledger.unmet[place], ledger["shortfall_cost"][place] = unmet, cost
        self._await_next_window()

    def _await_next_window(self) -> None:
        self._opening_day, self.periods = next(self._coming, (0, range(0)))
        self._planned_until = 0

    def _views(self, periods: range, energies: Floats, today: int) -> list[Window]:
        outlook = self._public.outlook(periods)
        belief, signal = self._public.belief(today, self.section.belief, self.signal)
        peers = tuple((self._open_windows[periods.start : periods.stop] - 1).tolist())
        shared = vars(outlook) | {"belief": belief, "signal": signal, "peers": peers}
        own = self._constants | {
            "energy": energies.tolist(),
            "stored": self._assets.stored[self._units].tolist(),
            "schedule": frozen_rows(self._positions.of(self.columns, periods)),
            "min_energy": frozen_rows(self._assets.expected_least(periods, self._units)),
        }
        return many_views(Window, shared, own)


def group(units: Sequence[Participant]) -> Iterable[dict[int, Participant]]:
    """Return the members of each group, by their columns."""
    groups: dict[object, dict[int, Participant]] = {}
    for column, unit in enumerate(units):
        section, signal = unit.spec.section, unit.signal.keys
        key = unit.spec.kind, section.window_minutes, section.belief, signal, unit.runner.hooks
        groups.setdefault(key, {})[column] = unit
    return groups.values()
