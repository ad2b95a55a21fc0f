"""Finding the problems that do not stop an ordinary run. An empty text is no problem."""

import difflib
import inspect
from collections.abc import Iterator

from marketsim._api.agent import Agent
from marketsim._engine.agent_runner import HOOKS
from .situations import basic_situations, own_situations
from .trial import Trials

OFTEN = 0.1
"""The share of clipped actions above which an agent is warned."""


def invalid_bids(trials: Trials) -> Iterator[str]:
    if trials.ordinary.log.bids:
        yield trials.trial("an auction").failure
    if type(trials.recipe.create()).bid_balancing is not Agent.bid_balancing:
        yield trials.trial("a merit order").failure


def misnamed_hooks(trials: Trials) -> Iterator[str]:
    kind = type(trials.recipe.create())
    unused = [hook for hook in HOOKS if getattr(kind, hook) is getattr(Agent, hook)]
    for name, _ in inspect.getmembers(kind, inspect.isfunction):
        near = difflib.get_close_matches("bid_day_ahead" if name == "bid" else name, unused, 1, 0.8)
        if near and name not in HOOKS and not name.startswith("_"):
            yield f"marketsim never calls the method {name}. Did you mean {near[0]}?"


def changed_inputs(trials: Trials) -> Iterator[str]:
    for name, trial in trials.completed():
        if trial.monitor.changed:
            yield f"With {name}, {trial.monitor.changed}"


def other_decisions(trials: Trials) -> Iterator[str]:
    yield trials.unrepeatable
    # A draw that seldom matters would escape that. It is harmless only if the agent seeds it.
    for name, trial in trials.completed():
        if trial.drew_from and trials.new_trial(name).drew_from not in ({}, trial.drew_from):
            yield f"With {name}, it draws from the global {' and '.join(trial.drew_from)}."


def trouble_in_a_worker(trials: Trials) -> Iterator[str]:
    far = trials.new_trial("ordinary days", in_worker=True)
    yield far.failure
    if not trials.unrepeatable:  # or that is another check's finding
        yield trials.ordinary.differs_from(far)


def frequent_clipping(trials: Trials) -> Iterator[str]:
    for name, trial in trials.completed(basic_situations(trials.role)):
        clipped, actions = trial.log.clipped_actions, trial.monitor.actions
        # Where nothing can be taken, clipping costs nothing.
        if clipped > OFTEN * actions and name != "no demand":
            yield (
                f"With {name}, {clipped} of {actions} actions were clipped. The first was "
                f"{trial.log.first_clipped}."
            )


def trouble_with_own_keys(trials: Trials) -> Iterator[str]:
    for name in own_situations(trials.role):
        if failure := trials.trial(name).failure:
            yield f"With {name}: {failure}"


def ignored_limits(trials: Trials) -> Iterator[str]:
    if any(frequent_clipping(trials)):
        return  # that is another check's finding
    for name, trial in trials.completed(own_situations(trials.role)):
        beyond, actions = trial.monitor.beyond, trial.monitor.actions
        if len(beyond) > OFTEN * actions:
            yield f"With {name}, {len(beyond)} of {actions} actions were beyond: {beyond[0]}."
