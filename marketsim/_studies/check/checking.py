"""Putting an agent through the checks, for the command line and for pytest."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from marketsim._api.errors import InputError, suggest
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._units.registry import ROLES
from .checks import CHECKS, roles_of
from .trial import Trials

AGENT_CHECKS = tuple(CHECKS)
"""The names of the checks. More may be added."""


class Finding(NamedTuple):
    check: str
    status: Literal["pass", "FAIL", "warn", "skip"]
    detail: str
    """The problem, the reason for skipping, or the claim that holds."""

    def explained(self) -> str:
        """Return the problem and its remedy."""
        return f"{self.detail}\nTo mend it: {CHECKS[self.check].remedy}"


class Checker:
    """One agent and the kinds of unit it is checked on. Constructing it finds the agent."""

    def __init__(self, agent: AgentLike, checks: str | Iterable[str] | None = None) -> None:
        chosen = AGENT_CHECKS if checks is None else checks
        self._names = [chosen] if isinstance(chosen, str) else list(chosen)
        for name in self._names or [""]:
            if name not in CHECKS:
                raise InputError(f"there is no check '{name}'. {suggest(name, CHECKS)}")
        recipe = AgentRecipe(agent)
        self.label, self.roles = recipe.label, roles_of(recipe.create())
        if not self.roles or not set(self.roles) <= ROLES.keys():
            raise InputError(
                f"agent '{self.label}' has unit_roles = {self.roles!r}. Give a tuple like "
                f"('load',), from: {', '.join(ROLES)}."
            )
        self._by_role = [Trials(recipe, role) for role in self.roles]

    def findings(self) -> Iterator[Finding]:
        """Yield each check's finding. A fault that stops every run is the only one to be found."""
        for trials in self._by_role:
            if fault := (trial := trials.ordinary).fault:
                owner = next(name for name, check in CHECKS.items() if check.owns == fault)
                yield Finding(owner, "FAIL", trial.failure)
                waiting = (name for name in self._names if name != owner)
                yield from (Finding(name, "skip", f"mend {owner} first") for name in waiting)
                return
        yield from map(self._finding, self._names)

    def _finding(self, name: str) -> Finding:
        check = CHECKS[name]
        relevant = [trials for trials in self._by_role if check.applies_to(trials.role)]
        if not relevant:
            roles = " or a ".join(filter(check.applies_to, ROLES))
            return Finding(name, "skip", f"only for a {roles}")
        if problem := next(filter(None, map(check.problem, relevant)), ""):
            return Finding(name, "warn" if check.is_warning else "FAIL", problem)
        return Finding(name, "pass", check.claim)


def check_agent(agent: AgentLike, checks: str | Iterable[str] | None = None) -> None:
    """Put an agent through the named checks, or all of `AGENT_CHECKS`.

    It raises an AssertionError that says what failed and how to mend it, and gives a UserWarning
    for what is only a warning. An agent that cannot be found or constructed raises an InputError.

    >>> check_agent("greedy", "negative-prices")
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    checker, failures = Checker(agent, checks), []
    for finding in checker.findings():
        if finding.status == "warn":
            warnings.warn(f"{checker.label}: {finding.explained()}", stacklevel=2)
        elif finding.status == "FAIL":
            failures.append(f"{checker.label} fails {finding.check}: {finding.explained()}")
    if failures:
        raise AssertionError("\n\n".join(failures))
