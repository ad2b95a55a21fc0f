"""The kinds of value that a scenario holds, and the base of its sections."""

import re
from collections.abc import Collection
from datetime import date, datetime, time
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)
from pydantic_core import PydanticCustomError

from marketsim._api.errors import suggest
from marketsim._base.calendar import DAY, time_zone
from marketsim._base.text import plain_key

from .tables.spellings import plain_date

LARGEST = 1e12
"""No price, energy or cost may be larger, which keeps every product of them finite."""


class Section(BaseModel):
    """A table of a scenario: frozen, and strict about its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                advice = suggest(str(key), cls.model_fields)
                raise PydanticCustomError("key", "unknown key. {advice}", _about(key, advice))
        for key, field in cls.model_fields.items():
            if field.is_required() and key not in data:
                raise missing(key, field.description)
        return {key: keyword(value, _keywords(cls, key)) for key, value in data.items()}


def keyword(value: Any, choices: Collection[object]) -> Any:
    """Return a word in the case and spacing of the choices, if it is one of them."""
    return plain_key(value) if isinstance(value, str) and plain_key(value) in choices else value


@cache
def _keywords(section: type[BaseModel], key: str) -> tuple[object, ...]:
    annotation = section.model_fields[key].annotation
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def missing(key: str, description: str | None) -> PydanticCustomError:
    """Return the error for a key that a table needs and lacks."""
    return PydanticCustomError("key", "missing. Add it: {advice}.", _about(key, description))


def _about(key: object, advice: str | None) -> dict[str, Any]:
    return {"key": str(key), "advice": advice}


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


def minutes(time_of_day: str) -> int:
    """Return the minutes from midnight to a time such as "09:30"."""
    return 60 * int(time_of_day[:2]) + int(time_of_day[3:])


def _label(text: str) -> str:
    if not text.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise ValueError("must be one line of text, and not blank.")
    return text


_NUMERIC = BeforeValidator(_not_a_flag)
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST), _NUMERIC]
Amount = Annotated[float, Field(ge=0, le=LARGEST), _NUMERIC]
Whole = Annotated[int, _NUMERIC]
LocalDate = Annotated[date, BeforeValidator(local_date)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]
TimeZone = Annotated[str, AfterValidator(time_zone)]
Label = Annotated[str, AfterValidator(_label)]
