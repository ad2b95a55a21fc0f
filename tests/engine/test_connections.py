"""Who gives way on a connection that is too small for all of an owner's units."""

import pytest
from small_markets import account, another_load, flat, generator, market, slow, unit

import marketsim


def run(data, limits, **tables):
    owned = {key: [each | {"owner": "acme"} for each in units] for key, units in tables.items()}
    changes = {"loads": [], "owners": [unit("acme", **limits)], **owned}
    return marketsim.run(market(changes, data))


def cost(result):
    rows = result.ledger[~result.ledger.participant.astype(str).str.match("utility|operator")]
    return rows.filter(regex="_bill|_cost").to_numpy().sum()


def test_the_dearest_offers_are_cut_first_and_equal_ones_pro_rata():
    plants = [generator("a", 60, 10), generator("b", 30, 10), generator("backup", 50, 500)]
    result = run(flat(), {"export_limit": 60}, generators=plants)
    sold = [account(result, name).scheduled.mean() for name in ("a", "b", "backup")]
    assert sold == pytest.approx([-40, -20, 0])


@pytest.mark.parametrize("agent", ["passive", "bi", *slow("bidder")])
def test_a_load_that_is_on_or_off_keeps_room_to_run(agent):
    keys = {"energy": 100, "window": ["09:00", "19:00"], "agent": agent}
    loads = [another_load("plain", **keys), another_load("oven", min_power=20, **keys)]
    result = run(flat(), {"import_limit": 22}, loads=loads)
    assert account(result, "oven").metered.sum() == pytest.approx(300)
    assert account(result, "plain").metered.sum() >= (180 if agent == "passive" else 300) - 1e-6


def test_a_plant_keeps_room_for_its_least_power_beside_a_battery():
    data, costs = flat(price=[40] * 8 + [100] * 12 + [40] * 4), []
    for agent in ("passive", "bidder"):
        plant = generator("gas", 50, 60, min_power=20, agent=agent)
        store = unit("store", power=20, capacity=40, agent=agent)
        costs.append(cost(run(data, {"export_limit": 25}, generators=[plant], batteries=[store])))
    assert costs[0] == pytest.approx(-3 * 12 * 25 * 40)
    assert costs[1] <= costs[0] + 1e-6


def test_a_least_power_above_the_connection_gets_a_note_and_no_bids():
    plant = generator("gas", 50, 10, min_power=40, agent="merchant")
    result = run(flat(), {"export_limit": 30}, generators=[plant])
    assert "generators.gas.min_power is above owners.acme.export_limit" in " ".join(result.notes)
    assert cost(result) == 0
