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
        return "{ " + ", ".join(_pairs(value)) + " }" if value else "{}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def scenario_toml(scenario: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> str:
    """Write the scenario of a summary as a file. `comments` are by key, like clock.days."""

    def lines(name: str, heading: list[str], table: Mapping[str, Any]) -> Iterator[str]:
        above = _comment((comments or {}).get(name, ""))
        yield from [*above, *(heading or [""] * bool(above))]
        for key in table:
            for pair in _pairs({key: table[key]}):
                yield from _comment((comments or {}).get(f"{name}.{key}".removeprefix("."), ""))
                if key == "points" and len(pair) > _WIDTH:
                    points = "".join(f"    {toml_value(point)},\n" for point in table[key])
                    pair = f"points = [\n{points}]"
                yield pair

    tables = [(key, [f"[{key}]"], it) for key, it in scenario.items() if isinstance(it, Mapping)]
    lists = {key: value for key, value in scenario.items() if isinstance(value, list)}
    tables += [(key, [f"[[{key}]]"], unit) for key, units in lists.items() for unit in units]
    top = {key: value for key, value in scenario.items() if not isinstance(value, Mapping | list)}
    return "\n\n".join("\n".join(lines(*part)) for part in [("", [], top), *tables]) + "\n"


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


def _pairs(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if value is not None:  # TOML has no such value
            bare = re.fullmatch(r"[A-Za-z0-9_-]+", key)
            yield f"{key if bare else toml_value(key)} = {toml_value(value)}"
