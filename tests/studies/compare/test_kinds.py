"""Comparisons of owners, and of units that are not loads."""

import pytest
from lone_units import STORE, WIND, Script, alone
from small_markets import flat, generator, market, report_of, unit

import marketsim
from marketsim._studies.sweep.grid_charts import maps


class Sells(marketsim.Agent):
    unit_roles = ("battery",)

    def act(self, obs):
        return obs.nearest(-99)


class Curtails(marketsim.Agent):
    unit_roles = ("renewable",)

    def act(self, obs):
        return 0.0


FULL = STORE | {"initial": 1}
OWNED = {
    "loads": [],
    "clock.days": 1,
    "batteries": [FULL | {"owner": "acme", "agent": "passive"}],
    "renewables": [WIND | {"owner": "acme"}],
}
QUICK = {"yardsticks": False, "late_signal": False, "record": "full"}


def metered(result, name):
    return result.ledger[result.ledger.participant == name].groupby("agent").metered.sum()


def test_an_owners_gain_is_that_of_its_units_and_those_beyond_the_agents_keep_their_own():
    result = marketsim.compare(market(OWNED), [Sells], unit="acme", **QUICK)
    savings = result.savings.set_index("participant")["mean"]
    assert result.daily.load_gain[0] == pytest.approx(savings["store"] + savings["wind"])
    assert savings["wind"] != 0
    assert (
        metered(result, "wind").tolist()
        == [
            metered(marketsim.compare(market(OWNED), "full-output", unit="wind", **QUICK), "wind")[
                "full-output"
            ]
        ]
        * 2
    )
    assert "No compared agent can run 'wind' (full-output)" in " ".join(result.summary["notes"])
    assert "Owner's gain" in str(result)


def test_a_unit_that_only_a_rival_can_run_is_passive():
    result = marketsim.compare(market(OWNED), [Sells, Curtails], unit="acme", **QUICK)
    wind, store = metered(result, "wind"), metered(result, "store")
    assert wind["Sells"] == wind["passive"] < wind["Curtails"] == 0
    assert store["Sells"] < store["Curtails"] == 0
    assert "Sells cannot run 'wind', which its run leaves passive." in result.summary["notes"]


@pytest.mark.parametrize(
    ("agent", "names", "message"),
    [
        ("greedy", {"unit": "acme"}, "agent 'greedy' runs a load"),
        (Sells, {"unit": ["store", "wind"]}, "'wind' is a renewable"),
        (Sells, {"unit": "acne"}, "nor any other unit or owner.*acme"),
        (Sells, {"unit": "acme", "loads": "acme"}, "Give only unit"),
    ],
)
def test_what_cannot_be_studied_is_named(agent, names, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.compare(market(OWNED), [agent], **names)


def test_a_contrast_follows_an_owners_units_to_where_they_have_no_owner():
    dual = {"real_time.settlement": "dual", "batteries.store.agent": f"{__name__}:Sells"}
    apart = market(OWNED | {"batteries": [FULL], "renewables": [WIND]} | dual)
    result = marketsim.contrast(apart, market(OWNED | dual), unit="acme")
    assert result.summary["loads"] == result.summary["b"]["loads"] == ["wind", "store"]
    assert result.daily.load_gain[0] >= 0  # netting never costs the owner anything
    assert result.summary["role"] == "owner"


def test_selling_the_first_charge_is_no_gain_and_a_tariff_is_no_cost_to_the_system():
    # It sells 18·0.9 MWh at 50 less a tariff of 3 and wear of 2, and its 18 MWh were worth 50 each.
    keys = FULL | {"wear_cost": 2, "tariff": {"export": 3}}
    scenario = alone("batteries", keys, flat(), real_time__slope=0, clock__days=1)
    result = marketsim.compare(scenario, [Sells], **QUICK)
    found = result.breakdown.set_index("metric")["mean"]
    assert result.daily.load_gain[0] == pytest.approx(16.2 * 45 - 900)
    assert found["gain_from_moving"] == pytest.approx(16.2 * 45 - 900)
    assert found["system_saving"] == pytest.approx(16.2 * 48 - 900)


TANK = unit("it", power=5, heat_capacity=4, heat_demand=6, comfort=[58, 62], discomfort_cost=30)


@pytest.mark.parametrize(
    ("group", "keys", "said", "unsaid"),
    [
        ("batteries", STORE, "Trading", "heaper hours"),
        ("generators", generator("it", 20, 45), "Sales less costs", "heaper hours"),
        ("heat_pumps", TANK, "Comfort", "Shortfall"),
    ],
)
def test_the_output_speaks_of_the_unit(group, keys, said, unsaid):
    scenario, agents = alone(group, keys, clock__days=1), {"script": Script([0])}
    result = marketsim.compare(scenario, agents, **QUICK)
    text = str(result)
    assert said in text
    for words in (unsaid, "Unmet", "the load", "Load's", "window"):
        assert words not in text


@pytest.mark.slow
def test_a_generators_pages_tell_it_from_the_grid():
    scenario = alone("generators", generator("it", 20, 45), clock__days=1)
    swept = marketsim.sweep(scenario, "merchant", {"real_time.slope": [0.1, 1]})
    (charts,) = maps(swept.summary, swept.comparison)
    assert "the generator (P), grid (G)" in charts.charts[0].key["loss"]
    page = report_of(marketsim.compare(scenario, "merchant"))
    assert "Sales less costs and balancing add up to the generator" in page
    assert "heaper hours" not in page
