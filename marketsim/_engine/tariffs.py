"""The units' tariffs: their prices, each month's peak so far, and their bill."""

from collections.abc import Iterable, Iterator

import numpy as np

from marketsim._api.arrays import Floats, Integers, frozen_copy
from marketsim._api.site import Rates
from marketsim._base.calendar import DAY, Calendar
from marketsim._base.profiles import Profiles
from marketsim._data.timeline import Timeline
from .ledger import TARIFF_BILL, DayLedger
from .setup import Setup


def months_of(calendar: Calendar) -> Integers:
    """Return a number for the local month of each period."""
    dates = np.datetime64(calendar.first_date) + calendar.wall // DAY
    return dates.astype("datetime64[M]").astype(np.int64)


class Tariffs:
    """A month's peak is billed as it rises, so its bills add up to the price of the highest."""

    def __init__(self, setup: Setup) -> None:
        specs, timeline = list(setup.units.values()), Timeline(setup)
        tariffs = {at: it.section.tariff for at, it in enumerate(specs) if it.section.tariff}
        self.columns = np.array(list(tariffs), np.int64)
        self.places = {column: place for place, column in enumerate(tariffs)}
        self.peak: Floats = np.zeros(len(tariffs))
        if tariffs:
            prices = {id(it): list(map(timeline.series, it.prices)) for it in tariffs.values()}
            sides = zip(*(prices[id(each)] for each in tariffs.values()), strict=True)
            self._import, self._export = map(Profiles, sides)
            self._peak_price = np.array([each.peak for each in tariffs.values()]) / timeline.hours
            self._months, self._month = months_of(setup.calendar), -1
            self._midnights = np.array([day.start for day in setup.calendar.days if day])

    def begin(self, period: int) -> None:
        if self.places and self._months[period] != self._month:
            self._month, self.peak = self._months[period], np.zeros(len(self.peak))

    def post(self, period: int, ledger: DayLedger) -> None:
        """Bill a period that has been metered."""
        if not self.places:
            return
        place = ..., period - ledger.periods.start, self.columns
        metered, before = ledger.metered[place], self.peak
        price = np.where(metered > 0, self._import.at(period), -self._export.at(period))
        self.peak = np.maximum(before, metered)
        ledger[TARIFF_BILL][place] = price * metered + self._peak_price * (self.peak - before)

    def export_prices(self, periods: range) -> Floats:
        """Return a row for each of `columns`."""
        return self._export.over(periods)

    def views(self, columns: Iterable[int], periods: range) -> Iterator[Rates | None]:
        """Yield some units' tariffs in some periods."""
        month, prices = self._months[periods.start], (self._import, self._export)
        later = self._midnights[self._midnights > periods.start]
        days_left = 1 + int(np.count_nonzero(self._months[later] == month))
        for column in columns:
            if (place := self.places.get(column)) is None:
                yield None
                continue
            intake, export = (frozen_copy(it.over(periods, np.array([place]))[0]) for it in prices)
            yield Rates(
                import_price=intake,
                export_price=export,
                peak_price=self._peak_price.item(place),
                peak=self.peak.item(place) if month == self._month else 0.0,
                days_left=days_left,
            )
