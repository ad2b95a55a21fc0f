"""Putting an agent through the checks, for the command line and for pytest."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from marketsim._api.agent import Agent
from marketsim._api.errors import InputError, suggest
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._data.key_errors import with_article
from marketsim._scenario.assignment import listed
from marketsim._units.registry import DEFAULT_KIND, installed_roles, roles_meant
from .checks import CHECKS
from .situations import ONLY_WARNED, known_role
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
    """One agent and the kinds of unit it is checked on. Constructing it finds the agent.

    An agent that names no kind, and is given none, is a plain load's.
    """

    def __init__(
        self,
        agent: AgentLike,
        checks: str | Iterable[str] | None = None,
        kinds: str | Iterable[str] | None = None,
    ) -> None:
        self._names = listed(AGENT_CHECKS if checks is None else checks)
        for name in self._names or [""]:
            if name not in CHECKS:
                raise InputError(f"there is no check '{name}'. {suggest(name, CHECKS)}")
        recipe = AgentRecipe(agent)
        self.label, named = recipe.label, _named_roles(recipe)
        given = tuple(dict.fromkeys(map(known_role, listed(kinds or ()))))
        if named and (others := [role for role in given if role not in named]):
            raise InputError(
                f"agent '{self.label}' runs {' or '.join(map(with_article, named))}, and not "
                f"{with_article(others[0])}. Add that to its unit_roles, or choose another kind."
            )
        self.roles, self._is_plain = given or named or (DEFAULT_KIND.KEYS.ROLE,), not given + named
        if self._is_plain and checks is None:
            self._names = [name for name in self._names if not CHECKS[name].is_optional]
        self._is_lenient = not given and ONLY_WARNED.issuperset(self.roles)
        self._by_role = [Trials(recipe, role, optional=not self._is_plain) for role in self.roles]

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
        if check.is_optional and self._is_plain:
            return Finding(name, "skip", "only for an agent that has unit_roles")
        relevant = [trials for trials in self._by_role if check.applies_to(trials.role)]
        if not relevant:
            roles = " or a ".join(filter(check.applies_to, installed_roles()))
            return Finding(name, "skip", f"only for a {roles}")
        if problem := next(filter(None, map(check.problem, relevant)), ""):
            is_warning = check.is_warning or (check.is_optional and self._is_lenient)
            return Finding(name, "warn" if is_warning else "FAIL", problem)
        return Finding(name, "pass", check.claim)


def _named_roles(recipe: AgentRecipe) -> tuple[str, ...]:
    if (roles := recipe.create().unit_roles) is Agent.unit_roles:
        return ()
    meant, known = roles_meant(roles), installed_roles()
    if not meant or not set(meant) <= known.keys():
        raise InputError(
            f"agent '{recipe.label}' has unit_roles = {roles!r}. Give a tuple like ('load',), "
            f"from: {', '.join(known)}."
        )
    return meant


def check_agent(
    agent: AgentLike,
    checks: str | Iterable[str] | None = None,
    *,
    kinds: str | Iterable[str] | None = None,
) -> None:
    """Put an agent through the named checks, or all of `AGENT_CHECKS`.

    It runs each kind of unit in `kinds`, or else in its `unit_roles`, or else a load.

    It raises an AssertionError that says what failed and how to mend it, and gives a UserWarning
    for what is only a warning. An agent that cannot be found or constructed raises an InputError.

    >>> check_agent("greedy", "negative-prices")
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    checker, failures = Checker(agent, checks, kinds), []
    for finding in checker.findings():
        if finding.status == "warn":
            warnings.warn(f"{checker.label}: {finding.explained()}", stacklevel=2)
        elif finding.status == "FAIL":
            failures.append(f"{checker.label} fails {finding.check}: {finding.explained()}")
    if failures:
        raise AssertionError("\n\n".join(failures))
