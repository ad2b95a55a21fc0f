"""What the user asks of an import, checked before any file is read."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from marketsim._api.errors import InputError, suggest
from marketsim._data.file import COLUMNS, ENERGIES
from marketsim._data.settings import STEPS
from marketsim._data.tables.dialect import Dialect
from marketsim._data.tables.quantities import energy_unit, price_unit

PLACES = ("time", "date", "end", "zone")
"""What a mapping may name besides our columns."""
FILLS = ("previous", "linear", "zero")


@dataclass(frozen=True, kw_only=True)
class Request:
    zones: tuple[str, ...]
    """The names of one zone, in the order in which to look for them."""
    columns: Mapping[str, tuple[str, ...]]
    units: Mapping[str, str]
    signs: Mapping[str, int]
    dialect: Dialect
    step_minutes: int | None
    fills: Mapping[str, str]
    currency: str | None
    rates: Mapping[str, float]
    prefer: str | None
    repeated_hour: str | None

    def __post_init__(self) -> None:
        _choose("--step", [self.step_minutes], STEPS)
        _choose("--prefer", [self.prefer], ("first", "last"))
        _choose("--repeated-hour", [self.repeated_hour], ("summer", "winter", "drop"))
        _choose("--column", self.columns, (*PLACES, *COLUMNS))
        _choose("--unit", self.units, COLUMNS)
        _choose("--sign", self.signs, ENERGIES)
        _choose("--sign", self.signs.values(), (1, -1))
        _choose("--fill", self.fills, COLUMNS)
        _choose("--fill", self.fills.values(), FILLS)
        for column, unit in self.units.items():
            if column in ENERGIES and energy_unit(unit) is None:
                raise InputError(f"--unit {column}={unit}: give MW, MWh, kW, kWh, GW or GWh.")
            if column not in ENERGIES and price_unit(unit) is None:
                raise InputError(
                    f"--unit {column}={unit}: give one like EUR/MWh, NOK/kWh or ct/kWh."
                )
        for code in filter(None, [self.currency, *self.rates]):
            if not re.fullmatch(r"[A-Z]{3}|\$", code):
                raise InputError(f"'{code}' is not a currency. Give its code, like EUR.")
        for code, rate in self.rates.items():
            if self.currency in (None, code):
                raise InputError(f"--rate {code}: name the currency to convert to with --currency.")
            if not (isinstance(rate, Real) and 0 < rate < math.inf):
                raise InputError(
                    f"--rate {code}={rate}: give the worth of one {code} in {self.currency}, "
                    "as a positive number with a decimal point."
                )


def _choose(option: str, given: Iterable[Any], choices: Iterable[object]) -> None:
    for value in given:
        if value is not None and value not in tuple(choices):
            advice = suggest(str(value), map(str, choices))
            raise InputError(f"{option} cannot take {value!r}. {advice}")
