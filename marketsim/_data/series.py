"""The series that a simulation runs on, wherever they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from marketsim._api.arrays import Floats
from marketsim._base.calendar import Calendar

HISTORY_DAYS = 28
"""How many days of prices and imbalances a bidder is shown."""


class Past(NamedTuple):
    """The days before the first."""

    imbalances: Calendar
    """As far back as any belief or signal looks."""
    prices: Calendar
    """As far back as a bidder is shown prices."""


@dataclass(frozen=True, eq=False)
class Background:
    """The background imbalance m, in MWh."""

    simulated: Floats
    """A value for each period of the calendar."""
    history: tuple[Floats, ...]
    """The known values of each earlier day, oldest first."""
    std: float
    """The model's standard deviation, or that of the recorded values."""


class PastDay(NamedTuple):
    """The day-ahead results of a whole day before the first."""

    periods: range
    """In the calendar `Past.prices`."""
    da_price: Floats
    da_volume: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketData:
    """A value for each period of the calendar. All replications share them."""

    da_price: Floats
    """NaN if an auction sets it."""
    da_volume: Floats
    past_days: tuple[PastDay, ...] = ()
    background: Background | None = None
    """The recorded imbalance, unless each replication draws its own."""
    recorded_days: Floats | None = None
    """The imbalances to resample: a row for each whole day of 24 hours in the file."""
    rt_price: Floats | None = None
    """The prices to replay."""
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """Those that units name."""
    sha256: str
    notes: tuple[str, ...]
