"""Pydantic's findings, reworded to name the scenario's key and the remedy."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, PydanticCustomError

from marketsim._api.errors import InputError

_SHOWN = 10
_PLAIN = {
    "model_type": "should be a table of keys (in Python, a dict or a marketsim.{class_name})",
    "dict_type": "should be a table of keys",
    "tuple_type": "should be a list",
    "string_type": "should be text in quotes",
    "float_parsing": "should be a plain number, with no unit and a decimal point",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
}

Advice = Callable[[Sequence[int | str], ErrorDetails], str | None]
"""Given a fault and its place, returns a better wording if it has one."""


class KeysError(InputError, ValidationError):
    """A table made in Python is invalid. Programs may catch it as either kind of error."""

    message: str

    def __str__(self) -> str:
        return self.message

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.message,)  # pydantic's own way would lose the message

    @classmethod
    def of(cls, error: ValidationError, message: str) -> "KeysError":
        faults: Any = [
            each | {"type": PydanticCustomError(each["type"], each["msg"])}
            for each in error.errors()
        ]
        reworded = cls.from_exception_data(error.title, faults)
        reworded.message = message
        return reworded


class _ClearCalls(type(BaseModel)):  # type: ignore[misc]
    """Rewords the errors of a call like `Clock(...)`. An `__init__` would catch inner ones too."""

    def __call__(cls, /, *unnamed: Any, **keys: Any) -> Any:
        name = cls.__name__
        if unnamed:
            raise TypeError(f"{name} takes its values by name: {', '.join(cls.model_fields)}.")
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            raise KeysError.of(error, explain(error, keys, name, cls._advice)) from None


class ClearModel(BaseModel, metaclass=_ClearCalls):
    def __setattr__(self, key: str, value: Any) -> None:
        try:
            super().__setattr__(key, value)
        except ValidationError as error:
            remedy = 'Make a changed copy, like load_scenario(scenario, {"clock.days": 7}).'
            raise KeysError.of(error, f"{error.title}.{key} is read-only. {remedy}") from None


def at_key(key: object, problem: str) -> PydanticCustomError:
    """Return the error for one key of the table that is being validated."""
    return PydanticCustomError("key", problem, {"key": str(key)})


def missing(key: str, description: str | None) -> PydanticCustomError:
    """Return the error for a key that a table needs and lacks."""
    return at_key(key, f"missing. Add it: {description}." if description else "missing. Add it.")


def with_article(noun: str) -> str:
    return f"{'an' if re.match('[aeio]|u(?!ni|ti)', noun) else 'a'} {noun}"


def shown(value: object) -> str:
    """Quote a value in an error, or name its class if it would take several lines."""
    return f"a {type(value).__name__}" if "\n" in repr(value) else f"{value!r:.60}"


def explain(error: ValidationError, document: Mapping[str, Any], origin: str, more: Advice) -> str:
    """Return a line for each fault that validation found in `document`."""
    lines = [f"{origin}: {_describe(fault, document, more)}" for fault in error.errors()]
    rest = [f"... and {len(lines) - _SHOWN} more."] if len(lines) > _SHOWN else []
    return "\n".join(lines[:_SHOWN] + rest)


def _describe(fault: ErrorDetails, document: Mapping[str, Any], more: Advice) -> str:
    place, context = list(fault["loc"]), fault.get("ctx", {})
    if fault["type"] == "key":
        place, problem = [*place, context["key"]], fault["msg"]
    elif fault["type"] == "value_error":
        problem = str(context["error"]).removesuffix(".") + "."
    else:
        rule = _PLAIN.get(fault["type"], "").format(**context) or fault["msg"]
        problem = f"{rule.removeprefix('Input ')}, not {shown(fault['input'])}."
    problem = more(place, fault) or problem
    return f"{_dotted(place, document)}: {problem}" if place else problem


def _dotted(place: list[int | str], document: Mapping[str, Any]) -> str:
    """Write a place as `--set` does, with a unit's name for its position."""
    listed = document.get(str(place[0]))
    if isinstance(listed, list | tuple) and place[1:] and isinstance(place[1], int):
        unit = listed[place[1]]
        if isinstance(unit, dict) and isinstance(unit.get("name"), str) and unit["name"].strip():
            place = [place[0], unit["name"], *place[2:]]
    return "".join(
        f" (item {part + 1})" if isinstance(part, int) else f".{part}"
        for part in place
        if not re.fullmatch(r"<\w+>", str(part))  # the tag of one form of a value
    ).removeprefix(".")
