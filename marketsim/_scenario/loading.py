"""Finding a scenario, reading its TOML however it was saved, and validating it."""

import re
import tomllib
from collections.abc import Mapping
from functools import partial
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from marketsim._api.errors import InputError, suggest
from marketsim._base.files import decode, locate, plain_key, read_bytes, user_path
from marketsim._data.key_errors import explain
from marketsim._data.settings import Origin, bad_key, origin
from .documents import override, relocate, to_document
from .model import Scenario, plugins_of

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


def read_toml(path: Path, name: str) -> tuple[dict[str, Any], Origin]:
    """Return the tables of a file that errors call `name`."""
    text, guessed = decode(read_bytes(path), path)
    # A code page cannot be told from its bytes. Western words have an accent here and there;
    # a run of them is another script.
    notes: tuple[str, ...] = ()
    for line in re.findall(r"(?m)^[^#\n]*?[^\x00-\x7f].*", text) if guessed else ():
        if re.search(r"[^\x00-\x7f]{3}", line):
            raise InputError(f"{name}: cannot tell the encoding of {line!r:.80}. Save it as UTF-8.")
        remedy = "If names look wrong, save it as UTF-8."
        notes = (f"{name} is not UTF-8 and is read as Windows-1252. {remedy}",)
    # The fence around an example is easily copied with it.
    text = re.sub(r"(?s)\A(\s*)```\w*( *\n.*\n)```\s*\Z", r"\1\2", text)
    return _plain_keys(_parse(text, name), name), Origin(name, notes)


def _plain_keys(value: Any, name: str) -> Any:
    """Read Max-Power as max_power. The keys in `params` and in `agent` are the user's own."""
    if isinstance(value, list):
        return [_plain_keys(each, name) for each in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for typed, each in value.items():
        if (key := plain_key(typed)) in table:
            raise InputError(f"{name}: the key {key} is given twice in one table. Keep one.")
        table[key] = each if key in ("params", "agent") else _plain_keys(each, name)
    return table


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\u00a0" in text:  # pasted from a web page, and invisible to whoever has to mend it
            return _parse(text.replace("\u00a0", " "), name)
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        raise InputError(
            f"{name}: not valid TOML: {error}. Write key = value, with text in straight quotes, "
            f"decimal points in numbers and forward slashes in paths.\n  {line:.200}".rstrip()
        ) from None
