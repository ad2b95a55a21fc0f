"""A fleet of electric vehicles, from a file of charging sessions or from generated ones."""

from .assets import Fleets
from .keys import EVFleet

__all__ = ["EVFleet", "Fleets"]
