"""Looking for the faults that do not stop a run. Each probe yields a problem, or ""."""

import difflib
import inspect
from collections.abc import Iterator
from functools import cache, cached_property, partial

from marketsim._api.agent import Agent
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._engine.agent_runner import HOOKS
from .trial import SITUATIONS, Trial, applies

OFTEN = 0.1
"""The share of clipped actions above which an agent is warned."""


class Subject:
    """An agent running one kind of unit. Checks share its trials."""

    def __init__(self, recipe: AgentRecipe, role: str) -> None:
        self.recipe, self.role = recipe, role
        self.new_trial = partial(Trial, recipe, role=role)
        self.trial = cache(self.new_trial)

    @property
    def ordinary(self) -> Trial:
        return self.trial("ordinary days")

    @cached_property
    def unrepeatable(self) -> str:
        """How a second ordinary run departs from the first, if it does."""
        again = self.new_trial("ordinary days")
        return again.failure or self.ordinary.differs_from(again)

    def sound_trials(self) -> Iterator[tuple[str, Trial]]:
        """Yield each situation that applies and that the agent gets through."""
        for name in SITUATIONS:
            if applies(name, self.role) and not (trial := self.trial(name)).failure:
                yield name, trial


def bids_in_an_auction(subject: Subject) -> Iterator[str]:
    if subject.ordinary.log.bids:
        yield subject.trial("an auction").failure


def misnamed_hooks(subject: Subject) -> Iterator[str]:
    kind = type(subject.recipe.create())
    unused = [hook for hook in HOOKS if getattr(kind, hook) is getattr(Agent, hook)]
    for name, _ in inspect.getmembers(kind, inspect.isfunction):
        near = difflib.get_close_matches("bid_day_ahead" if name == "bid" else name, unused, 1, 0.8)
        if near and name not in HOOKS and not name.startswith("_"):
            yield f"marketsim never calls the method {name}. Did you mean {near[0]}?"


def changed_inputs(subject: Subject) -> Iterator[str]:
    for name, trial in subject.sound_trials():
        if trial.inspector.changed:
            yield f"With {name}, {trial.inspector.changed}"


def other_decisions(subject: Subject) -> Iterator[str]:
    yield subject.unrepeatable
    # A draw that seldom matters would escape that. It is harmless only if the agent seeds it.
    for name, trial in subject.sound_trials():
        if trial.drew_from and subject.new_trial(name).drew_from not in ({}, trial.drew_from):
            yield f"With {name}, it draws from the global {' and '.join(trial.drew_from)}."


def trouble_in_a_worker(subject: Subject) -> Iterator[str]:
    far = subject.new_trial("ordinary days", in_worker=True)
    yield far.failure
    if not subject.unrepeatable:  # or that is another check's finding
        yield subject.ordinary.differs_from(far)


def frequent_clipping(subject: Subject) -> Iterator[str]:
    for name, trial in subject.sound_trials():
        clipped, actions = trial.log.clipped_actions, trial.inspector.actions
        # Where nothing can be taken, clipping costs nothing.
        if clipped > OFTEN * actions and name != "no demand":
            yield (
                f"With {name}, {clipped} of {actions} actions were clipped. The first was "
                f"{trial.log.first_clipped}."
            )
