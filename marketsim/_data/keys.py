"""The kinds of value that a scenario holds, and the base of its sections."""

import os
import re
from collections.abc import Collection, Sequence
from datetime import date, datetime, time, tzinfo
from functools import cache
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from marketsim._api.errors import suggest
from marketsim._base.calendar import DAY, time_zone
from marketsim._base.files import plain_key
from marketsim._base.limits import LARGEST
from .key_errors import ClearModel, at_key, missing, shown
from .tables.spellings import plain_date

_Part = TypeVar("_Part")
if TYPE_CHECKING:
    Many = Sequence[_Part]
    _Model = BaseModel  # whose calls a type checker understands
else:
    Many = tuple[_Part, ...]  # so that any sequence is accepted, and the scenario stays frozen
    _Model = ClearModel


class Section(_Model):
    """A table of a scenario: frozen, and strict about its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        fields = cls.model_fields
        others = {
            key: cls._other_key(key, value, info.context)
            for key, value in data.items()
            if key not in fields
        }
        for key, field in fields.items():
            if field.is_required() and key not in data:
                raise missing(key, field.description)
        own = (key for key in data if key in fields)
        return {key: keyword(data[key], get_args(fields[key].annotation)) for key in own} | others

    @classmethod
    def _other_key(cls, key: str, value: Any, context: object) -> Any:
        """Return the value of a key that is no field, in a table that allows it."""
        raise at_key(key, f"unknown key. {suggest(str(key), cls.model_fields)}")

    @staticmethod
    def _advice(place: Sequence[int | str], fault: ErrorDetails) -> str | None:
        return None


@cache
def parts_of(section: type[Section], base: type[_Part]) -> dict[str, type[_Part]]:
    """Return, by key, the subclasses of `base` that a table's keys are annotated with."""
    marks = ((key, mark) for key, field in section.model_fields.items() for mark in field.metadata)
    return {key: mark for key, mark in marks if isinstance(mark, type) and issubclass(mark, base)}


def keyword(value: Any, choices: Collection[object]) -> Any:
    """Return a word in the case and spacing of the choices, if it is one of them."""
    return plain_key(value) if isinstance(value, str) and plain_key(value) in choices else value


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("expected a number, not true or false.")
    return value


def local_date(value: Any) -> date:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    try:
        day = date.fromisoformat(str(value).strip())
    except ValueError:
        day = plain_date(str(value))
    if not 1900 <= day.year <= 2200:
        raise ValueError(f"{day} is out of range. Use a date from 1900 to 2200.")
    return day


def _time_of_day(value: Any) -> str:
    found = re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", str(value).strip())
    if not found or 60 * int(found[1]) + int(found[2]) > DAY:
        raise ValueError(f"'{value}' is not a time of day. Write it like \"09:00\".")
    return f"{int(found[1]):02}:{found[2]}"


def one_line(text: str) -> str:
    if not text.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise ValueError("must be one line of text, and not blank.")
    return text


def file_path(path: Any) -> str | None:
    if not isinstance(path, str | PathLike | None):
        raise ValueError(f"should be a path, not {shown(path)}. A DataFrame goes in frame.")
    return None if path is None else one_line(str(os.fspath(path)))


_NUMERIC = BeforeValidator(_not_a_flag)
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST), _NUMERIC]
Amount = Annotated[float, Field(ge=0, le=LARGEST), _NUMERIC]
Whole = Annotated[int, _NUMERIC]
LocalDate = Annotated[date, BeforeValidator(local_date)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]
_ZONE_NAME = BeforeValidator(lambda zone: str(zone) if isinstance(zone, tzinfo) else zone)
TimeZone = Annotated[str, _ZONE_NAME, AfterValidator(time_zone)]
Label = Annotated[str, AfterValidator(one_line)]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]
FILE = "a path, which is taken from the scenario's folder"
File = Annotated[str | PathLike[str] | None, BeforeValidator(file_path), FILE]


def above_zero(size: float) -> float:
    if size <= 0:
        raise ValueError(f"with {size:g} the unit can do nothing. Give more than 0, or remove it.")
    return size


def _a_share(share: float) -> float:
    if not 0 <= share <= 1:
        raise ValueError(f"{share:g} is not a share. Give a number from 0 to 1, like 0.9 for 90%.")
    return share


Size = Annotated[Number, AfterValidator(above_zero)]
Share = Annotated[Number, AfterValidator(_a_share)]


class Column(Section):
    """A series in the scenario's data, as in `{ column = "NAME" }`."""

    column: Label = Field(description="the name of a column of the data file")
