"""Units that see the same market at the same times, and the views that their agents are given."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import TypeVar

import numpy as np

from marketsim._api.arrays import Floats, frozen_copy, frozen_rows
from marketsim._api.views import Auction, Window

from .assets import Assets
from .participant import Participant
from .positions import Positions, overlap
from .public_information import PublicInformation
from .setup import Setup

_View = TypeVar("_View", Auction, Window)


class UnitGroup:
    """Units of one role with the same windows, belief and signal. All their agents bid, or none."""

    periods: range
    """The window that is open or comes next."""
    _opening_day: int
    _planned_until: int
    """The first period whose price the agents' latest plans did not have."""

    def __init__(
        self,
        columns: list[int],
        traders: Sequence[Participant],
        setup: Setup,
        assets: Assets,
        schedules: Positions,
        bulletin: PublicInformation,
    ) -> None:
        self.members, self.columns = columns, np.array(columns)
        self._assets, self._schedules, self._bulletin = assets, schedules, bulletin
        first = traders[columns[0]]
        self.bids, self._section = first.log.bids, first.timetable.section
        self.is_loads = self._section.ROLE == "load"
        self._windows, self._limits = first.timetable.windows, setup.scenario.day_ahead.limits
        self._open_windows = setup.open_windows[self._section.ROLE]
        self._constants: dict[str, Iterable[object]] = {
            "unit": [assets.units[column] for column in columns],
            "shortfall": [assets.shortfalls[column] for column in columns],
            "max_energy": assets.max_energy[columns].tolist(),
            "rng": [traders[column].rng for column in columns],
        }
        self._coming = iter(self._windows.items())
        self.await_next_window()

    def await_next_window(self) -> None:
        self._opening_day, self.periods = next(self._coming, (0, range(0)))
        self._planned_until = 0

    def must_plan(self) -> bool:
        """Whether its window has just opened, or more of its prices have come out."""
        return self._planned_until < min(self.periods.stop, self._bulletin.published)

    def plans(self, period: int) -> Iterator[tuple[int, Window]]:
        """Yield each unit's column, and the rest of its window."""
        energies, periods = self._assets.remaining[self.columns], range(period, self.periods.stop)
        windows = self._views(periods, energies, self._opening_day)
        self._planned_until = period + windows[0].published
        return zip(self.members, windows, strict=True)

    def auctions(self, number: int, day: range) -> Iterator[tuple[int, int, Auction]]:
        """Yield a column, the first period on sale and the auction, for each unit and window.

        A day may hold the end of one window and the start of the next.
        """
        bulletin, (floor, cap) = self._bulletin, self._limits
        for opening_day in (number - 1, number):
            whole = self._windows.get(opening_day, range(0))
            if not (on_sale := overlap(whole, day)):
                continue
            # The gate closes the day before, which has not ended and so is not yet history.
            periods, today = range(on_sale.start, whole.stop), number - 1
            shared = {
                "periods": len(on_sale),
                "price_floor": floor,
                "price_cap": cap,
                "price_slope": bulletin.price_slope,
                "past_prices": bulletin.past_prices(periods),
                "past_imbalances": bulletin.past_imbalances(
                    today, periods, self._section.signal.lag
                ),
                "renewable_forecast": frozen_copy(
                    [bulletin.renewable_forecast[at] for at in on_sale]
                ),
            }
            windows = self._views(periods, self._to_buy(whole, on_sale.start), today)
            auctions = self._for_each(Auction, shared, {"window": windows})
            yield from zip(self.members, repeat(on_sale.start), auctions)

    def _to_buy(self, window: range, midnight: int) -> Floats:
        """Return what a window needs beyond the energy that was bought for it a day ago."""
        if not self.is_loads:
            return self._assets.remaining.take(self.columns)
        bought = self._schedules.of(self.columns, range(window.start, midnight)).sum(axis=1)
        needed: Floats = np.maximum(self._assets.size[self.columns] - bought, 0.0)
        return needed

    def _views(self, periods: range, energies: Floats, today: int) -> list[Window]:
        section, outlook = self._section, self._bulletin.outlook(periods)
        belief, signal = self._bulletin.sight(
            today, section.belief, section.signal.noise, section.signal.lag
        )
        peers = tuple((self._open_windows[periods.start : periods.stop] - 1).tolist())
        shared = vars(outlook) | {"belief": belief, "signal": signal, "peers": peers}
        own = self._constants | {
            "energy": energies.tolist(),
            "stored": self._assets.stored[self.columns].tolist(),
            "schedule": frozen_rows(self._schedules.of(self.columns, periods)),
            "min_energy": frozen_rows(self._assets.expected_minimum(self.columns, periods)),
        }
        return self._for_each(Window, shared, own)

    def _for_each(
        self, kind: type[_View], shared: Mapping[str, object], own: Mapping[str, Iterable[object]]
    ) -> list[_View]:
        """Return a view for each unit. Filling them field by field saves most of the time."""
        views = [object.__new__(kind) for _ in self.members]
        for name, values in (
            *((name, repeat(each)) for name, each in shared.items()),
            *own.items(),
        ):
            list(map(vars(kind)[name].__set__, views, values))
        return views


def group(traders: Sequence[Participant]) -> list[list[int]]:
    """Return the columns of each cohort."""
    cohorts: dict[object, list[int]] = {}
    for column, trader in enumerate(traders):
        section, windows = trader.timetable.section, trader.timetable.windows
        key = id(windows), section.ROLE, section.belief, section.signal, trader.log.bids
        cohorts.setdefault(key, []).append(column)
    return list(cohorts.values())
