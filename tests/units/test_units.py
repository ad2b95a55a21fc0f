"""What holds for every kind of unit: its refusals, and its keys in sweeps."""

import pytest
from lone_units import STORE, WIND, alone
from small_markets import generator, market, series, unit

import marketsim
from marketsim import InputError


def test_a_market_may_have_no_unit_at_all():
    result = marketsim.run(market({"loads": []}))
    assert result.periods.net_imbalance.equals(result.periods.background_imbalance)
    with pytest.raises(InputError, match="--unit wind"):
        marketsim.compare(alone("batteries", STORE, renewables=[WIND]), "arbitrage")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators": [generator("fleet", 1, 1)]}, "generators.fleet.name: 'fleet' is taken"),
        ({"batteries": [STORE], "renewables": [WIND | {"name": "store"}]}, "Rename the battery"),
        ({"generators": [generator("utility", 1, 1, count=2)]}, "'utility-1' is taken"),
        ({"generators": [generator("gas", 0, 1)]}, "generators.gas.capacity: with 0"),
        ({"generators": [generator("gas", -5, 1)]}, "capacity: with -5"),
        ({"generators": [unit("gas", capacity=5)]}, "gas.marginal_cost: missing"),
        ({"generators": generator("gas", 1, 1)}, "Head each generator with [[generators]]"),
        ({"generators.gas.capacity": 5}, "The scenario has no generators."),
        ({"day_ahead.clearing": "auction"}, "an auction needs sellers"),
        (
            {"day_ahead.clearing": "auction", "generators": [generator("gas", 1, 5000)]},
            "5000 cannot be offered between the price limits of -500 and 4000",
        ),
        ({"batteries": [STORE | {"efficiency": 90}]}, "like 0.9 for 90%"),
        ({"batteries": [STORE | {"efficiency": 0}]}, "store.efficiency: with 0"),
        ({"batteries": [STORE | {"initial": 5}]}, "store.initial: 5 is not a share"),
        ({"batteries": [STORE | {"max_power": 5}]}, "Did you mean 'power'?"),
        ({"batteries": [STORE | {"agent": "qarg"}]}, "runs a load, and 'store' is a battery"),
        ({"generators": [generator("gas", 1, 1, params={"markup": 1})]}, "for another agent"),
        ({"loads.fleet.agent": "arbitrage"}, "runs a battery, and 'fleet' is a load"),
        ({"renewables": [WIND | {"kind": "tidal"}]}, "should be 'wind' or 'solar'"),
        ({"renewables": [WIND | {"kind": "solar", "capacity_factor": 0.5}]}, "more sun"),
        ({"renewables": [WIND | {"output": {"column": "x"}}]}, "needs its forecast"),
        ({"renewables": [WIND | {"forecast": {"column": "da_volume"}}]}, "outside 0 to 1"),
    ],
)
def test_an_impossible_unit_is_refused_before_the_run(changes, message):
    with pytest.raises(InputError) as refused:
        marketsim.run(market(changes, series()))
    assert message in str(refused.value)


def test_any_unit_can_be_set_and_swept_by_name():
    scenario = alone("batteries", STORE)
    vary = {"batteries.store.capacity": [5, 50]}
    gains = marketsim.sweep(scenario, "arbitrage", vary, loads="store").comparison
    small, large = gains.query("metric == 'load_gain'")["mean"]
    assert 0 < small < large
