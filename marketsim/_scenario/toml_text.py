"""Writing a scenario as TOML that reads back the same, and naming the cells of a sweep."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

_WIDTH = 100


def toml_value(value: Any) -> str:
    """Write a JSON value on one line.

    >>> toml_value({"linear": 300.0, "window": ["09:00", "19:00"]})
    '{ linear = 300.0, window = ["09:00", "19:00"] }'
    """
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value).values()) + " }" if value else "{}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, date | float):
        return str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def scenario_toml(scenario: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> str:
    """Write the scenario of a summary as a file. `comments` are by key, like clock.days."""
    notes = comments or {}
    top = {key: value for key, value in scenario.items() if not isinstance(value, Mapping | list)}
    tables = [(key, f"[{key}]", it) for key, it in scenario.items() if isinstance(it, Mapping)]
    lists = {key: value for key, value in scenario.items() if isinstance(value, list)}
    tables += [(key, f"[[{key}]]", unit) for key, units in lists.items() for unit in units]
    lines = [*_comment(notes[""]), ""] if notes.get("") else []
    lines += _assignments(top, notes, "")
    for name, heading, table in tables:
        lines += ["", *_comment(notes.get(name, "")), heading]
        lines += _assignments(table, notes, f"{name}.")
    return "\n".join(lines).lstrip() + "\n"


def _assignments(table: Mapping[str, Any], notes: Mapping[str, str], prefix: str) -> Iterator[str]:
    for key, pair in _pairs(table).items():
        yield from _comment(notes.get(prefix + key, ""))
        if key == "points" and len(pair) > _WIDTH:
            yield from ["points = [", *(f"    {toml_value(point)}," for point in table[key]), "]"]
        else:
            yield pair


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, _WIDTH - 2, break_on_hyphens=False)]


def label_text(label: object) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def cell_name(labels: Mapping[str, object]) -> str:
    """Name a cell of a sweep by its values."""
    return ", ".join(f"{key} = {label_text(label)}" for key, label in labels.items())


def place_name(labels: Mapping[str, object]) -> str:
    """Name a cell of a sweep, or a scenario of a tournament, for use after "in"."""
    if list(labels) == ["scenario"]:
        return f"the scenario {labels['scenario']}"
    return f"the cell {cell_name(labels)}"


def _pairs(table: Mapping[str, Any]) -> dict[str, str]:
    """Write each key with its value, unless that is None, which TOML lacks."""
    keys = {key: key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key) for key in table}
    return {key: f"{keys[key]} = {toml_value(it)}" for key, it in table.items() if it is not None}
