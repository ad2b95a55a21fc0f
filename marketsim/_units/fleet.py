"""A fleet of electric vehicles."""

from .base import Assets
from .section import UnitSection


class EVFleet(UnitSection):
    GROUP = "ev_fleets"
    ROLE = "fleet"


class Fleets(Assets[EVFleet]):
    KEYS = EVFleet
