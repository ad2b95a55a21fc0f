"""Kinds of unit that packages add: the example's electrolyser, and plug-ins that are at fault."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from lone_units import alone, scripted
from small_markets import account, flat, market, unit

import marketsim
from marketsim import Commitment, Flexibility, InputError, Store
from marketsim._engine.prepare import prepare
from marketsim._execution.installation import differences
from marketsim._scenario.assignment import assign_agents
from marketsim._studies.common.batch import Batch
from marketsim._studies.common.inputs import Inputs
from marketsim._units.registry import roles_meant

EXAMPLE = Path(__file__).parents[2] / "examples/plugin/electrolyser.py"
STACK = unit("stack", power=10, min_power=4, kg_per_mwh=20, hydrogen_price=4)
WITH_TANK = STACK | {"demand": 100, "tank": 400}


def register(*lines, package="units"):
    home = Path(f"site/{package}-1.dist-info")
    home.mkdir(parents=True)
    (home / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
    (home / "entry_points.txt").write_text("\n".join(["[marketsim.units]", *lines]))


@pytest.fixture(autouse=True)
def _installed(tmp_path, monkeypatch):
    register("electrolysers = electrolyser:Electrolyser", f"odd-ones = {__name__}:OddOne")
    shutil.copy(EXAMPLE, "site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    yield
    sys.modules.pop("electrolyser", None)


class OddOne(marketsim.UnitKind):
    EXAMPLE: ClassVar = {"size": 1}
    CHANGE: ClassVar = staticmethod(lambda whole: whole)
    size: float = 1

    def describe(self, timeline):
        store = Store(level=1, high=2, charge=timeline.series(1))
        return self.CHANGE(Flexibility(max_energy=[self.size] * len(timeline), store=store))


class Clocked(OddOne):
    pass


def stacks(keys, data=None, **changes):
    return alone("electrolysers", keys, flat() if data is None else data, **changes)


def test_it_earns_by_its_energy_and_keeps_to_its_least_power():
    books = account(marketsim.run(stacks(scripted(STACK, 1, 3, 12))), "stack")
    assert list(books.metered[:3]) == [0, 4, 10]
    assert list(books.production_cost[:3]) == [0, -4 * 80, -10 * 80]


def test_it_buys_the_hydrogen_that_its_tank_lacks():
    keys = scripted(WITH_TANK | {"demand": {"column": "kg"}}, 0)
    books = account(marketsim.run(stacks(keys, flat().assign(kg=80))), "stack")
    assert list(books.shortfall_cost[:4]) == [0, 0, 4 * 40, 4 * 80]
    assert set(books.scheduled) == {80 / 20}
    assert books.stored_energy_cost.sum() == pytest.approx(200 / 20 * 50)


def test_each_kind_has_its_own_role_and_peers():
    scenario = stacks(STACK | {"count": 3}, odd_ones=[scripted(unit("odd"), 0)])
    roles = marketsim.run(scenario).participants.set_index("participant").role
    assert (roles["stack-1"], roles["odd"]) == ("electrolyser", "odd one")


def test_its_key_works_in_python_in_overrides_and_in_files():
    from electrolyser import Electrolyser

    plain = market({"loads": []})
    keys = WITH_TANK | {"demand": list(range(24)), "tariff": {"import": 5}}
    scenario = marketsim.Scenario(**dict(plain), electrolysers=Electrolyser(**keys))
    scenario = marketsim.load_scenario(scenario, {"electrolysers.stack.power": 7})
    scenario.to_toml("written.toml")
    assert marketsim.load_scenario("written.toml").electrolysers == (
        Electrolyser(**keys | {"power": 7}),
    )
    assert marketsim.run(scenario).scenario.electrolysers[0].power == 7


def test_its_agent_is_found_beside_the_scenario(monkeypatch):
    Path("mine.py").write_text(
        "from marketsim.agents.passive import Passive\nclass Mine(Passive): ..."
    )
    stacks(STACK | {"agent": "mine.py:Mine"}).to_toml("written.toml")
    assert 'agent = "mine.py:Mine"' in Path("written.toml").read_text()
    monkeypatch.chdir("site")
    marketsim.run(marketsim.load_scenario("../written.toml"))


@pytest.mark.slow
def test_results_open_whole_without_the_plug_in():
    scenario = stacks(WITH_TANK)
    results = {
        "run": marketsim.run(scenario),
        "compared": marketsim.compare(scenario, ["passive"], loads="stack"),
        "traced": marketsim.trace(scenario, "passive", loads="stack", beside="passive"),
        "contrasted": marketsim.contrast(scenario, stacks(WITH_TANK | {"tank": 800})),
    }
    printed = {name: str(result) for name, result in results.items()}
    for name, result in results.items():
        result.save(name, **({} if name == "run" else {"report": False}))
    shutil.rmtree("site")
    for name in results:
        opened = marketsim.load_results(name)
        assert str(opened) == printed[name]
        assert opened.scenario.electrolysers[0].power == 10
    with pytest.raises(
        InputError, match=r"electrolysers: unknown key.*If a package adds this kind"
    ):
        marketsim.run(opened.scenario)


@pytest.mark.slow
def test_workers_give_the_same_results():
    scenario = stacks(WITH_TANK, replications=2, imbalance={"std": 9})
    here, there = (marketsim.run(scenario, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(here.ledger, there.ledger)


@pytest.mark.parametrize(
    ("entry", "error"),
    [
        (
            "mills = broken:Mill",
            r"(?s)mills: kind of unit 'mills' could not be imp.*broken.py, line",
        ),
        ("mills = electrolyser", "could not be imported"),
        ("mills = electrolyser:Mill", "electrolyser has no 'Mill'.*Electrolyser"),
        ("mills = electrolyser:Store", "electrolyser:Store is registered for it, but is no"),
        ("mills = marketsim:Battery", "has the role 'battery', which is taken"),
        ("mills = a:Mill\nmills = b:Mill", "several packages register it: a:Mill, b:Mill"),
        ("loads = broken:Load\nclock = broken:Clock", "mills: unknown key"),
    ],
)
def test_a_faulty_plug_in_fails_only_where_it_is_used(entry, error):
    Path("site/broken.py").write_text("open('imported', 'w').close()\n1 / 0")
    register(entry, package="mills")
    str(marketsim.run(market({"electrolysers": [STACK]})))
    assert not Path("imported").exists()
    with pytest.raises(InputError, match=error):
        market({"mills": [unit("mill")]})


def test_agents_are_checked_only_on_the_plug_ins_that_can_be_used():
    register("mills = broken:Mill", f"clock = {__name__}:Clocked", package="mills")
    assert roles_meant(["load", "plug-in"]) == ("load", "electrolyser", "odd one")


def test_an_edit_to_a_plug_in_changes_what_a_study_resumes_from():
    def identity():
        setup = prepare(scenario := stacks(STACK))
        return Inputs([Batch(setup, assign_agents(scenario), "totals")]).identity()

    before = identity()
    Path("site/electrolyser.py").write_text(EXAMPLE.read_text().replace("=18", "=19"))
    assert differences(before, identity()) == ["electrolyser.py"]


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"electrolysers": [STACK | {"power": 0}]}, "electrolysers.stack.power: should be greater"),
        ({"electrolysers": [STACK | {"energy": 0}]}, "stack.energy: unknown key. .*Choose from"),
        ({"electrolysers": [unit("stack")]}, "stack.power: missing. Add it: the most it can draw"),
        ({"electrolysers": STACK}, r"Head each unit with \[\[electrolysers\]\]"),
        ({"electrolyzers": [STACK]}, "Did you mean 'electrolysers'"),
        (
            {"electrolysers": [STACK | {"name": "fleet"}]},
            "electrolysers.fleet.name: 'fleet' is tak",
        ),
        ({"electrolysers": [STACK], "electrolysers.stak.power": 1}, "Did you mean 'stack'"),
        ({"electrolysers": [STACK | {"demand": {"column": "kg"}}]}, "stack.demand names it"),
        ({"electrolysers": [STACK | {"agent": "greedy"}]}, "'stack' is an electrolyser"),
        ({"electrolysers": [STACK | {"min_power": 11}]}, "min_running is 11.0. .* from 0 to 10"),
    ],
)
def test_its_keys_are_checked_like_any_others(changes, error):
    with pytest.raises(InputError, match=error):
        marketsim.run(market(changes))


def with_store(**changes):
    return lambda whole: replace(whole, store=replace(whole.store, **changes))


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda whole: None, "it is None. Return a marketsim.Flexibility"),
        (lambda whole: 1 / 0, "(?s)failed. ZeroDivisionError.*test_plugins.py, line"),
        (lambda whole: Flexibility(max_energy=3.0), "(?s)failed. .*timeline.series"),
        (lambda whole: Flexibility(max_energy=np.ones(24)), r"shape \(24,\), and the run has 72"),
        (lambda it: replace(it, intake_cost=[0, np.nan] * 36), "cost is nan at 2024-07-01 01:00"),
        (lambda it: replace(it, min_energy=np.ones(72)), "min_energy is 1 at .* Give 0 or less"),
        (lambda it: replace(it, sessions=()), "only loads and fleets have sessions"),
        (lambda it: replace(it, commitment={}), "Give a marketsim.Commitment"),
        (lambda it: replace(it, commitment=Commitment(min_up=1.5)), "min_up is 1.5"),
        (lambda it: replace(it, commitment=Commitment(), min_energy=-np.ones(72)), "both takes"),
        (with_store(low=3), "store.low is 3, above store.high"),
        (with_store(level=5), "store.level is 5. Give a number from 0 to 2"),
        (with_store(keep=1.1), "store.keep is 1.1"),
        (with_store(discharge=0), "store.discharge is 0. Give a finite number above 0"),
        (with_store(high=np.inf), "store.high is inf"),
        (with_store(drain=["a"] * 72), "store.drain is not an array of numbers"),
    ],
)
def test_an_invalid_description_names_the_plug_in_and_the_field(change, error, monkeypatch):
    monkeypatch.setattr(OddOne, "CHANGE", staticmethod(change))
    with pytest.raises(InputError, match=error) as raised:
        marketsim.run(market({"odd_ones": [unit("odd")]}))
    assert f"odd_ones.odd: {__name__}:OddOne.describe" in str(raised.value)
