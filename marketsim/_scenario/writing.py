"""Writing a scenario to a file that means the same, or saying what a file cannot hold."""

import re
import sys
from collections.abc import Callable
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from marketsim._api.errors import InputError
from marketsim._base import files
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._data.key_errors import shown
from marketsim._data.keys import Section
from marketsim._data.settings import Settings, origin
from marketsim._data.snapshot import Snapshot
from marketsim._units.section import UnitSection
from .documents import relocate, to_document
from .toml_text import scenario_toml


def write_scenario(scenario: Settings, path: str | PathLike[str] | None, replace: bool) -> str:
    """Return the text. In a file, paths are relative to it where they can move together."""
    checked = type(scenario)(**to_document(scenario))  # `model_copy` checks nothing
    target = None if path is None else files.user_path(path).absolute()
    if target and target.suffix.lower() != ".toml":
        raise InputError(f"{path}: a scenario is written as TOML. End its name with .toml.")
    contents: dict[Path, bytes] = {}

    def to_file(snapshot: Snapshot, key: str) -> str:
        if target is None:
            remedy = 'Give a path, like to_toml("market.toml").'
            raise ValueError(f"{key}: a DataFrame needs a file. {remedy}")
        ending = "" if key == "data.frame" else re.sub(r"\W+", "-", key[key.index(".") :])
        csv = target.with_name(f"{target.stem}{ending}.csv")
        while str(csv).casefold() in (str(each).casefold() for each in contents):  # like names
            csv = csv.with_stem(f"{csv.stem}_")
        contents[csv] = snapshot.as_csv(key)
        return str(csv)

    try:
        document = _plain(checked, "", to_file)
        if "frame" in document["data"]:
            document["data"] = {"file": document["data"].pop("frame"), **document["data"]}
    except ValueError as error:
        raise InputError(f"{origin(scenario).name}: {error}") from None
    relocate(type(scenario), document, lambda file: files.locate(file, Path.cwd()))
    if target is None:
        return scenario_toml(document)
    relocate(type(scenario), document, lambda file: files.relative_path(file, target.parent))
    contents[target] = scenario_toml(document).encode()
    for file, content in contents.items():
        files.check_writable(file, [], "path")
        if not replace:
            files.check_replaceable(file, content, "Give replace=True, or another path.")
    files.write_files(contents)
    return contents[target].decode()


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


def _plain(value: Any, key: str, to_file: Callable[[Snapshot, str], str]) -> Any:
    """Return TOML's own types. A key of ours that is None is the same as one left out."""
    if isinstance(value, Snapshot):
        return to_file(value, key)
    if isinstance(value, Section):
        chosen = value.model_fields_set
        given = {name: it for name, it in value if name in chosen and it is not None}
        if isinstance(agent := given.get("agent"), dict):
            given["agent"] = {_name(each, f"{key}.agent"): share for each, share in agent.items()}
        elif agent is not None:
            given["agent"] = _name(agent, f"{key}.agent")
        value = given
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        return {
            name: _plain(it, f"{key}.{name}".lstrip("."), to_file) for name, it in value.items()
        }
    if isinstance(value, list | tuple):
        return [_plain(it, it.key if isinstance(it, UnitSection) else key, to_file) for it in value]
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float | date):
        raise ValueError(f"{key}: TOML cannot hold {shown(value)}. Use numbers, text and lists.")
    return value
