"""The scenario: everything that defines a simulation, checked before anything runs."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Self

from pydantic import ConfigDict, field_validator, model_validator
from pydantic_core import ErrorDetails

from marketsim._base.calendar import DAY
from marketsim._base.limits import MOST_BILLS, MOST_PERIODS, MOST_UNITS
from marketsim._base.plugins import Registry
from marketsim._data.keys import Section
from marketsim._data.settings import Clock, Settings, imbalance_of
from marketsim._engine.ledger import OPERATOR
from marketsim._engine.owners import OwnerTables, check_owners
from marketsim._engine.prepare import data_columns, parts
from marketsim._engine.utilities import Utilities
from marketsim._markets.registry import MARKETS, MarketTables
from marketsim._units.base import units_of
from marketsim._units.registry import DEFAULT_KIND, KINDS, STORED, UNITS, UnitTables, added_keys
from marketsim._units.section import HistoryBelief
from .documents import noun_for, registry_of, section_type
from .writing import write_scenario


class _Market(MarketTables, Settings):
    utilities: Utilities = Utilities()


class Scenario(OwnerTables, UnitTables, _Market):
    """A market and its participants. The attributes mirror the keys of the TOML file."""

    model_config = ConfigDict(extra="allow")  # for the kinds of unit that packages add

    def to_toml(self, path: str | PathLike[str] | None = None, *, replace: bool = False) -> str:
        """Return the scenario as TOML that `load_scenario` reads back, and write it to `path`.

        A DataFrame goes to a CSV file beside it, and so needs a `path`. Only `replace` lets
        either take the place of a different file.
        """
        return write_scenario(self, path, replace)

    @field_validator(*KINDS, "owners", "forecasts", mode="before")
    @classmethod
    def _may_be_one_table(cls, tables: Any) -> Any:
        return [tables] if isinstance(tables, Section) else tables

    @model_validator(mode="after")
    def _is_within_the_limits(self) -> Self:
        periods = self.clock.days * DAY // self.clock.step_minutes
        units = sum(unit.count for unit, _ in units_of(self))
        bills = periods * (units + self.utilities.count)
        in_one = "bills in a replication (periods times participants)"
        for size, most, what, keys in (
            (units, MOST_UNITS, "units", "their count"),
            (periods * self.replications, MOST_PERIODS, "periods", "clock.days or replications"),
            (bills, MOST_BILLS, in_one, "clock.days or a count"),
        ):
            if size > most:
                problem = f"asks for {size:,} {what}, and the limit is {most:,}."
                raise ValueError(f"{problem} Lower {keys}.")
        return self

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        taken = {OPERATOR, *self.utilities.names}
        for unit, _ in units_of(self, empty=True):
            names = {unit.name, *unit.names}
            if clash := names & taken:
                problem = f"'{min(clash)}' is taken by another participant"
                raise ValueError(f"{unit.key}.name: {problem}. Rename the {unit.ROLE}.")
            taken |= names
        check_owners(self, self.owners, taken)
        return self

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for keys, part in parts(self, empty=True):
            part.check(keys, self)
        if self.data.synthetic and not imbalance_of(self).is_drawn:
            raise ValueError(
                "imbalance: synthetic data has no imbalance. Draw it with an [imbalance] table "
                'that has std and the model "normal" or "autoregressive", or give a data file.'
            )
        for column in data_columns(self) if self.data.synthetic else ():
            if column.if_synthetic:
                raise ValueError(column.if_synthetic)
            if not (column.optional or getattr(self.data.synthetic, column.name)):
                remedy = f"Add it: a table with the {column.name.split('_')[-1]}'s mean and std"
                raise ValueError(f"data.synthetic.{column.name}: missing. {remedy}.")
        return self

    @staticmethod
    def _advice(place: Sequence[int | str], fault: ErrorDetails) -> str | None:
        """Say how to head a unit, and where a key belongs that is typed in the wrong table."""
        if fault["type"] == "tuple_type" and len(place) == 1:
            heading = f"Head each {noun_for(str(place[0]))} with [[{place[0]}]], in double brackets"
            return f"should be a list of tables. {heading}, or in Python give a list."
        if fault["type"] == "model_type" and list(place) == ["data"]:
            return 'should be a table, like { file = "prices.csv" }, or in Python a DataFrame.'
        home = _HOMES.get(str(place[-1])) if fault["msg"].startswith("unknown key") else None
        # A key of another kind of unit or market is a wrong word, and not in the wrong place.
        ends = {place[0], home.partition(".")[0]} if home else set()
        of_units = place[1:] and not ends & {"", *Scenario.model_fields.keys() - KINDS.keys()}
        if home is None or (len(ends) == 2 and (of_units or ends <= MARKETS.keys())):
            return None
        where = f"{home}{place[-1]}" if home else f"{place[-1]}, above the first table"
        return f"unknown key here. It belongs at {where}."


_MARKET_KEYS = {name: section_type(Scenario, name) or Section for name in MARKETS}
_UNIT = DEFAULT_KIND.KEYS
_HOMES = {key: f"{name}." for name, keys in _MARKET_KEYS.items() for key in keys.model_fields}
_HOMES = {key: home for key, home in _HOMES.items() if key not in HistoryBelief.model_fields}
_HOMES |= dict.fromkeys(_UNIT.model_fields.keys() - {"name", "count"}, f"{_UNIT.GROUP}.NAME.")
_HOMES |= dict.fromkeys(Clock.model_fields, "clock.") | dict.fromkeys(Scenario.model_fields, "")


def stored_scenario(tables: Mapping[str, Any]) -> Scenario:
    """Return the scenario of a result, whether or not its plug-ins are installed."""
    return Scenario.model_validate(tables, context=STORED)


def plugins_of(scenario: Settings) -> Iterator[tuple[str, Registry, str]]:
    """Yield the key, the kind and the name of each plug-in that a scenario uses, but its agents."""
    for key in scenario.model_extra or ():
        yield key, UNITS, added_keys().get(key, key)
    for name, keys in _MARKET_KEYS.items():
        for key, value in getattr(scenario, name) or ():
            if (registry := registry_of(keys, key)) and value not in registry.built_in:
                yield f"{name}.{key}", registry, value
