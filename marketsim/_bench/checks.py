"""The checks that an agent is put through. Each has a name, and says how to mend what it finds."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

from .._agent import Agent
from .._plugins import AgentRecipe
from .._views import Role
from .situations import LOADS_ONLY
from .trial import Fault, Trial

_OFTEN = 0.1
"""The share of clipped actions above which an agent is warned."""


class Subject:
    """An agent running one kind of unit. Checks share its trials."""

    def __init__(self, recipe: AgentRecipe, role: Role) -> None:
        self.role = role
        self.new_trial = partial(Trial, recipe, role=role)
        self.trial = cache(self.new_trial)


class Check(NamedTuple):
    claim: str
    """What holds of an agent that passes."""
    remedy: str
    situations: tuple[str, ...] = ()
    """Those in which the agent must run without failing."""
    owns: Fault | None = None
    """The fault that this check answers for, if it stops even an ordinary run."""
    find: Callable[[Subject], Iterator[str]] = lambda subject: iter(())
    """Yields any further problems."""
    is_warning: bool = False

    def applies_to(self, role: Role) -> bool:
        return role == "load" or not LOADS_ONLY.intersection(self.situations)

    def problem(self, subject: Subject) -> str:
        """Return the first problem of an agent that gets through an ordinary run, if it has one."""
        failures = (subject.trial(name).failure for name in self.situations)
        return next(filter(None, failures), "") or next(filter(None, self.find(subject)), "")


def roles_of(agent: Agent) -> tuple[Role, ...]:
    """Return the kinds of unit that an agent names. One that names none is taken for a load's."""
    return ("load",) if agent.unit_roles is Agent.unit_roles else agent.unit_roles


def _bids_in_an_auction(subject: Subject) -> Iterator[str]:
    log = subject.trial("ordinary").log
    if log.misnamed_hook:
        yield "It has a method bid, which marketsim never calls. To bid, name it bid_day_ahead."
    if log.bids:
        yield subject.trial("auction").failure


def _changed_inputs(subject: Subject) -> Iterator[str]:
    yield subject.trial("ordinary").inspector.changed


def _other_decisions(subject: Subject) -> Iterator[str]:
    again = subject.new_trial("ordinary")
    yield again.failure or subject.trial("ordinary").differs_from(again)


def _trouble_in_a_worker(subject: Subject) -> Iterator[str]:
    far = subject.new_trial("ordinary", in_worker=True)
    yield far.failure
    if not any(_other_decisions(subject)):  # or that is another check's finding
        yield subject.trial("ordinary").differs_from(far)


def _frequent_clipping(subject: Subject) -> Iterator[str]:
    for name, steps in (("ordinary", "hourly"), ("15 minutes", "15-minute")):
        trial = subject.trial(name)
        if not trial.failure and trial.log.clipped_actions > _OFTEN * trial.inspector.actions:
            yield (
                f"{trial.log.clipped_actions} of {trial.inspector.actions} {steps} actions were "
                f"clipped. The first was {trial.log.first_clipped}."
            )


_LENGTHS = "Count periods with len(window), obs.period and obs.periods_left, and not by the hour."
CHECKS = {
    "ordinary-days": Check(
        "it runs without an error", "Mend the line shown, or what the message names.", owns="code"
    ),
    "finite-actions": Check(
        "every action is a finite number",
        "Return a number of MWh on every path through act. Look for 0/0 and means of nothing.",
        owns="action",
    ),
    "valid-bids": Check(
        "any bids are valid, also in an auction with no history",
        "Return a list of marketsim.Bid for the first auction.periods periods, with prices from "
        "auction.price_floor to auction.price_cap. Return None if auction.past_prices is empty "
        "and you need it.",
        owns="bid",
        find=_bids_in_an_auction,
    ),
    "inputs-unchanged": Check(
        "it leaves what it is handed unchanged",
        "Inputs are read-only, and shared with other units. Work on a copy, such as "
        "window.da_price.copy() or np.sort(window.da_price), and keep state on self.",
        owns="input",
        find=_changed_inputs,
    ),
    "same-seed": Check(
        "the same seed gives the same decisions",
        "Draw random numbers from obs.rng or window.rng, do not read the clock, and keep state on "
        "self, set in __init__, instead of on the class or in the module.",
        find=_other_decisions,
    ),
    "zero-prices": Check(
        "it copes with prices of zero",
        "Do not divide by a price, by a spread of prices or by a price curve's slope: each can be "
        "0. Compare differences instead of ratios.",
        ("zero",),
    ),
    "negative-prices": Check(
        "it copes with negative prices",
        "Take no logarithm or root of a price, and do not use prices as weights. Shift them by "
        "their minimum first.",
        ("negative",),
    ),
    "no-demand": Check(
        "it copes with a load that needs nothing",
        "window.energy, obs.remaining and the schedule can all be 0. Return 0 if obs.limit is 0, "
        "before dividing by any of them.",
        ("no demand",),
    ),
    "impossible-demand": Check(
        "it copes with more demand than the window can deliver",
        "obs.remaining can exceed obs.periods_left * obs.max_energy. Take what is worth taking, "
        "up to obs.limit, and let the rest go unmet.",
        ("too much demand",),
    ),
    "15-minute-steps": Check(
        "it copes with 15-minute periods",
        f"{_LENGTHS} The most that fits in a period is obs.max_energy, in MWh.",
        ("15 minutes",),
    ),
    "23-hour-day": Check("it copes when the clocks go forward", _LENGTHS, ("spring",)),
    "25-hour-day": Check("it copes when the clocks go back", _LENGTHS, ("autumn",)),
    "overnight-window": Check(
        "it copes with a window that crosses midnight",
        "plan is called again, with a shorter window, when tomorrow's prices come out. Index the "
        "latest window with obs.period, and bid only for the first auction.periods periods.",
        ("overnight",),
    ),
    "other-markets": Check(
        "it copes with a price curve, dual pricing and a poor signal",
        "Use obs.price(delta): intercept and slope describe only a price_curve that is_linear. "
        "Under a late signal, learn is called some periods after act.",
        ("curve", "late", "noisy"),
    ),
    "worker-process": Check(
        "it decides alike in a worker process",
        "Define the class at the top level of a file, and open files or connections in __init__ "
        "rather than handing over an instance that holds them. Do not depend on the order of a "
        "set, on hash(), or on what the calling script has set up.",
        find=_trouble_in_a_worker,
    ),
    "clipping": Check(
        f"at most {_OFTEN:.0%} of its actions are clipped",
        "The market clips to the limits, so the unit does not do what the agent meant. Return "
        "min(max(energy, obs.min_energy), obs.limit), and plan within those limits.",
        find=_frequent_clipping,
        is_warning=True,
    ),
}
