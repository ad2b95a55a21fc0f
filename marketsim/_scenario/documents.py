"""A scenario as raw tables, which may be malformed: changing their keys and their paths."""

import os
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from os import PathLike
from typing import Any, get_args

import pandas as pd

from marketsim._api.errors import InputError, suggest
from marketsim._base.plugins import Registry, with_path
from marketsim._data.keys import FILE, Section
from marketsim._units.registry import KINDS

Document = dict[str, Any]


def to_document(value: Any) -> Any:
    """Return tables with only the keys that were set. Agents and data stay the objects they are."""
    if isinstance(value, Section):
        keys = [key for key in type(value).model_fields if key in value.model_fields_set]
        return {key: to_document(getattr(value, key)) for key in keys}
    if type(value) is dict:
        return {key: to_document(each) for key, each in value.items()}
    return type(value)(map(to_document, value)) if type(value) in (list, tuple) else value


def tables_under(document: Document, key: str) -> list[Document]:
    """Return the table under a key, or those in its list."""
    given = document.get(key)
    tables = given if isinstance(given, list | tuple) else [given]
    return [table for table in tables if isinstance(table, dict)]


def relocate(model: type[Section], document: Document, move: Callable[[str], str]) -> None:
    """Change the path of every file that a document names: data, agents and price rules."""

    def moved(name: Any) -> Any:
        return with_path(name, move) if isinstance(name, str) else name

    for key, field in model.model_fields.items():
        value = document.get(key)
        if FILE in field.metadata and isinstance(value, str | PathLike):
            document[key] = move(os.fspath(value))
        elif registry_of(model, key) and isinstance(value, dict):  # shares, with params by name
            for table in (key, "params"):
                if isinstance(document.get(table), dict):
                    document[table] = {moved(name): it for name, it in document[table].items()}
        elif registry_of(model, key) and isinstance(value, str):
            document[key] = moved(value)
        elif inner := section_type(model, key):
            for each in tables_under(document, key):
                relocate(inner, each, move)


@cache
def section_type(model: type[Section], key: str) -> type[Section] | None:
    """Return the class of the table or tables under a key, if that is what it holds."""
    annotation = model.model_fields[key].annotation
    classes = (each for each in (annotation, *get_args(annotation)) if isinstance(each, type))
    return next((each for each in classes if issubclass(each, Section)), None)


@cache
def registry_of(model: type[Section], key: str) -> Registry | None:
    """Return the kind of plug-in that a key names, if any."""
    return next((it for it in model.model_fields[key].metadata if isinstance(it, Registry)), None)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value is TOML, or else plain text, which spares shell quoting."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, like --set clock.days=30.")
        overrides[key] = _value(text)
    return overrides


def parse_variations(variations: Iterable[str]) -> dict[str, list[Any]]:
    """Read KEY=A,B,C lists. Commas inside quotes, brackets and braces belong to a value."""
    vary: dict[str, list[Any]] = {}
    for variation in variations:
        key, equals, text = (part.strip() for part in variation.partition("="))
        items = [item.strip() for item in _split(text)]
        if not (key and equals and all(items)):
            problem = "a value is empty" if key and text else "no values to try"
            raise InputError(
                f"--vary {variation}: {problem}. Write KEY=A,B,C, like --vary seed=1,2,3."
            )
        if key in vary:
            raise InputError(f"--vary {key} is given twice. List all its values once.")
        if re.search(r"(^|,)\s*-?\d+,0\d+\s*(,|$)", text):
            raise InputError(
                f"--vary {variation}: commas separate the values. Write numbers with a decimal "
                "point and without thousands separators."
            )
        vary[key] = list(map(_value, items))
    return vary


def override(document: dict[str, Any], key: str, value: Any, origin: str) -> None:
    """Set `key` in a scenario's raw tables. Validation then judges the key and the value."""
    if key == "data" and isinstance(value, pd.DataFrame):
        value = {"frame": value}
    table, rest = _find_unit(document, key, origin)
    *parents, last = rest.split(".")
    for parent in parents:
        if not isinstance(table.get(parent), dict):
            table[parent] = {}
        table = table[parent]
    if key in ("data.file", "data.frame") and value is not None:  # in place of any other source
        table.update(file=None, frame=None, synthetic=None)
    table[last] = to_document(value)


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _split(text: str) -> Iterator[str]:
    depth = start = 0
    # A quote inside a word, as in it's, opens no string.
    for token in re.finditer(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|[][{},]""", text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "," and depth == 0:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]


def _find_unit(document: dict[str, Any], key: str, origin: str) -> tuple[dict[str, Any], str]:
    group, dot, rest = key.partition(".")
    if not (dot and group in KINDS):
        return document, key
    units = {str(unit.get("name")): unit for unit in tables_under(document, group)}
    # A name may itself hold dots, so the longest that fits wins.
    for name in sorted(units, key=len, reverse=True):
        if rest.startswith(f"{name}."):
            return units[name], rest.removeprefix(f"{name}.")
    advice = suggest(rest.partition(".")[0], units) if units else f"The scenario has no {group}."
    raise InputError(
        f"{origin}: {key}: write {group}.NAME.KEY with a {KINDS[group].KEYS.ROLE}'s name. {advice}"
    )
