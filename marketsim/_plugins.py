"""Finding and constructing agents: by name, entry point, module or file, or as Python objects."""

import copy
import hashlib
import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from ._agent import Agent
from ._errors import InputError, describe_failure, suggest
from ._text import locate, read_bytes

AgentLike = str | type[Agent] | Agent


@dataclass(frozen=True)
class AgentRecipe:
    """How to make an agent. Holds a name where it can, which a worker process can look up."""

    source: AgentLike
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The name as it was given, or the name of the class."""
        if isinstance(self.source, str):
            return self.source
        return (self.source if isinstance(self.source, type) else type(self.source)).__name__

    @property
    def reference(self) -> str:
        """The text that names the agent's class in a scenario, from any folder."""
        if isinstance(self.source, str):
            return anchored(self.source, Path.cwd())
        kind = self.source if isinstance(self.source, type) else type(self.source)
        return f"{kind.__module__}:{kind.__qualname__}"

    def create(self) -> Agent:
        """Return a new agent that shares no state with any other."""
        found = self._found
        try:
            if isinstance(found, Agent):
                return copy.deepcopy(found)
            return found(**copy.deepcopy(dict(self.params)))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"agent '{self.label}' could not be constructed. Check its params and its "
                f"__init__. {describe_failure(error)}"
            ) from error

    def __reduce__(self) -> tuple[type["AgentRecipe"], tuple[AgentLike, Mapping[str, Any]]]:
        return AgentRecipe, (self.source, self.params)  # a class from a file cannot be pickled

    @cached_property
    def _found(self) -> type[Agent] | Agent:
        found = _find(self.source) if isinstance(self.source, str) else self.source
        if not isinstance(found, Agent):
            self._check_class(found)
        elif self.params:
            raise InputError(f"agent '{self.label}' is an instance and takes no params.")
        return found

    def _check_class(self, found: object) -> None:
        if not (isinstance(found, type) and issubclass(found, Agent)):
            raise InputError(f"'{self.label}' is not an agent. Derive it from marketsim.Agent.")
        if inspect.isabstract(found):
            raise InputError(f"agent '{self.label}' is abstract. Give it a method act(self, obs).")
        if not self.params:
            return
        accepted = inspect.signature(found).parameters
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
            return
        for key in self.params:
            if key not in accepted:
                advice = suggest(key, accepted) if accepted else "It takes none: remove params."
                raise InputError(f"agent '{self.label}' has no parameter '{key}'. {advice}")


def anchored(reference: str, folder: Path) -> str:
    """Make the path in "file.py:Class" absolute. Other references are returned as they are."""
    place, _, name = reference.rpartition(":")
    if not place.endswith(".py"):
        return reference
    return f"{locate(place, folder)}:{name}"


def registered_agents() -> dict[str, set[str]]:
    """Return the "module:Class" that installed packages register under each name."""
    registered: dict[str, set[str]] = {}
    for entry in sorted(entry_points(group="marketsim.agents"), key=lambda entry: entry.name):
        registered.setdefault(entry.name, set()).add(f"{entry.module}:{entry.attr}")
    return registered


def _find(reference: str) -> type[Agent] | Agent:
    target = reference if ":" in reference else _registered(reference)
    place, _, name = anchored(target, Path.cwd()).rpartition(":")
    try:
        module = _run_file(Path(place)) if place.endswith(".py") else import_module(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"agent '{reference}' could not be imported. Check the name, and that its code runs. "
            + describe_failure(error)
        ) from error
    try:
        return cast(type[Agent] | Agent, reduce(getattr, name.split("."), module))
    except AttributeError:
        agents = [
            key
            for key, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, Agent) and value is not Agent
        ]
        advice = suggest(name, agents) if agents else "Define a subclass of marketsim.Agent there."
        raise InputError(f"agent '{reference}': {place} has no '{name}'. {advice}") from None


def _registered(name: str) -> str:
    registered = registered_agents()
    if name.endswith(".py"):
        raise InputError(f"agent '{name}': name the class too, as in {name}:MyAgent.")
    if name not in registered:
        raise InputError(
            f"unknown agent '{name}'. {suggest(name, registered)} "
            "Name your own as file.py:Class or package.module:Class."
        )
    target, *rivals = sorted(registered[name])
    if rivals:
        raise InputError(
            f"several installed packages register an agent '{name}'. "
            f"Name one in full: {', '.join([target, *rivals])}."
        )
    return target


def _run_file(path: Path) -> ModuleType:
    """Import a file under a name of its own: once, and again only after it has been edited."""
    source = read_bytes(path)
    name = f"_marketsim_agent_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # so that it can import its neighbours
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
