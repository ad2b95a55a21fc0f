"""A table that mixes agents, or that has no units."""

import pytest
from marketsim.agents.greedy import Greedy
from marketsim.agents.hg import HG
from small_markets import another_load, generator, market, report_of, write_market

import marketsim
from marketsim import InputError, load_results, load_scenario
from marketsim._units.section import agents_of


@pytest.mark.parametrize(
    ("count", "shares", "expected"),
    [
        (8, [0.25, 0.75], [2, 6]),
        (10, [0.14, 0.47, 0.39], [1, 5, 4]),
        (100, [0.29, 0.71], [29, 71]),  # 100 * 0.29 is just below 29
        (3, [0.5, 0.5], [2, 1]),
        (5, [0.7, 0.3], [4, 1]),
        (5, [0.3, 0.7], [2, 3]),
        (4, [1 / 3] * 3, [2, 1, 1]),
        (1, [0.4, 0.6], [0, 1]),
        (2, [0, 1], [0, 2]),
        (0, [0.5, 0.5], [0, 0]),
        (100_000, [0.5000004] * 2, [50_000] * 2),
    ],
)
def test_shares_are_rounded_by_the_largest_remainder_and_ties_go_first(count, shares, expected):
    agent = dict(zip("abc", shares, strict=False))
    load = marketsim.Load(**another_load("fleet", count=count, agent=agent))
    units = [names for _, names in agents_of(load)]
    assert list(map(len, units)) == expected
    assert [name for names in units for name in names] == load.names


@pytest.mark.parametrize(
    "keys",
    [
        {"agent": {"hg": 2 / 3, "greedy": 1 / 3}, "params": {"hg": {"short_weight": 0.2}}},
        {"agent": {HG(short_weight=0.2): 2 / 3, Greedy: 1 / 3}},
    ],
)
def test_a_mixed_table_runs_as_a_table_for_each_unit_does(keys):
    wary = {"agent": "hg", "params": {"short_weight": 0.2}}
    apart = [another_load("a-1", **wary), another_load("a-2", **wary)]
    apart.append(another_load("a-3", agent="greedy"))
    result = marketsim.run(market({"loads": [another_load("a", count=3, **keys)]}))
    assert result.ledger.equals(marketsim.run(market({"loads": apart})).ledger)
    assert "hg 2 (a-1 to a-2) and greedy 1 (a-3)" in result.notes[0].lower()


def test_a_saved_result_keeps_the_order_of_the_shares():
    result = marketsim.run(market(count=3, agent={"qarg": 0.5, "passive": 0.5}), out="out")
    assert marketsim.run(load_results("out").scenario).ledger.equals(result.ledger)


def test_an_agent_under_study_replaces_the_shares_and_keeps_its_own_params():
    params = {"short_weight": 0.2}
    mixed = market(count=2, agent={"greedy": 0.5, "hg": 0.5}, params={"hg": params})
    result = marketsim.run(mixed, agent="hg")
    assert result.scenario == market(count=2, agent="hg", params=params)
    assert result.ledger.equals(marketsim.run(result.scenario).ledger)


@pytest.mark.parametrize(
    "settings",
    [
        ["loads.fleet.agent={ greedy = 0.25, passive = 0.75 }"],
        ["loads.fleet.agent.greedy=0.25", "loads.fleet.agent.passive=0.75"],
    ],
)
def test_shares_can_be_set_on_the_command_line(cli, settings):
    options = [word for each in ["loads.fleet.count=4", *settings] for word in ("--set", each)]
    assert cli("run", write_market(), *options, "--out", "out").returncode == 0
    assert load_results("out").scenario == market(count=4, agent={"greedy": 0.25, "passive": 0.75})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"agent": {"bi": 25, "hg": 75}}, "the share of 'bi' is 25. Give numbers from 0 to 1"),
        ({"agent": {"bi": True}}, "the share of 'bi' is True"),
        ({"agent": {"bi": float("nan")}}, "the share of 'bi' is nan"),
        ({"agent": {"mine": {"py": 1}}}, "put a name with a dot in quotes"),
        ({"agent": {"bi": 0.5, "hg": 0.4}}, "the shares add up to 0.9. Make that 1"),
        ({"agent": {"bi": 0.5, "hg": 0.500002}}, "add up to 1.000002"),
        ({"agent": {}}, "add up to 0"),
        ({"agent": ["bi", "hg"]}, "should be a name, a table of shares or an Agent"),
        ({"agent": {HG(): 0.5, HG(): 0.5}}, "Give each a table of its own"),
        ({"agent": {"hg": 1, "gredy": 0}}, "fleet.agent: unknown agent 'gredy'"),
        ({"agent": {"hg": 0.5, "arbitrage": 0.5}}, "runs a battery"),
        ({"agent": {"hg": 1}, "params": {"short_weight": 1}}, "a table for each agent"),
        ({"agent": "hg", "params": {"hg": {"short_weight": 1}}}, "Only with shares"),
    ],
)
def test_bad_shares_are_refused_with_the_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        marketsim.run(market(**keys))


def test_shares_given_as_the_agent_under_study_are_sent_to_their_key():
    shares = {"greedy": 0.5, "hg": 0.5}
    with pytest.raises(InputError, match=r"loads\.NAME\.agent"):
        marketsim.run(market(), agent=shares)
    with pytest.raises(InputError, match=r"loads\.NAME\.agent"):
        marketsim.compare(market(), shares)


@pytest.mark.parametrize("group", ["loads", "generators", "renewables", "batteries"])
def test_a_count_of_0_in_an_auction_is_the_same_as_no_table(group):
    scenario = load_scenario("auction", {"clock.days": 2})
    first, *rest = getattr(scenario, group)
    zero = marketsim.run(load_scenario(scenario, {f"{group}.{first.name}.count": 0}))
    without = marketsim.run(load_scenario(scenario, {group: rest}))
    assert zero.ledger.equals(without.ledger)
    assert zero.notes == without.notes


def test_an_empty_table_asks_nothing_of_the_data_or_the_price_cap():
    changes = {
        "day_ahead.price_cap": 500,
        "generators": [generator("dear", 10, 900, count=0)],
        "loads": [another_load("none", count=0, schedule={"column": "absent"})],
    }
    assert set(marketsim.run(market(changes)).participants.role) == {"utility", "operator"}


def test_a_sweep_over_the_count_includes_none():
    vary = {"loads.fleet.count": [0, 1, 5]}
    result = marketsim.sweep(market(), "qarg", vary, yardsticks=False)
    means = result.comparison.groupby("loads.fleet.count")["mean"].agg(list)
    assert means[0] == [0, 0, 0]
    for count in (1, 5):
        alone = marketsim.compare(market(count=count), "qarg", yardsticks=False)
        assert means[count] == alone.comparison["mean"].tolist() != [0, 0, 0]
    assert "There is no load under study" in report_of(result)
    assert load_results("out").comparison.equals(result.comparison)


@pytest.mark.parametrize(
    "study",
    [
        lambda it: marketsim.run(it, agent="greedy"),
        lambda it: marketsim.compare(it, "greedy"),
        lambda it: marketsim.trace(it, "greedy"),
        lambda it: marketsim.tournament("greedy", it),
    ],
)
def test_other_studies_need_a_unit(study):
    with pytest.raises(InputError, match=r"loads\.fleet\.count: is 0.*Raise it"):
        study(market(count=0))
