"""What bears on a unit beside the market: its tariff, and its owner's other units."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from .arrays import Floats

_Energy = TypeVar("_Energy", float, Floats)


@dataclass(frozen=True, eq=False, kw_only=True, slots=True)
class Rates:
    """A unit's tariff over a window. It is billed on metered energy."""

    import_price: Floats
    """For each MWh taken, by period."""
    export_price: Floats
    """For each MWh delivered. The unit pays this too, if it is positive."""
    peak_price: float = 0.0
    """For each MWh of the most that it takes in any one period of the month."""
    peak: float = 0.0
    """That most so far, in the month of the window's first period."""
    days_left: int = 1
    """The simulated days of that month, from the window's first on."""


@dataclass(frozen=True, eq=False, kw_only=True, slots=True)
class Portfolio(Generic[_Energy]):
    """The owner's other units together, in one period or in each period of a window."""

    energy: _Energy
    """What they have chosen to take, or are expected to."""
    schedule: _Energy
    min_energy: float = -math.inf
    max_energy: float = math.inf
    """With `min_energy`, the connection's limits on all the owner's units in a period."""
    intake_share: _Energy | float = 0.0
    output_share: _Energy | float = 0.0
    """With `intake_share`, the MWh of the connection's spare room that they may count on. That room
    is shared by how much further each unit could go. Once a unit has chosen, it has no share."""
