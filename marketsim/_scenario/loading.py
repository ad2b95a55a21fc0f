"""Finding a scenario, reading its TOML and validating it."""

from collections.abc import Mapping
from functools import partial
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from marketsim._api.errors import InputError, suggest
from marketsim._base.text import locate, user_path
from marketsim._data.key_errors import explain
from marketsim._data.settings import Origin, bad_key, origin

from .documents import relocate, to_document
from .model import Scenario, plugins_of
from .overrides import override
from .toml_file import read_toml

ScenarioSource = Scenario | str | PathLike[str]


def load_scenario(
    source: ScenarioSource, /, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Return a scenario from a TOML file, a bundled name or another scenario.

    `overrides` changes it by dotted keys. Paths inside a file are relative to that file; paths
    in `overrides` are relative to the working folder.

    >>> load_scenario("paper", {"loads.fleet.energy": 200}).loads[0].energy
    200.0
    """
    if isinstance(source, Scenario):
        document, home = to_document(source), origin(source)
    elif not isinstance(source, str | PathLike):
        raise InputError(
            f"a {type(source).__name__} is not a scenario. Give a path, a bundled name or a "
            "Scenario, which Scenario(**tables) makes from a dict."
        )
    else:
        path = _find(user_path(source))
        document, home = read_toml(path, str(source))
        relocate(Scenario, document, partial(locate, folder=path.absolute().parent))
    for key, value in (overrides or {}).items():
        override(document, key, value, home.name)
    return validated(document, home)


def validated(document: dict[str, Any], home: Origin) -> Scenario:
    """Return the scenario that some raw tables describe."""
    relocate(Scenario, document, partial(locate, folder=Path.cwd()))  # to mean the same anywhere
    try:
        scenario = Scenario.model_validate(document)
    except ValidationError as error:
        raise InputError(explain(error, document, home.name, Scenario._advice)) from None
    scenario._origin = home
    # Not part of the model, which must open a stored scenario whose plug-in is not installed.
    for key, registry, name in plugins_of(scenario):
        try:
            registry.in_full(name)
        except InputError as error:
            raise bad_key(scenario, key, str(error)) from None
    return scenario


def bundled_scenarios() -> dict[str, Path]:
    """Return the scenarios that ship with marketsim, by name."""
    folder = Path(str(resources.files("marketsim.scenarios")))
    paths = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("*/*.toml"))]
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def _find(path: Path) -> Path:
    bundled = bundled_scenarios()
    # A folder of results may well share a bundled scenario's name.
    if path.as_posix() in bundled and not path.is_file():
        return bundled[path.as_posix()]
    if path.exists():
        return path
    raise InputError(
        f"{path}: no such scenario. Give the path of a TOML file, or a bundled name. "
        + suggest(path.name, [*bundled, *map(str, sorted(path.parent.glob("*.toml")))])
    )
