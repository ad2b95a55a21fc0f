import numpy as np
import pytest
from marketsim.agents.hg import HG
from small_markets import another_load, market, series

import marketsim
from marketsim import InputError


class Early(marketsim.Agent):
    def act(self, obs):
        return obs.limit


def means(result, agent):
    return result.comparison.query("agent == @agent").set_index("metric")["mean"].to_dict()


def test_the_three_wins_worked_by_hand():
    # Early takes 25 and 15 MWh where 20 and 20 were scheduled, while m is −10 and then 30.
    data = series().assign(da_price=50.0, imbalance=lambda rows: 40 * (rows.time.dt.hour % 2) - 10)
    result = marketsim.compare(market(data=data, window=["10:00", "12:00"], energy=40), [Early])
    assert means(result, "Early") == pytest.approx(
        {
            "load_gain": -(5 * 47.5 - 5 * 62.5),
            "imbalance_reduction": (10**2 + 30**2) / 2 - (5**2 + 25**2) / 2,
            "utilities_saving": (-10 * 45 + 30 * 65) - (-10 * 47.5 + 30 * 62.5),
        }
    )


@pytest.mark.parametrize("window", [["09:00", "13:00"], ["22:00", "03:00"]])
def test_the_wins_are_the_differences_between_two_runs(window):
    scenario = market({"replications": 2, "imbalance.std": 30}, window=window, count=2)
    levels = []
    for agent in ("passive", "bi"):
        result = marketsim.run(scenario, agent=agent)
        ledger = result.ledger.eval("cost = da_bill + rt_bill + shortfall_cost")
        cost = ledger.groupby(ledger.participant.str[:5]).cost.sum() / (3 * 2)
        is_open = ledger.query("participant == 'fleet-1'").scheduled.to_numpy() > 0
        squared = (result.periods.net_imbalance[is_open] ** 2).mean()
        levels.append(np.array([cost["fleet"], squared, cost["utili"]]))
    compared = marketsim.compare(scenario, "bi", record="full")
    assert compared.comparison["mean"].tolist() == pytest.approx(levels[0] - levels[1])
    assert compared.ledger.query("agent == 'bi'").rt_bill.tolist() == result.ledger.rt_bill.tolist()


def test_passive_gains_nothing_over_itself():
    scenario = marketsim.load_scenario("paper", {"clock.days": 10})
    table = marketsim.compare(scenario, {"again": "passive"}).comparison
    assert table[["mean", "low", "high"]].to_numpy().tolist() == [[0, 0, 0]] * 3


def test_loads_outside_the_study_keep_their_own_agents():
    loads = [another_load("a", count=2, agent="greedy"), another_load("b", agent="bi")]
    result = marketsim.compare(market({"loads": loads}), [Early], loads="a-1", record="full")
    metered = result.ledger.pivot(index="time", columns=["participant", "agent"], values="metered")
    assert result.summary["loads"] == ["a-1"]
    assert not metered["a-1", "Early"].equals(metered["a-1", "passive"])
    for name in ("a-2", "b"):
        assert metered[name, "Early"].equals(metered[name, "passive"])
        assert not metered[name, "passive"].equals(metered["a-1", "passive"])
    assert marketsim.compare(result.scenario, "hg", loads=["a"]).summary["loads"] == ["a-1", "a-2"]


def test_a_loads_params_go_to_its_own_agent_only():
    scenario = market(agent="hg", params={"short_weight": 0})
    variants = {"hg": "hg", "same": HG(short_weight=0), "default": HG, "other": "greedy"}
    result = marketsim.compare(scenario, variants)
    assert means(result, "hg") == means(result, "same") != means(result, "default")
    assert [note for note in result.notes if "params" in note] == [
        "hg runs with the scenario's params: {'short_weight': 0}."
    ]


def test_demand_left_unmet_is_said():
    class Idle(marketsim.Agent):
        def act(self, obs):
            return 0

    notes = marketsim.compare(market({"replications": 2}), [Early, Idle]).notes
    assert "unmet than when passive, in MWh/day: Idle 60.00. " in notes[0]


@pytest.mark.slow
def test_workers_change_nothing():
    scenario = market({"replications": 2, "imbalance.std": 30})
    alone, shared = (marketsim.compare(scenario, "qarg,bi", workers=n) for n in (1, 2))
    assert alone.comparison.equals(shared.comparison)
    assert alone.participants.equals(shared.participants)


def test_an_agent_that_cannot_travel_to_a_worker_is_refused():
    with pytest.raises(InputError, match="Use one worker"):
        marketsim.compare(market(), type("Local", (Early,), {}), workers=2)


@pytest.mark.parametrize(
    ("agents", "options", "message"),
    [
        ([], {}, "no agent to compare"),
        ("bi,bi", {}, "listed twice"),
        ({"passive": "bi"}, {}, "label of the baseline"),
        ([None], {}, "is not an agent"),
        ([42], {}, "is not an agent"),
        ("bi", {"loads": ["flet"]}, "Did you mean 'fleet'"),
        ("bi", {"loads": []}, "no load to study"),
        ("bi", {"workers": 0}, "1 or more"),
        ("bi", {"record": "some"}, "'full' or 'summary'"),
    ],
)
def test_bad_requests(agents, options, message):
    with pytest.raises(InputError, match=message):
        marketsim.compare(market(), agents, **options)


def test_a_ledger_too_large_to_keep_is_refused_at_once():
    with pytest.raises(InputError, match="--record summary"):
        marketsim.run(market({"replications": 100_000, "utilities.count": 1000}))


@pytest.mark.slow
def test_another_baseline_gives_the_paired_difference_between_two_agents(cli):
    scenario = marketsim.load_scenario("realistic", {"clock.days": 20})
    both = marketsim.compare(scenario, "bi,greedy", yardsticks=False, late_signal=False).daily
    both = both.set_index(["agent", "date"])
    paired = marketsim.compare(scenario, "bi", baseline="greedy", late_signal=False)
    difference = both.loc["bi"] - both.loc["greedy"]
    assert paired.daily[difference.columns].to_numpy() == pytest.approx(difference.to_numpy())
    assert set(paired.periods.agent) == {"bi", "greedy"}
    options = ["--agents", "bi", "--baseline", "greedy", "--set", "clock.days=20", "--out", "out"]
    compared = cli("compare", "realistic", "--no-late-signal", *options)
    assert "a triple win over greedy" in compared.stdout
    assert "its own greedy run" in cli("sweep", "realistic", "--vary", "seed=1", *options).stdout
    with pytest.raises(marketsim.InputError, match="'bi' is the label of the baseline"):
        marketsim.compare(scenario, {"bi": "hg"}, baseline="bi")
