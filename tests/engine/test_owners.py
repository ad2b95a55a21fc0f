"""An owner's units: one balancing party, behind one connection."""

import numpy as np
import pytest
from balancing import Erratic, merit_order, random_offers
from lone_units import WATCHED, scripted
from small_markets import account, another_load, flat, generator, market, series, unit

import marketsim
from marketsim import InputError
from marketsim._engine.owners import Party


def stores(*scripts, owner="acme"):
    keys = {"power": 100, "capacity": 1e6, "owner": owner}
    return [scripted(unit(f"s{at}", **keys), *each) for at, each in enumerate(scripts)]


def bills(batteries, data, **real_time):
    changes = {"loads": [], "batteries": batteries, "real_time": {"slope": 0.5, **real_time}}
    changes["real_time"]["rule"] = "slope"
    changes["clock.step_minutes"] = 24 * 60 * 6 // len(data)
    ledger = marketsim.run(market(changes, data)).ledger
    np.testing.assert_allclose(ledger.groupby("time").rt_bill.sum(), 0, atol=1e-8)
    return ledger[ledger.participant.str.match(r"s\d")].groupby("time").rt_bill.sum()


def test_dual_pricing_falls_on_the_net_deviation():
    # The grid is 40 + 10 - 4 short, at a price of 73. Helping it earns 50.
    apart, together = (
        bills(stores([10], [-4], owner=owner), flat(imbalance=40), settlement="dual").iloc[0]
        for owner in (None, "acme")
    )
    assert (apart, together) == (10 * 73 - 4 * 50, 6 * 73)


@pytest.mark.parametrize("settlement", ["single", "dual"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_an_owner_pays_what_one_unit_with_its_summed_energy_would(settlement, minutes):
    parts, data = np.random.default_rng(1).uniform(-8, 8, (3, 29)), series(step=15)
    rules = {"settlement": settlement, "settlement_minutes": minutes}
    owned = bills(stores(*parts.tolist()), data, **rules)
    whole = bills(stores(parts.sum(axis=0).tolist(), owner=None), data, **rules)
    np.testing.assert_allclose(owned, whole, atol=1e-8)


def behind(limits, **units):
    return {"loads": [], "owners": [unit("acme", **limits)], **units}


def test_the_connection_cuts_those_that_flow_its_way_pro_rata():
    changes = behind(
        {"import_limit": 8, "export_limit": 0}, batteries=stores([20, -6], [10, 2], [-4, 0])
    )
    result = marketsim.run(market(changes | {"clock.step_minutes": 30}, flat(step=30)))
    metered = np.array([account(result, f"s{at}").metered[:2] for at in range(3)])
    np.testing.assert_allclose(metered, [[16 / 3, -2], [8 / 3, 2], [-4, 0]])
    assert [obs.status.portfolio.energy for obs in WATCHED[:3]] == [0, 20, 30]
    assert WATCHED[0].window.portfolio.max_energy == 4
    assert any(note.startswith(f"{72 * (22 + 4):,} MWh that units could") for note in result.notes)


@pytest.mark.parametrize("clearing", ["recorded", "auction"])
def test_standing_orders_fit_the_connection(clearing):
    plants = [generator("a", 90, 10, owner="acme"), generator("b", 30, 20, owner="acme")]
    changes = behind({"export_limit": 60}, generators=[*plants, generator("rest", 2000, 50)])
    result = marketsim.run(market(changes | {"day_ahead.clearing": clearing}, flat()))
    for name, sold in (("a", 60), ("b", 0)):
        np.testing.assert_allclose(account(result, name)[["scheduled", "metered"]], -sold)


@pytest.mark.parametrize("seed", range(2))
def test_the_connection_holds_under_any_action_and_activation(seed):
    own = {"owner": "acme", "agent": Erratic}
    changes = behind(
        {"import_limit": 4, "export_limit": 25},
        loads=[another_load("night", window=["20:00", "04:00"], min_power=5, **own)],
        generators=[generator("gas", 40, 60, min_power=15, ramp=20, **own)],
        renewables=[unit("wind", kind="wind", capacity=50, **own)],
        batteries=[unit("store", power=20, capacity=40, **own)],
    )
    scenario = merit_order(random_offers(seed), series(seed=seed), changes | {"seed": seed})
    ledger = marketsim.run(scenario).ledger
    owned = ledger[~ledger.participant.str.match("utility|operator")]
    flow = owned.groupby("time").metered.sum()
    assert (flow.min(), flow.max()) == pytest.approx((-25, 4))
    assert owned.activated.abs().sum() > 50
    for name, least in (("gas", 15), ("night", 5)):
        assert not owned[owned.participant == name].metered.abs().between(1e-6, least - 1e-6).any()


def test_a_cut_is_always_within_the_connection_and_never_adds_energy():
    rng = np.random.default_rng(1)
    for _ in range(500):
        running = rng.choice([0, 0, 3.0, 6.0], 4)
        energy = rng.choice([-1, 0, 1], 4) * (running + rng.uniform(0, 5, 4))
        bound = np.where(rng.random(4) < 0.3, np.sign(energy) * np.maximum(running, 1), 0)
        bound = np.where(np.abs(bound) <= np.abs(energy), bound, 0)
        least, most = np.where(energy > 0, bound, -20), np.where(energy < 0, bound, 20)
        party = Party(np.arange(4), *(rng.choice([0, 2.0, 7.0], 2) * [-1, 1]))
        cut = party.cut(energy, least, most, running)
        assert party.min_energy - 1e-9 <= cut.sum() <= party.max_energy + 1e-9
        assert (cut * energy >= 0).all()
        assert (np.abs(cut) <= np.abs(energy) + 1e-12).all()
        assert ((np.abs(cut) < 1e-9) | (np.abs(cut) >= running - 1e-9)).all()


def test_a_connection_can_be_set_and_varied_without_a_table():
    market(owner="acme").to_toml("owned.toml")
    scenario = marketsim.load_scenario("owned.toml", {"owners.acme.import_limit": 10})
    assert set(account(marketsim.run(scenario)).metered.round(9)) == {0, 10}
    vary = {"owners.acme.import_limit": [5, 12]}
    ledger = marketsim.sweep("owned.toml", "bi", vary, record="full", yardsticks=False).ledger
    highest = ledger.query("participant == 'fleet'").groupby(list(vary)).metered.max()
    assert list(highest) == pytest.approx([5, 12])


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"owners": [unit("acne")]}, "owners.acne: no unit has this owner. Did you mean 'acme'"),
        ({"owners": [unit("acme"), unit("acme")]}, "owners.acme: is given twice"),
        ({"owners": unit("acme")}, r"Head each owner with \[\[owners\]\]"),
        ({"owners.acne.import_limit": 1}, "an owner's name. Did you mean 'acme'"),
        ({"owners.acme.import_limit": -1}, "owners.acme.import_limit: should be greater"),
        ({"owners.acme.limit": 1}, "owners.acme.limit: unknown key"),
        ({"loads.fleet.owner": "fleet"}, "'fleet' is also the name of a participant"),
    ],
)
def test_a_faulty_owner_names_its_key(changes, error):
    with pytest.raises(InputError, match=error):
        marketsim.load_scenario(market(owner="acme"), changes)
