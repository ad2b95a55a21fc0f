import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from marketsim.agents.bi import BI
from small_markets import account, market, only, series, spy_on

import marketsim
from marketsim import Agent, AgentError, InputError

SOURCE = """\
from dataclasses import dataclass
from marketsim import Agent

@dataclass
class Steady(Agent):
    amount: float = 2

    def act(self, obs):
        return self.amount

class Idle(Agent):
    pass

class Stranger:
    pass
"""


class Counting(Agent):
    def __init__(self, start=0):
        self.count = start

    def act(self, obs):
        self.count += 1
        return self.count


def daily_energy(scenario, **options):
    return account(marketsim.run(scenario, **options)).metered.sum() / 3


def test_what_an_agent_observes():
    data = series()
    _, handed = spy_on(market(data=data), lambda obs: 5)
    obs, row = only(marketsim.Observation, handed)[1], data.loc[48 + 10]
    assert obs.time.isoformat() == "2024-07-01T10:00:00+02:00"
    assert (obs.remaining, obs.scheduled, obs.max_energy, obs.periods_left) == (55, 15, 25, 3)
    assert (obs.da_price, obs.da_volume, obs.imbalance) == tuple(row)[1:]
    assert obs.price(4) == pytest.approx(row.da_price + 0.5 * (row.imbalance + 4))
    with pytest.raises(AttributeError):
        obs.remaining = 0
    with pytest.raises(ValueError, match="read-only"):
        obs.window.schedule[0] = 0


def test_an_agent_from_a_file_beside_the_scenario(tmp_path, monkeypatch):
    market()
    Path("mine.py").write_text(SOURCE)
    with Path("market.toml").open("a") as file:
        file.write('agent = "mine.py:Steady"\nparams = { amount = 3 }\n')
    monkeypatch.chdir(tmp_path.parent)
    assert daily_energy(tmp_path / "market.toml") == 12


def test_a_file_can_import_its_neighbour_and_is_read_again_once_edited():
    Path("lab").mkdir()
    Path("lab/neighbour_of_mine.py").write_text(SOURCE)
    for amount in (3, 4):
        code = f"from neighbour_of_mine import Steady\nmine = Steady({amount})\n"
        Path("lab/mine.py").write_text(code)
        assert daily_energy(market(agent="lab/mine.py:mine")) == 4 * amount


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_is_read_as_windows_saves_it(encoding):
    Path("MINE.PY").write_text(SOURCE, encoding=encoding, newline="\r\n")
    assert daily_energy(market(agent="MINE.PY:Steady")) == 8


def test_an_agent_from_a_module_or_an_entry_point(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="unknown agent"):  # it is installed while we run
        marketsim.run(market(agent="steady"))
    Path("plug_in.py").write_text(SOURCE)
    Path("plug_in-1.dist-info").mkdir()
    Path("plug_in-1.dist-info/METADATA").write_text("Name: plug-in\nVersion: 1\n")
    Path("plug_in-1.dist-info/entry_points.txt").write_text(
        "[marketsim.agents]\nsteady = plug_in:Steady\nbi = plug_in:Steady\n"
    )
    assert daily_energy(market(agent="plug_in:Steady")) == 8
    assert daily_energy(market(agent="steady", params={"amount": 1})) == 4
    with pytest.raises(InputError, match=r"several .*bi:BI, plug_in:Steady"):
        marketsim.run(market(agent="bi"))


@pytest.mark.parametrize(("agent", "total"), [(Counting, 78), (Counting(start=1), 90)])
def test_each_load_and_replication_keeps_an_agent_of_its_own(agent, total):
    result = marketsim.run(market({"replications": 2}, count=2), agent=agent)
    assert result.participants.query("role == 'load'").metered.tolist() == [total] * 4
    assert result.scenario.loads[0].agent == "test_agent_api:Counting"
    assert ("was an instance" in str(result)) == (agent is not Counting)


@pytest.mark.parametrize(
    ("agent", "params", "message"),
    [
        ("gredy", {}, "Did you mean 'greedy'"),
        ("mine.py", {}, "name the class too"),
        ("absent.py:Steady", {}, r"absent\.py: No such file"),
        ("no_such.module:Steady", {}, "could not be imported.*No module named 'no_such'"),
        ("mine.py:Stedy", {}, "Did you mean 'Steady'"),
        ("mine.py:Idle", {}, "method act"),
        ("mine.py:Stranger", {}, r"Derive it from marketsim\.Agent"),
        ("broken.py:Steady", {}, r"ZeroDivisionError(.|\n)*broken\.py, line 2: 1 / 0"),
        ("garbled.py:Steady", {}, r"SyntaxError.*\n.*garbled\.py, line 1: class \("),
        ("hg", {"shortweight": 1}, "Did you mean 'short_weight'"),
        ("hg", {"short_weight": -1}, "at least 0"),
        ("greedy", {"speed": 1}, "takes none"),
        ("bi", {"knots": 2}, "at least 16"),
    ],
)
def test_an_unusable_agent_is_refused_before_the_run(agent, params, message):
    Path("mine.py").write_text(SOURCE)
    Path("broken.py").write_text("pass\n1 / 0\n")
    Path("garbled.py").write_text("class (\n")
    with pytest.raises(InputError, match=rf"market\.toml: loads\.fleet\.agent: .*{message}"):
        marketsim.run(market(agent=agent, params=params))


def test_actions_outside_the_limits_are_clipped_counted_and_reported():
    wishes = iter([-1, 26, 25 + 1e-12, 11])
    result, _ = spy_on(market({"clock.days": 1}), lambda obs: next(wishes))
    assert account(result).metered[9:13].tolist() == [0, 25, 25, 10]
    assert result.summary["clipped_actions"] == result.participants.clipped_actions[0] == 3
    assert "3 actions were outside" in str(result)
    assert "-1 MWh at 2024-07-01 09:00+02:00, when 0 to 25 was possible" in result.notes[0]


@pytest.mark.parametrize("action", [3, np.float32(3), np.int64(3), np.array(3.0), np.array([3.0])])
def test_any_kind_of_number_is_an_action(action):
    result, _ = spy_on(market(), lambda obs: action)
    assert account(result).metered.max() == 3


@pytest.mark.parametrize("action", [math.nan, math.inf, None, "3", True, [3], np.ones(2), 3j])
def test_anything_else_stops_the_run(action):
    with pytest.raises(AgentError, match=r"'Spy' of load 'fleet'.*2024-07-02 11:00.*act returned"):
        spy_on(market(), lambda obs: action if (obs.time.day, obs.time.hour) == (2, 11) else 1)


@pytest.mark.parametrize("hook", ["plan", "act", "learn"])
@pytest.mark.parametrize("error", [KeyError("lost"), SystemExit(0)])
def test_an_agent_that_raises_stops_the_run_and_shows_its_line(hook, error):
    def fail(self, given):
        raise error

    with pytest.raises(AgentError) as stopped:
        marketsim.run(market(), agent=type("Faulty", (Counting,), {hook: fail}))
    message = str(stopped.value)
    assert message.startswith("agent 'Faulty' of load 'fleet', in the period at 2024-07-01 09:00")
    assert f"{hook} raised {type(error).__name__}" in message
    assert message.endswith("raise error")
    assert stopped.value.__cause__ is error


@pytest.mark.parametrize("figures", [[1, 2], {"time": 1}, {"mood": "good"}])
def test_a_plan_returns_named_numbers_or_nothing(figures):
    agent = type("Planner", (Counting,), {"plan": lambda self, window: figures})
    with pytest.raises(AgentError, match="plan returned"):
        marketsim.run(market(), agent=agent)


def test_a_subclass_may_hand_bi_a_window_of_its_own_making():
    @dataclasses.dataclass
    class Cost:
        linear: float = 200
        quadratic: float = 1

    class Edited(BI):
        def plan(self, window):
            belief = dataclasses.replace(window.belief, values=[-50, 50], weights=[1, 1])
            return super().plan(dataclasses.replace(window, belief=belief, shortfall=Cost()))

    told = marketsim.run(market(belief={"values": [-50, 50]}), agent="bi")
    assert marketsim.run(market(), agent=Edited).ledger.equals(told.ledger)


def test_a_price_curve_may_be_subclassed_with_only_its_line():
    class Flat(marketsim.PriceCurve):
        def __init__(self, price):
            object.__setattr__(self, "intercept", price)
            object.__setattr__(self, "slope", 0.0)

    assert Flat(7.0).is_linear
    assert Flat(7.0)(30) == 7
