"""What is public so far. Loads learn about the market from here and from nowhere else."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, frozen_copy
from .._calendar import DAY, Calendar
from .._economics import Belief, PriceCurve
from .._scenario.load import FixedBelief, HistoryBelief
from .._scenario.model import RealTime
from .beliefs import summarise
from .price_rules import price_curve


class Quote(NamedTuple):
    """The day-ahead result of one period."""

    time: datetime
    da_price: float
    da_volume: float
    price_curve: PriceCurve


@dataclass(frozen=True, eq=False)
class Outlook:
    """Quotes for a run of periods, of which the first `published` are final."""

    times: tuple[datetime, ...]
    da_price: Floats
    da_volume: Floats
    price_curves: tuple[PriceCurve, ...]
    published: int


class Bulletin:
    """Published day-ahead results and the imbalances of finished days."""

    def __init__(self, calendar: Calendar, rule: RealTime, history: Sequence[Floats]) -> None:
        self._calendar = calendar
        self._rule = rule
        self._quotes: dict[int, Quote] = {}
        self._latest_day = range(0)
        self._history = list(history)
        self._days_before = len(history)
        # Crowds of loads ask the same questions; the answers hold until the next publication.
        self._outlooks: dict[range, Outlook] = {}
        self._beliefs: dict[tuple[int, HistoryBelief | FixedBelief], Belief] = {}

    @property
    def published(self) -> int:
        """The first period whose day-ahead result is not out yet."""
        return self._latest_day.stop

    def publish_day_ahead(self, day: range, da_price: Floats, da_volume: Floats) -> None:
        """Make a day's prices public, and forget those from before the day now running."""
        self._quotes = {period: self._quotes[period] for period in self._latest_day}
        for period, price, volume in zip(day, da_price.tolist(), da_volume.tolist(), strict=True):
            curve = price_curve(self._rule, price, volume)
            self._quotes[period] = Quote(self._calendar.time_of(period), price, volume, curve)
        self._latest_day = day
        self._outlooks.clear()
        self._beliefs.clear()

    def publish_imbalances(self, imbalances: Floats) -> None:
        """Make the background imbalances of the day that just ended public."""
        self._history.append(imbalances)

    def quote(self, period: int) -> Quote:
        return self._quotes[period]

    def outlook(self, periods: range) -> Outlook:
        """Return what is known of some periods. An unpublished one repeats the day before."""
        if periods not in self._outlooks:
            quotes = [self._quotes.get(period) or self._stand_in(period) for period in periods]
            times, prices, volumes, curves = zip(*quotes, strict=True)
            published = min(self.published, periods.stop) - periods.start
            self._outlooks[periods] = Outlook(
                times, frozen_copy(prices), frozen_copy(volumes), curves, published
            )
        return self._outlooks[periods]

    def belief(self, day: int, spec: HistoryBelief | FixedBelief) -> Belief:
        """Return the belief for a window that opens on `day`, from the days before that one."""
        if (day, spec) not in self._beliefs:
            if isinstance(spec, FixedBelief):
                belief = Belief(spec.values, spec.weights)
            else:
                today = self._days_before + day
                history = np.concatenate(self._history[today - spec.history_days : today])
                belief = summarise(history, spec.points)
            self._beliefs[day, spec] = belief
        return self._beliefs[day, spec]

    def _stand_in(self, period: int) -> Quote:
        wall, day = self._calendar.wall, self._latest_day
        nearest = np.abs(wall[day.start : day.stop] - (wall[period] - DAY)).argmin()
        return self._quotes[day[nearest]]._replace(time=self._calendar.time_of(period))
