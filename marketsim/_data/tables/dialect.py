"""What a user may state about a table that does not settle it, and how to ask them for it."""

from dataclasses import dataclass
from typing import NamedTuple

from marketsim._api.errors import InputError
from marketsim._base.calendar import time_zone


class Remedies(NamedTuple):
    """The words that ask for each."""

    timezone: str
    day_first: str
    decimal: str


KEYS = Remedies(
    timezone='set data.timezone (to "UTC", say)',
    day_first="Set data.day_first = true or false in the scenario.",
    decimal='set data.decimal = "." or "," in the scenario',
)
OPTIONS = Remedies(
    timezone="give --timezone, like UTC or Europe/Copenhagen",
    day_first="Give --day-first or --month-first.",
    decimal="give --decimal . or --decimal ,",
)


@dataclass(frozen=True)
class Dialect:
    ask: Remedies
    timezone: str | None = None
    """Of the times that have no UTC offset."""
    day_first: bool | None = None
    decimal: str | None = None
    is_borrowed: bool = False
    """Whether it was stated for another table, and so gives way to what this one shows."""


def stated_dialect(timezone: str | None, day_first: bool | None, decimal: str | None) -> Dialect:
    """Return the dialect that a command's options state."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal cannot take {decimal!r}. Give a point or a comma.")
    try:
        zone = None if timezone is None else time_zone(str(timezone))
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
    return Dialect(OPTIONS, zone, day_first, decimal)
