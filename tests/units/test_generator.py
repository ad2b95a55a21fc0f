"""A generator's costs, and the strategy that runs it."""

import pytest
from lone_units import alone, scripted
from small_markets import account, flat, generator

import marketsim


def test_a_generator_pays_for_its_fuel_and_its_deviations():
    gas = scripted(generator("gas", 100, 30), -80, -150, 5)
    result = marketsim.run(alone("generators", gas, flat(price=50, imbalance=10)))
    rows = account(result, "gas")[:3]
    assert rows.metered.tolist() == [-80, -100, 0]
    assert rows.da_bill.tolist() == [-5000] * 3
    assert rows.rt_bill.tolist() == [(50 + 0.5 * 30) * 20, 0, (50 + 0.5 * 110) * 100]
    assert rows.production_cost.tolist() == [2400, 3000, 0]
    assert result.participants.role.tolist() == ["generator", *["utility"] * 3, "operator"]


def test_a_merchant_marks_up_its_offer_and_deviates_until_it_stops_paying():
    gas = generator("gas", 100, 55, agent="merchant", params={"markup": 10})
    data = flat(price=[50, 50, 60, 70], imbalance=[0, 90, 0, -100])
    rows = account(marketsim.run(alone("generators", gas, data)), "gas")[:4]
    assert rows.scheduled.tolist() == [0, 0, 0, -100]
    # Marginal revenue, λ + 0.5·m + δ, meets the cost of 55.
    assert rows.metered.tolist() == pytest.approx([0, -40, -5, -65])


def test_a_generators_gain_counts_its_fuel():
    gas = generator("gas", 100, 55)
    scenario = alone("generators", gas, flat(price=50, imbalance=90))
    result = marketsim.compare(scenario, "merchant", loads="gas")
    # It sells 40 MWh an hour at 75: 5 under its cost when balanced, and 25 for the imbalance.
    assert result.comparison["mean"][0] == pytest.approx(24 * 40 * 20)
    assert result.breakdown["mean"][:3].tolist() == pytest.approx([-24 * 200, 24 * 1000, 0])
