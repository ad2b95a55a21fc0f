"""Constructing agents, from a reference to their class or from Python objects."""

import copy
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from marketsim._api.agent import Agent
from marketsim._api.errors import InputError, describe_failure
from .plugins import Registry, anchored

AgentLike = str | type[Agent] | Agent

AGENTS = Registry(
    group="marketsim.agents",
    noun="agent",
    form="Class",
    fits=lambda value: isinstance(value, type) and issubclass(value, Agent) and value is not Agent,
    remedy="Define a subclass of marketsim.Agent there.",
)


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
        try:
            return self._construct()
        except InputError as error:
            failure = error
        if isinstance(self.source, str):
            AGENTS.in_full(self.source)  # if the name is at fault, its error lists the others
        names = ", ".join(AGENTS.registered())
        raise InputError(f"{failure}\n  Installed agents: {names}.") from failure.__cause__

    def _construct(self) -> Agent:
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
        found = AGENTS.find(self.source) if isinstance(self.source, str) else self.source
        if isinstance(found, Agent):
            if self.params:
                raise InputError(f"agent '{self.label}' is an instance and takes no params.")
            return found
        if not (isinstance(found, type) and issubclass(found, Agent)):
            policy = " Wrap a trained policy in marketsim.PolicyAgent." * inspect.isroutine(found)
            raise InputError(
                f"'{self.label}' is not an agent. Derive it from marketsim.Agent.{policy}"
            )
        if inspect.isabstract(found):
            raise InputError(f"agent '{self.label}' is abstract. Give it a method act(self, obs).")
        AGENTS.check_params(self.label, found, self.params)
        return found
