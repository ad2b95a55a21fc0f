"""Pydantic's findings, reworded to name the scenario's key and the remedy."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from .load import LoadSection
from .model import Clock, RealTime, Scenario

_SHOWN = 10
_PLAIN = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "tuple_type": "should be a list",
    "string_type": "should be text in quotes",
    "float_parsing": "should be a plain number, with no unit and a decimal point",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
}
# Where keys that are often typed in the wrong table belong.
_HOMES = {
    **dict.fromkeys(LoadSection.model_fields.keys() - {"name", "count"}, "loads.NAME."),
    **dict.fromkeys(RealTime.model_fields, "real_time."),
    **dict.fromkeys(Clock.model_fields, "clock."),
    **dict.fromkeys(Scenario.model_fields, ""),
}


def explain(error: ValidationError, document: Mapping[str, Any], origin: str) -> str:
    """Return a line for each fault that validation found in `document`."""
    lines = [f"{origin}: {_describe(fault, document)}" for fault in error.errors()]
    more = [f"... and {len(lines) - _SHOWN} more."] if len(lines) > _SHOWN else []
    return "\n".join(lines[:_SHOWN] + more)


def _describe(fault: ErrorDetails, document: Mapping[str, Any]) -> str:
    place, context = list(fault["loc"]), fault.get("ctx", {})
    if fault["type"] == "key":
        key, problem = context["key"], fault["msg"]
        place.append(key)
        if problem.startswith("unknown") and key in _HOMES:
            where = f"{_HOMES[key]}{key}" + ("" if _HOMES[key] else ", above the first table")
            problem = f"unknown key here. It belongs at {where}."
    elif fault["type"] == "value_error":
        problem = str(context["error"]).removesuffix(".") + "."
    elif place == ["loads"]:
        problem = "should be a list of tables. Head each load with [[loads]], in double brackets."
    else:
        rule = _PLAIN.get(fault["type"], fault["msg"].removeprefix("Input "))
        problem = f"{rule}, not {fault['input']!r:.60}."
    return f"{_dotted(place, document)}: {problem}" if place else problem


def _dotted(place: list[int | str], document: Mapping[str, Any]) -> str:
    """Spell a place as `--set` does, with a load's name for its position."""
    if len(place) > 1 and place[0] == "loads" and isinstance(place[1], int):
        load = document["loads"][place[1]]
        if isinstance(load, dict) and isinstance(load.get("name"), str) and load["name"].strip():
            place = ["loads", load["name"], *place[2:]]
    return "".join(
        f" (item {part + 1})" if isinstance(part, int) else f".{part}"
        for part in place
        if part not in ("<flat>", "<list>", "<column>", "<history>", "<fixed>")
    ).removeprefix(".")
