"""Writing a scenario to a file that means the same, or saying what a file cannot hold."""

import sys
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from marketsim._api.errors import InputError
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._base.files import (
    check_replaceable,
    check_writable,
    locate,
    relative_path,
    user_path,
    write_files,
)
from marketsim._data.settings import Settings, bad_key, origin
from marketsim._units.registry import KINDS
from .documents import Document, relocate, tables_under, to_document
from .toml_text import scenario_toml


def write_scenario(scenario: Settings, path: str | PathLike[str] | None, replace: bool) -> str:
    """Return the text. In a file, paths are relative to it where they can move together."""
    document, model = to_document(scenario), type(scenario)
    target = None if path is None else user_path(path).absolute()
    if target and target.suffix.lower() != ".toml":
        raise InputError(f"{path}: a scenario is written as TOML. End its name with .toml.")
    files: dict[Path, bytes] = {}
    if snapshot := document["data"].pop("frame", None):
        if target is None:
            problem = 'a DataFrame needs a file. Give a path, like to_toml("market.toml").'
            raise bad_key(scenario, "data.frame", problem)
        data = document["data"]["file"] = target.with_suffix(".csv")
        files[data] = snapshot.as_csv()
    try:
        for group in KINDS:
            for table in tables_under(document, group):
                _name_agents(table, f"{group}.{table['name']}.agent")
        relocate(model, document, partial(locate, folder=Path.cwd()))
        if target:
            relocate(model, document, partial(relative_path, folder=target.parent))
        text = scenario_toml(_plain(document, "")).lstrip()
    except ValueError as error:
        raise InputError(f"{origin(scenario).name}: {error}") from None
    if target:
        files[target] = text.encode()
        for file, content in files.items():
            check_writable(file, [], "path")
            if not replace:
                check_replaceable(file, content, "Give replace=True, or another path.")
        write_files(files)
    return text


def _name_agents(table: Document, key: str) -> None:
    if isinstance(agent := table.get("agent"), dict):
        table["agent"] = {_name(each, key): share for each, share in agent.items()}
    elif agent is not None:
        table["agent"] = _name(agent, key)


def _name(agent: AgentLike, key: str) -> str:
    """Name a class by its file if that stands alone, and by its module if it is in a package."""
    if isinstance(agent, str):
        return agent
    recipe = AgentRecipe(agent)
    home, _, name = recipe.reference.partition(":")
    if not isinstance(agent, type):
        remedy = f"Give its class, {recipe.label}, with its arguments in params."
        raise ValueError(f"{key}: a file cannot hold an instance. {remedy}")
    if home == "__main__" or "<" in name or home not in sys.modules:
        remedy = f'Put it in a file of its own, and import it or name it "file.py:{recipe.label}".'
        raise ValueError(f"{key}: a file cannot name a class of a notebook or a script. {remedy}")
    module = sys.modules[home]
    return recipe.reference if module.__package__ else f"{module.__file__}:{name}"


def _plain(value: Any, key: str) -> Any:
    """Return TOML's own types. A key of ours that is None is the same as one left out."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        kept = {name: it for name, it in value.items() if it is not None or ".params" in key}
        return {name: _plain(it, f"{key}.{name}") for name, it in kept.items()}
    if isinstance(value, list | tuple):
        names = (it.get("name") if isinstance(it, dict) else None for it in value)
        return [
            _plain(it, f"{key}.{name}" if name else key)
            for it, name in zip(value, names, strict=True)
        ]
    if not isinstance(value, str | int | float | date):
        raise ValueError(
            f"{key[1:]}: TOML cannot hold {value!r:.60}. Give numbers, text, lists and tables."
        )
    return value
