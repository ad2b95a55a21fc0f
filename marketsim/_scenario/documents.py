"""A scenario as raw tables, before validation or on its way to a file. They may be malformed."""

import os
from collections.abc import Callable
from functools import cache
from os import PathLike
from typing import Any, get_args

from marketsim._base.plugins import Registry, with_path
from marketsim._data.keys import FILE, Section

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
