"""The physical units of all kinds, end to end in the order of the ledger."""

from collections.abc import Callable
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._units.base import Assets
from .ledger import DayLedger
from .setup import Setup


class AllAssets:
    def __init__(self, setup: Setup, replication: int) -> None:
        self.kinds: dict[type, tuple[Assets[Any], slice]] = {}
        """The units of each kind that the scenario has, and their columns."""
        first = 0
        for kind, run in groupby(setup.units.values(), attrgetter("kind")):
            specs = list(run)
            self.kinds[kind] = kind(specs, setup, replication), slice(first, first + len(specs))
            first += len(specs)
        self.max_energy = self.each(attrgetter("max_energy"))
        self.rounding = self.each(attrgetter("rounding"))

    def each(self, ask: Callable[[Assets[Any]], Floats]) -> Floats:
        """Return what every kind answers about its units."""
        answers = [ask(assets) for assets, _ in self.kinds.values()] or [np.zeros(0)]
        return np.concatenate(answers, axis=-1) if answers[1:] else answers[0]

    def limits(self, period: int) -> tuple[Floats, Floats]:
        """Return the least and the most that each unit could take now, if its window is open."""
        most = np.minimum(self.max_energy, self.each(attrgetter("remaining")))
        return self.each(lambda kind: kind.least(period)), most

    def expected_least(self, periods: range) -> Floats:
        """Return the least, by unit and period, as it is known the day before."""
        tables = [kind.expected_least(periods) for kind, _ in self.kinds.values()]
        return np.concatenate(tables or [np.zeros((0, len(periods)))], axis=-2)

    def public_forecast(self, periods: range) -> Floats:
        forecasts = (it for kind, _ in self.kinds.values() for it in kind.public_forecast(periods))
        return sum(forecasts, np.zeros(len(periods)))

    def take(self, energy: Floats) -> None:
        for assets, columns in self.kinds.values():
            assets.take(energy[..., columns])

    def post_costs(self, rows: slice, ledger: DayLedger) -> None:
        for assets, columns in self.kinds.values():
            if (cost := assets.production_cost(ledger.metered[..., rows, columns])) is not None:
                ledger["production_cost"][..., rows, columns] = cost
