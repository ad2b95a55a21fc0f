"""Units with one owner: a single balancing party, which may share a connection to the grid."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from marketsim._api.arrays import Floats, Integers
from marketsim._api.errors import suggest
from marketsim._data.keys import Amount, Label, Many, Section
from marketsim._data.settings import Settings
from marketsim._units.base import units_of


class Owner(Section):
    """The limits, in MW, of the connection that all the units of one owner share."""

    name: Label = Field(description="the name that its units give as their owner")
    import_limit: Amount | None = None
    export_limit: Amount | None = None


class OwnerTables(Section):
    owners: Many[Owner] = ()


class Party(NamedTuple):
    """An owner's units, and the limits on their summed energy in a period."""

    columns: Integers
    min_energy: float = -math.inf
    max_energy: float = math.inf

    @property
    def is_limited(self) -> bool:
        return self.min_energy > -math.inf or self.max_energy < math.inf

    def cut(self, energy: Floats, least: Floats, most: Floats, min_running: Floats) -> Floats:
        """Return its units' energies within the connection. All arrays are for its units alone.

        Those that flow the way of the excess give way pro rata, as far as their limits allow. If
        that is not enough, they stop, the last first and those that may stop before the others.
        """
        for _ in range(2 * len(energy) + 1):  # a stop may leave an excess the other way
            total = float(energy.sum())
            excess = total - min(max(total, self.min_energy), self.max_energy)
            if abs(excess) <= 1e-12 * np.abs(energy).sum():
                break
            side = math.copysign(1, excess)
            floor = np.maximum(side * (least if side > 0 else most), 0)
            spare = (side * energy - np.maximum(floor, min_running)).clip(min=0)
            if spare.sum() >= abs(excess):
                energy = energy - spare * (excess / float(spare.sum()))
                break
            flowing = np.flatnonzero(side * energy > 0)[::-1]
            energy = energy.copy()
            if len(stopping := flowing[(floor[flowing] == 0) & (min_running[flowing] > 0)]):
                energy[stopping[0]] = 0.0
            elif spare.any():
                energy -= side * spare
            else:
                last = flowing[0]
                energy[last] = side * max(side * energy[last] - abs(excess), 0)
                energy[last] *= abs(energy[last]) >= min_running[last]
        return energy


def _tables(scenario: Settings) -> dict[str, Owner]:
    tables = scenario.owners if isinstance(scenario, OwnerTables) else ()
    return {owner.name: owner for owner in tables}


def parties_of(scenario: Settings) -> dict[str, Party]:
    """Return each owner that has units, by its name."""
    columns: dict[str, list[int]] = {}
    first, tables, hours = 0, _tables(scenario), scenario.clock.step_hours
    for section, _ in units_of(scenario):
        if section.owner is not None:
            columns.setdefault(section.owner, []).extend(range(first, first + section.count))
        first += section.count
    parties = {}
    for name, own in columns.items():
        table = tables.get(name) or Owner(name=name)
        limits = table.export_limit, table.import_limit
        export, intake = (math.inf if limit is None else limit * hours for limit in limits)
        parties[name] = Party(np.array(own), -export, intake)
    return parties


def check_owners(scenario: Settings, owners: Many[Owner], participants: set[str]) -> None:
    """Raise a ValueError if an owner's name is ambiguous, or a connection is nobody's."""
    named = {it.owner: it.key for it, _ in units_of(scenario, empty=True) if it.owner is not None}
    for name in named.keys() & participants:
        raise ValueError(
            f"{named[name]}.owner: '{name}' is also the name of a participant. Rename one of them."
        )
    for owner in owners:
        if owner.name not in named:
            advice = suggest(owner.name, named) if named else f'Give a unit owner = "{owner.name}".'
            raise ValueError(f"owners.{owner.name}: no unit has this owner. {advice}")
        if owner is not _tables(scenario)[owner.name]:
            raise ValueError(f"owners.{owner.name}: is given twice. Keep one table.")
