"""The one list of the kinds of unit."""

from typing import Annotated

from marketsim._data.keys import Many, Section
from .base import kinds_of
from .battery import Batteries, Battery
from .fleet import EVFleet, Fleets
from .generator import Generator, Generators
from .heat_pump import HeatPump, HeatPumps
from .load import Load, Loads
from .renewable import Renewable, Renewables


class UnitTables(Section):
    """A scenario's key for each kind, in the order of the ledger."""

    loads: Annotated[Many[Load], Loads] = ()
    ev_fleets: Annotated[Many[EVFleet], Fleets] = ()
    heat_pumps: Annotated[Many[HeatPump], HeatPumps] = ()
    generators: Annotated[Many[Generator], Generators] = ()
    renewables: Annotated[Many[Renewable], Renewables] = ()
    batteries: Annotated[Many[Battery], Batteries] = ()


KINDS = kinds_of(UnitTables)
"""By their key."""
ROLES = {kind.KEYS.ROLE: kind for kind in KINDS.values()}
DEFAULT_KIND = Loads
"""What a study is about, and what an agent is checked as, unless the user says otherwise."""
