"""`check-agent`: each check catches its fault and no other, and the built-ins pass them all."""

import dataclasses
import math
import os
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import marketsim
from marketsim import AGENT_CHECKS, Agent, Bid, InputError, check_agent
from marketsim._base.agent_recipe import AGENTS
from marketsim._studies.check.checking import Checker
from marketsim._units.registry import ROLES

IN_THIS_PROCESS = [name for name in AGENT_CHECKS if name != "worker-process"]


class Sound(Agent):
    def act(self, obs):
        return min(obs.scheduled, obs.limit)


def acting(decide):
    """An agent that works `decide` out, and then keeps to its schedule unless that was NaN."""

    def act(self, obs):
        return Sound.act(self, obs) + 0 * float(decide(obs))

    return type("Faulty", (Sound,), {"act": act})


def having(**methods):
    return type("Faulty", (Sound,), methods)


def forces_a_write(self, window):
    window.da_price.flags.writeable = True
    window.da_price.sort()


def forces_a_write_below_zero(self, window):
    if window.da_price.max() < 0:
        forces_a_write(self, window)


@dataclasses.dataclass(frozen=True)
class Frozen(Sound):
    last: float = 0

    def learn(self, settlement):
        self.last = settlement.metered


class Remembers(Sound):
    seen = []  # noqa: RUF012

    def act(self, obs):
        self.seen.append(obs.imbalance)
        return obs.limit / (10 + len(self.seen))


def bids(period=0, price=lambda auction: 100):
    def bid_day_ahead(self, auction):
        return [Bid(period=period, energy=min(1, auction.window.energy), price=price(auction))]

    return having(bid_day_ahead=bid_day_ahead)


def plans_once_a_day(self, window):
    assert window.times[0].hour != 13


FAULTS = [
    ("ordinary-days", acting(lambda obs: obs.prize), "no attribute 'prize'"),
    ("ordinary-days", having(plan=lambda self, window: [1]), "plan returned"),
    ("ordinary-days", Frozen, "cannot assign to field 'last'"),
    ("finite-actions", acting(lambda obs: math.nan), "act returned nan"),
    ("finite-actions", having(act=lambda self, obs: None), "act returned None"),
    ("valid-bids", bids(period=99), "for no period on sale"),
    ("valid-bids", bids(price=lambda auction: 1e4), "outside the price limits"),
    ("valid-bids", bids(price=lambda auction: auction.past_prices[-1, 0]), "IndexError"),
    ("inputs-unchanged", having(plan=lambda self, window: window.da_price.sort()), "read-only"),
    ("inputs-unchanged", acting(lambda obs: setattr(obs, "remaining", 0)), "AttributeError"),
    ("inputs-unchanged", having(plan=lambda self, w: setattr(w, "energy", 0)), "cannot assign"),
    ("inputs-unchanged", having(plan=forces_a_write), "plan changed the Window's da_price"),
    ("inputs-unchanged", having(plan=forces_a_write_below_zero), "With negative prices, plan"),
    (
        "inputs-unchanged",
        acting(lambda obs: object.__setattr__(obs.window.shortfall, "linear", 1.0) or 0),
        "act changed the Observation's window.shortfall.linear",
    ),
    ("same-seed", having(act=lambda self, obs: random.random()), "First act returned"),
    ("same-seed", bids(price=lambda auction: 900 + random.random()), "First it bid"),
    ("same-seed", Remembers, "First act returned"),
    ("same-seed", acting(lambda obs: obs.time.day == 20 and random.random()), "global random"),
    ("same-seed", acting(lambda obs: pd.Series([1, 2]).sample().item()), "global np.random"),
    ("long-run", acting(lambda obs: 1 / (obs.time.day - 8)), "2024-07-08"),
    ("zero-prices", acting(lambda obs: 1 / obs.da_price), "ZeroDivisionError"),
    ("negative-prices", acting(lambda obs: math.sqrt(obs.da_price)), "ValueError"),
    ("no-demand", acting(lambda obs: 1 / obs.window.energy), "ZeroDivisionError"),
    (
        "impossible-demand",
        acting(lambda obs: math.sqrt(len(obs.window) * obs.max_energy - obs.window.energy)),
        "ValueError",
    ),
    ("15-minute-steps", acting(lambda obs: {0: 1}[obs.time.minute]), "KeyError: 15"),
    ("23-hour-day", acting(lambda obs: 1 / (len(obs.window) - 23)), "2024-03-31"),
    ("25-hour-day", acting(lambda obs: 1 / (len(obs.window) - 25)), "2024-10-27"),
    ("overnight-window", having(plan=plans_once_a_day), "13:00"),
    ("other-markets", acting(lambda obs: 1 / obs.price_curve.is_linear), "ZeroDivisionError"),
    ("clipping", having(act=lambda self, obs: -1), "With ordinary days, 30 of 30 actions"),
    (
        "clipping",
        having(act=lambda self, obs: 1e9 * (obs.da_price < 0)),
        "With negative prices, 20 of 20",
    ),
    ("hook-names", having(bid=lambda self, auction: []), "Did you mean bid_day_ahead?"),
    ("hook-names", having(lean=lambda self, settlement: None), "Did you mean learn?"),
    ("clipping", having(act=lambda self, obs: min(15, obs.remaining)), "With 15-minute periods"),
]


def of_a(role, agent):
    return type("Faulty", (agent,), {"unit_roles": (role,)})


def trusts_its_schedule(self, obs):
    return obs.scheduled


def takes_its_share(obs):
    return 1 / len(obs.status.sessions) if obs.window.flexibility.max_energy[0] == 15 else 0


OPTIONAL_FAULTS = [
    ("unit-keys", "load", acting(lambda obs: 1 / obs.window.energy), "With an energy by weekday"),
    ("unit-keys", "generator", acting(lambda obs: 1 / obs.min_energy), "ZeroDivisionError"),
    ("unit-keys", "fleet", acting(takes_its_share), "With a site limit"),
    ("tariff", "battery", acting(lambda obs: not obs.window.tariff or 1 / obs.status.peak), "Zero"),
    ("owner", "heat pump", acting(lambda obs: 1 / (not obs.status.portfolio)), "heat pump 'trial'"),
    (
        "forecasts",
        "fleet",
        acting(lambda obs: sum(values[-1] for values in obs.window.forecasts.values())),
        "act returned nan",
    ),
    ("changing-limits", "generator", having(act=trusts_its_schedule), "-40 to 0 was possible"),
]


@pytest.mark.parametrize(
    ("name", "role", "agent", "sign"),
    [*OPTIONAL_FAULTS[:-1], pytest.param(*OPTIONAL_FAULTS[-1], marks=pytest.mark.slow)],
)
def test_a_fault_with_optional_keys_fails_only_agents_that_cannot_predate_them(
    name, role, agent, sign
):
    (found,) = Checker(of_a(role, agent), name).findings()
    assert found.status == ("FAIL" if role in ("fleet", "heat pump") else "warn")
    assert sign in found.detail
    (asked,) = Checker(agent, name, role).findings()
    assert asked.status == ("warn" if name == "changing-limits" else "FAIL")


def test_an_agent_that_names_no_kind_meets_no_optional_key():
    def refuses_them(obs):
        assert not any([obs.window.tariff, obs.window.forecasts, obs.window.flexibility])
        return 0

    findings = Checker(acting(refuses_them), IN_THIS_PROCESS).findings()
    skipped = {each.check: each.status for each in findings if each.status != "pass"}
    assert skipped == {name: "skip" for name, *_ in OPTIONAL_FAULTS}


def rewrites(field):
    def act(self, obs):
        if (array := field(obs)) is not None and len(array):
            array.flags.writeable = True
            array[0] += 1
        return obs.nearest(0)

    return having(act=act)


@pytest.mark.parametrize(
    ("role", "agent", "sign"),
    [
        ("fleet", rewrites(lambda obs: obs.status.sessions.energy), "status.sessions.energy"),
        ("battery", rewrites(lambda obs: obs.window.flexibility.store.charge), "store.charge"),
        ("battery", having(preview=forces_a_write), "preview changed the Window's da_price"),
        pytest.param(
            "load",
            having(plan=lambda self, window: window.forecasts.clear()),
            "With forecasts, plan changed the Window's forecasts",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_change_to_any_part_of_an_input_is_found(role, agent, sign):
    with pytest.raises(AssertionError, match=f"fails inputs-unchanged: .*{sign}"):
        check_agent(agent, "inputs-unchanged", kinds=role)


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif dataclasses.is_dataclass(value):
        yield from arrays_in([getattr(value, each.name) for each in dataclasses.fields(value)])
    elif isinstance(value, tuple | list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(part)


@pytest.mark.slow
@pytest.mark.parametrize("role", ROLES)
def test_no_array_that_is_handed_over_can_be_written_or_leads_to_later_periods(role):
    def look(self, given):
        for array in arrays_in(given):
            assert not array.flags.writeable
            whole = array if array.base is None else np.asarray(array.base)
            assert whole.ndim != 1 or whole.size <= array.size

    def act(self, obs):
        return look(self, obs) or obs.nearest(obs.scheduled)

    looker = having(act=act, plan=look, preview=look, bid_day_ahead=look)
    check_agent(looker, ["tariff", "owner", "forecasts"], kinds=role)


@pytest.mark.parametrize(("name", "agent", "sign"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_each_fault_is_found_by_its_own_check_alone(name, agent, sign):
    findings = Checker(agent, IN_THIS_PROCESS).findings()
    (found,) = (each for each in findings if each.status in ("FAIL", "warn"))
    assert (found.check, found.status) == (
        name,
        "warn" if name in ("clipping", "hook-names") else "FAIL",
    )
    assert sign in found.detail
    assert "To mend it: " in found.explained()


def test_every_check_has_a_fault_to_find():
    assert {name for name, *_ in FAULTS + OPTIONAL_FAULTS} == set(IN_THIS_PROCESS)


class DependsOnTheProcess(Sound):
    def act(self, obs):
        return obs.limit / os.getpid()


@pytest.mark.parametrize(
    ("agent", "sign"), [(having(), "cannot be sent"), (DependsOnTheProcess, "First act returned")]
)
def test_trouble_in_a_worker_is_found(agent, sign):
    check_agent(agent, ["ordinary-days", "same-seed"])
    with pytest.raises(AssertionError, match=f"fails worker-process: .*{sign}"):
        check_agent(agent, "worker-process")


@pytest.mark.parametrize("name", AGENTS.registered())
@pytest.mark.slow
def test_every_built_in_passes_without_a_warning(name):
    claimed = AGENTS.find(name).unit_roles
    findings = Checker(name, None, claimed[0]).findings()
    remarks = {each.check: each.detail for each in findings if each.status != "pass"}
    loads_only = {"no-demand", "impossible-demand", "overnight-window"}
    assert remarks.keys() == (set() if claimed[0] == "load" else loads_only), remarks


@pytest.mark.parametrize("name", ["bidder", "merchant", "full-output", "balancer"])
@pytest.mark.slow
def test_built_ins_run_each_kind_that_they_claim_with_its_further_keys(name):
    kinds = ROLES if AGENTS.find(name).unit_roles is Agent.unit_roles else None
    check_agent(name, ["unit-keys", "owner", "25-hour-day"], kinds=kinds)


def test_an_agent_is_checked_as_each_unit_that_it_names():
    fragile = acting(lambda obs: 1 / obs.max_energy)
    check_agent(fragile, "ordinary-days")
    with pytest.raises(AssertionError, match="of generator 'trial'"):
        check_agent(
            type("Both", (fragile,), {"unit_roles": ("load", "generator")}), "ordinary-days"
        )
    with pytest.raises(InputError, match=r"Give a tuple like \('load',\)"):
        check_agent(having(unit_roles="load"))
    with pytest.raises(InputError, match="runs a load, and not a heat pump"):
        check_agent("greedy", kinds="heat-pump")
    with pytest.raises(InputError, match="Did you mean 'battery'"):
        check_agent("passive", kinds="batery")


def test_an_agent_may_draw_from_its_own_stream_and_copy_its_inputs():
    def act(self, obs):
        np.sort(dataclasses.replace(obs.window, energy=0).da_price)
        return obs.rng.random() * obs.limit

    check_agent(having(act=act), ["inputs-unchanged", "same-seed"])
    seeds_itself = having(
        __init__=lambda self: random.seed(1), plan=lambda *_: {"a": random.random()}
    )
    check_agent(seeds_itself, "same-seed")


def test_from_pytest_a_failure_raises_and_clipping_warns():
    with pytest.raises(AssertionError, match=r"(?s)Faulty fails finite-actions: .*To mend it"):
        check_agent(acting(lambda obs: math.nan), "zero-prices")  # which cannot be tried
    with pytest.warns(UserWarning, match="clipped"):
        check_agent(having(act=lambda self, obs: 1e3), "clipping")
    for checks in ("zero-price", []):
        with pytest.raises(InputError, match="Choose from: ordinary-days"):
            check_agent(Sound, checks)


SOURCE = """\
import marketsim

class Ratio(marketsim.Agent):
    def act(self, obs):
        return 100 / obs.da_price

class Eager(marketsim.Agent):
    def act(self, obs):
        return 1000

class Fussy(Eager):
    def __init__(self):
        open("absent.txt")
"""


def test_the_commands_exit_code_follows_the_chosen_check(cli):
    Path("mine.py").write_text(SOURCE)
    failed, passed = (
        cli("check-agent", "mine.py:Ratio", "--check", name)
        for name in ("zero-prices", "no-demand")
    )
    assert (failed.returncode, passed.returncode) == (1, 0)
    assert "mine.py, line 5: return 100 / obs.da_price\n" in failed.stdout


@pytest.mark.slow
def test_the_command_exits_1_on_a_failure_and_shows_the_users_line(cli):
    Path("mine.py").write_text(SOURCE)
    failed, warned = (cli("check-agent", f"mine.py:{name}") for name in ("Ratio", "Eager"))
    assert (failed.returncode, warned.returncode) == (1, 0)
    assert "FAIL  zero-prices" in failed.stdout
    assert "mine.py, line 5: return 100 / obs.da_price\n" in failed.stdout
    assert warned.stdout.endswith("17 passed, 1 warned\n")
    alone = cli("check-agent", "mine.py:Ratio", "--check", "no-demand")
    assert (alone.returncode, alone.stdout.splitlines()[-1]) == (0, "1 passed")
    assert [path.name for path in Path().iterdir()] == ["mine.py"]


@pytest.mark.parametrize(
    "command",
    [
        ["check-agent"],
        ["tournament", "--agents"],
        ["trace", "realistic", "--agent"],
        ["compare", "realistic", "--agents"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.parametrize(
    ("agent", "cause"),
    [
        ("gredy", "Did you mean 'greedy'"),
        ("mine.py", "name the class too, as in mine.py:Fussy"),
        ("absent.py:Ratio", "No such file"),
        ("mine.py:Ration", "Did you mean 'Ratio'"),
        ("nowhere:Ratio", "No module named 'nowhere'"),
        ("garbled.py:Ratio", "garbled.py, line 2: def act(self obs):"),
        ("mine.py:Fussy", 'mine.py, line 13: open("absent.txt")'),
    ],
)
def test_an_unusable_agent_exits_2_with_the_cause_and_the_names(cli, command, agent, cause):
    Path("mine.py").write_text(SOURCE)
    Path("garbled.py").write_text("class Ratio:\n    def act(self obs):\n        pass\n")
    done = cli(*command, agent)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "hg, merchant, passive" in done.stderr
    assert marketsim.__path__[0] not in done.stderr
