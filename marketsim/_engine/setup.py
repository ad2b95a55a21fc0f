"""A scenario that is ready to run. `prepare` makes it."""

from dataclasses import dataclass
from typing import Any

from marketsim._api.arrays import Integers
from marketsim._data.case import Case
from marketsim._units.base import UnitSpec
from .ledger import OPERATOR, Columns
from .owners import Party
from .utilities import Utilities


@dataclass(frozen=True, eq=False)
class Setup(Case):
    units: dict[str, UnitSpec[Any]]
    """By the name of each, in the order of the ledger."""
    open_windows: dict[str, Integers]
    """By role: how many units have a window open in each period."""
    parties: dict[str, Party]
    """By the name of each owner."""
    utilities: Utilities
    columns: Columns

    @property
    def participants(self) -> list[str]:
        """Everyone in the ledger, in its order: the units, the utilities, the operator."""
        return [*self.units, *self.utilities.names, OPERATOR]

    @property
    def roles(self) -> list[str]:
        """What each participant is."""
        units = [spec.section.ROLE for spec in self.units.values()]
        return [*units, *["utility"] * self.utilities.count, "operator"]
