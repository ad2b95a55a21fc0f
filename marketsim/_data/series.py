"""The series that a simulation runs on, wherever they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._arrays import Floats
from .._calendar import Calendar
from .._scenario.model import Imbalance
from .._streams import random_stream


@dataclass(frozen=True, eq=False)
class Background:
    """The background imbalance m, in MWh."""

    simulated: Floats
    """A value for each period of the calendar."""
    history: tuple[Floats, ...]
    """The known values of each earlier day, oldest first."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketData:
    """A value for each period of the calendar. All replications share them."""

    da_price: Floats
    da_volume: Floats
    background: Background | Imbalance
    """The recorded imbalance, or the model that each replication draws its own from."""
    schedule_shapes: Mapping[str, Floats] = field(default_factory=dict)
    sha256: str
    notes: tuple[str, ...]


def draw_background(
    model: Imbalance, calendar: Calendar, past: Calendar, seed: int, replication: int
) -> Background:
    """Draw m forwards and its history backwards, so that the length of neither moves a draw."""
    ahead = random_stream(seed, replication, "imbalance").normal
    behind = random_stream(seed, replication, "imbalance history").normal
    history = behind(model.mean, model.std, len(past))[::-1]
    return Background(
        simulated=ahead(model.mean, model.std, len(calendar)),
        history=tuple(history[day.start : day.stop] for day in past.days),
    )
