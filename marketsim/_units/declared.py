"""The public way to a kind of unit: a class of keys that describes what such a unit can do."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, TypeVar

from marketsim._api.errors import InputError, describe_failure
from marketsim._api.flexibility import Flexibility
from marketsim._api.views import Unit
from marketsim._data.series import DataColumn
from marketsim._data.timeline import Timeline, columns_for
from .base import Rating
from .described import Described
from .description import checked
from .section import UnitSection


class _FromName:
    """A class attribute that follows from the class's name, unless a subclass sets it."""

    def __init__(self, space: str, ending: str) -> None:
        self._space, self._ending = space, ending

    def __get__(self, instance: object, kind: type) -> str:
        words = re.sub(r"(?<=[^\W_])(?=[A-Z][a-z])", self._space, kind.__name__)
        return words.lower() + self._ending


class UnitKind(UnitSection):
    """The keys of a kind of unit. A package registers a subclass in the group `marketsim.units`.

    A subclass adds its own keys as pydantic fields, an `EXAMPLE` and `describe`. Its role, as in
    `Unit.role` and the ledger, is its name in words: `FuelCell` gives "fuel cell".
    """

    GROUP: ClassVar[Any] = _FromName("_", "s")
    ROLE: ClassVar[Any] = _FromName(" ", "")
    ASSETS: ClassVar[type["Declared[Any]"]]
    EXAMPLE: ClassVar[Mapping[str, Any]] = {}
    """The keys of a plausible unit of about 10 MW, on which `check-agent` tries agents."""

    def describe(self, timeline: Timeline) -> Flexibility:
        """Return the unit's limits and own costs in every period of a run, and its first state."""
        raise NotImplementedError("a kind of unit needs the method describe(self, timeline)")

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        # Under this name a worker process can find it.
        home = {"__module__": cls.__module__, "__qualname__": f"{cls.__qualname__}.ASSETS"}
        cls.ASSETS = type("ASSETS", (Declared,), {"KEYS": cls, **home})


_Kind = TypeVar("_Kind", bound=UnitKind)


class Declared(Described[_Kind]):
    """The units of a `UnitKind`. A built-in kind may add its own notes and headings."""

    KEYS: ClassVar[type[UnitKind]] = UnitKind

    @classmethod
    def example(cls, high_price: float) -> dict[str, Any]:
        return dict(cls.KEYS.EXAMPLE)

    @staticmethod
    def rating(section: _Kind, hours: float) -> Rating:
        return Rating(Unit(role=section.ROLE), size=0.0)

    @staticmethod
    def completed(rating: Rating, expected: Flexibility) -> Rating:
        least, most = float(expected.min_energy.min()), float(expected.max_energy.max())
        size = rating.size or max(most, -least)
        return rating._replace(size=size, min_energy=least, max_energy=most)

    @staticmethod
    def columns(section: _Kind) -> Iterator[DataColumn]:
        for key, value in section:
            yield from columns_for(f"{section.key}.{key}", value)

    @staticmethod
    def describe(section: _Kind, timeline: Timeline) -> Flexibility:
        method = f"{section.key}: {type(section).__module__}:{type(section).__qualname__}.describe"
        try:
            description = section.describe(timeline)
        except Exception as error:
            hint = "\n  Give arrays, as timeline.series(value) does." * ("no len()" in str(error))
            raise InputError(f"{method} failed. {describe_failure(error)}{hint}") from error
        try:
            return checked(description, timeline)
        except ValueError as error:
            raise InputError(f"{method} gave what cannot be simulated: {error}") from None
