"""Pydantic's findings, reworded to name the scenario's key and the remedy."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from marketsim._units.load import Load

from .markets import RealTime
from .model import UNITS, Clock, Scenario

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
    **dict.fromkeys(RealTime.model_fields.keys() - {"points"}, "real_time."),
    **dict.fromkeys(Load.model_fields.keys() - {"name", "count"}, "loads.NAME."),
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
        # A load's key in another unit's table is a wrong word, and not in the wrong place.
        wrong_word = place[0] in UNITS.keys() - {"loads"} and key in Load.model_fields
        if problem.startswith("unknown") and key in _HOMES and not wrong_word:
            where = f"{_HOMES[key]}{key}" + ("" if _HOMES[key] else ", above the first table")
            problem = f"unknown key here. It belongs at {where}."
    elif fault["type"] == "value_error":
        problem = str(context["error"]).removesuffix(".") + "."
    elif len(place) == 1 and (unit := UNITS.get(str(place[0]))):
        problem = (
            f"should be a list of tables. Head each {unit.ROLE} with [[{unit.GROUP}]], in double "
            "brackets."
        )
    else:
        rule = _PLAIN.get(fault["type"], fault["msg"].removeprefix("Input "))
        problem = f"{rule}, not {fault['input']!r:.60}."
    return f"{_dotted(place, document)}: {problem}" if place else problem


def _dotted(place: list[int | str], document: Mapping[str, Any]) -> str:
    """Spell a place as `--set` does, with a unit's name for its position."""
    if len(place) > 1 and place[0] in UNITS and isinstance(place[1], int):
        unit = document[str(place[0])][place[1]]
        if isinstance(unit, dict) and isinstance(unit.get("name"), str) and unit["name"].strip():
            place = [place[0], unit["name"], *place[2:]]
    return "".join(
        f" (item {part + 1})" if isinstance(part, int) else f".{part}"
        for part in place
        if part not in ("<flat>", "<list>", "<column>", "<history>", "<fixed>")
    ).removeprefix(".")
