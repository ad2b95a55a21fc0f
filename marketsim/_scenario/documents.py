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
from marketsim._data.key_errors import with_article
from marketsim._data.keys import FILE, Section
from marketsim._units.registry import KINDS, UnitTables
from marketsim._units.section import UnitSection

Document = dict[str, Any]
_NOUNS = {key: kind.KEYS.ROLE for key, kind in KINDS.items()}
_NOUNS |= {"owners": "owner", "forecasts": "forecast"}


def to_document(value: Any) -> Any:
    """Return tables with only the keys that were set. Agents and data stay the objects they are."""
    if isinstance(value, Section):
        return {key: to_document(each) for key, each in value if key in value.model_fields_set}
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
    if issubclass(model, UnitTables):  # any other list of tables is of a package's kind of unit
        for key in document.keys() - model.model_fields.keys():
            for each in tables_under(document, key):
                relocate(UnitSection, each, move)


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
    table, rest = _find_table(document, key, origin)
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


def noun_for(key: str) -> str:
    """Return what each of the list of tables under a scenario's key is called."""
    return _NOUNS.get(key, "unit")


def _find_table(document: Document, key: str, origin: str) -> tuple[Document, str]:
    """Follow GROUP.NAME.KEY into a list of tables. A forecast goes by its column."""
    group, dot, rest = key.partition(".")
    if not (dot and (group in _NOUNS or isinstance(document.get(group), list | tuple))):
        return document, key
    label = "column" if group == "forecasts" else "name"
    tables = {str(table.get(label)): table for table in tables_under(document, group)}
    if group == "owners":  # one whose connection has no limits needs no table
        units = (unit for each in document for unit in tables_under(document, each))
        tables = {
            str(it["owner"]): {"name": it["owner"]} for it in units if it.get("owner")
        } | tables
    # A name may itself hold dots, so the longest that fits wins.
    for name in sorted(tables, key=len, reverse=True):
        if rest.startswith(f"{name}."):
            if not any(tables[name] is each for each in tables_under(document, group)):
                document[group] = [*tables_under(document, group), tables[name]]
            return tables[name], rest.removeprefix(f"{name}.")
    advice = suggest(rest.partition(".")[0], tables) if tables else f"The scenario has no {group}."
    whose = f"{with_article(noun_for(group))}'s {label}"
    raise InputError(f"{origin}: {key}: write {group}.{label.upper()}.KEY with {whose}. {advice}")
