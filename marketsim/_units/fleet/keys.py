"""A fleet's keys."""

from os import PathLike
from typing import Annotated, Any, Self

from pandas import DataFrame
from pydantic import Discriminator, Field, Tag, model_validator

from marketsim._api.flexibility import Shortfall
from marketsim._data.keys import FILE, Amount, Number, Section, Share, Size, TimeOfDay, Whole
from marketsim._data.snapshot import FileOrFrame, Snapshot
from ..load import ShortfallCost
from ..section import UnitSection


class GeneratedSessions(Section):
    """Each of `cars` plugs in on a share of the days. The defaults are for charging at home."""

    cars: Whole = Field(default=100, ge=0, le=100_000)
    share_of_days: Share = 0.5
    arrival: TimeOfDay = "18:00"
    departure: TimeOfDay = "07:30"
    spread_hours: Annotated[Number, Field(ge=0, le=6)] = 2.0
    energy_kwh: Amount = 12.0

    @model_validator(mode="after")
    def _has_time_to_charge(self) -> Self:
        if self.arrival.replace("24:", "00:") == self.departure.replace("24:", "00:"):
            raise ValueError(
                f"the cars leave at {self.departure}, as they arrive. Give two different times."
            )
        return self


def _sessions_form(value: Any) -> str | None:
    if isinstance(value, dict):
        return "<file>" if value.keys() == {"sha256"} else "<generated>"
    if isinstance(value, GeneratedSessions):
        return "<generated>"
    return "<file>" if isinstance(value, str | PathLike | DataFrame | Snapshot | None) else None


class EVFleet(UnitSection):
    """Cars that each need some energy between plugging in and leaving."""

    GROUP = "ev_fleets"
    ROLE = "fleet"

    sessions: Annotated[
        Annotated[GeneratedSessions, Tag("<generated>")] | Annotated[FileOrFrame, Tag("<file>")],
        Discriminator(
            _sessions_form,
            custom_error_type="sessions",
            custom_error_message="should be a file, a DataFrame or a table like { cars = 100 }",
        ),
        FILE,
    ] = GeneratedSessions()
    scale: Size = 1.0
    shortfall: ShortfallCost = ShortfallCost(linear=1000)
    max_power: Size | None = None
    power_kw: Size | None = None

    @property
    def generated(self) -> GeneratedSessions | None:
        """How its sessions are drawn, unless they are recorded."""
        given = self.sessions if self.sessions is not None else GeneratedSessions()
        return given if isinstance(given, GeneratedSessions) else None

    @property
    def file_key(self) -> str:
        return f"{self.key}.sessions"

    @property
    def session_shortfall(self) -> Shortfall:
        """For a session of `scale` cars, which each lack their share of what it lacks."""
        return Shortfall(self.shortfall.linear, self.shortfall.quadratic / self.scale)

    def site_limit(self, hours: float) -> float:
        """Return the most that all the cars together can take in a period."""
        return (self.max_power or float("inf")) * hours
