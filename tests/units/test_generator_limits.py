"""A plant's least power, ramp, starts, least times, outages and varying cost."""

import itertools

import numpy as np
import pytest
from lone_units import alone, scripted
from small_markets import account, flat, generator, only, seeds, series

import marketsim

LIMITS = {"min_power": 40, "ramp": 25, "start_cost": 900, "min_up_hours": 4, "min_down_hours": 3}


def output(keys, *wanted, data=None, **changes):
    gas = scripted(generator("gas", 100, 30, **keys), *(-each for each in wanted))
    return account(marketsim.run(alone("generators", gas, data, **changes)), "gas")


def assert_within_limits(power, hours=1.0):
    power = np.append(0, power)
    is_on, steps = power > 0, np.abs(np.diff(power))
    assert power[is_on].min() >= 40 - 1e-6
    assert power.max() <= 100 + 1e-6
    assert (steps <= np.where(is_on[1:] & is_on[:-1], 25 * hours, 40) + 1e-6).all()
    for on, spell in [(on, len(list(run))) for on, run in itertools.groupby(is_on)][1:-1]:
        assert spell * hours >= (4 if on else 3)


def test_a_plant_starts_ramps_and_stops_within_its_limits():
    rows = output(LIMITS, 100, 0, 100, 100, 0, 0, 0, 0, 100, 100, 100)[:11]
    assert (-rows.metered).tolist() == [40, 40, 65, 90, 65, 40, 0, 0, 0, 40, 65]
    assert (rows.production_cost + 30 * rows.metered).tolist() == [900, *[0] * 8, 900, 0]


def test_a_plant_that_is_running_pays_for_no_start_and_ramps_from_there():
    rows = output(LIMITS | {"initial_power": 100}, 0)[:4]
    assert (-rows.metered).tolist() == [75, 50, 40, 0]
    assert rows.production_cost.sum() == 30 * 165


@pytest.mark.parametrize("seed", seeds(6, 1))
def test_no_agent_and_no_activation_breaks_a_limit(seed):
    class Wild(marketsim.Agent):
        def bid_day_ahead(self, auction):
            halves = enumerate(auction.window.min_energy / 2)
            return [marketsim.Bid(period=at, energy=mwh, price=-99) for at, mwh in halves]

        def bid_balancing(self, auction):
            offers = itertools.product(range(auction.periods), [(-100, 1), (100, 200)])
            return [marketsim.Bid(period=at, energy=mwh, price=p) for at, (mwh, p) in offers]

        def act(self, obs):
            return obs.rng.choice([0, obs.rng.uniform(-40, 5), -120])

    step, gas = [60, 15][seed % 2], generator("gas", 100, 30, agent=Wild, **LIMITS)
    changes = {"real_time": {"rule": "merit-order"}, "clock__step_minutes": step, "seed": seed}
    scenario = alone("generators", gas, series(step=step, seed=seed), **changes)
    rows = account(marketsim.run(scenario), "gas")
    assert rows.activated.any()
    assert_within_limits(-rows.metered * 60 / step, step / 60)


def test_a_start_cost_cannot_be_dodged_by_running_at_next_to_nothing():
    rows = output({"start_cost": 900}, 50, 1e-6, 50)[:3]
    assert rows.production_cost.tolist() == [2400, 0, 2400]


def test_planned_availability_and_costs_come_from_columns_and_set_the_standing_orders():
    data = flat(price=50).assign(fuel=np.resize([30, 60, 40, 20], 144))
    data["share"] = np.resize([1, 1, 0.5, 0.3], 144)
    gas = generator("gas", 100, {"column": "fuel"}, availability={"column": "share"}, min_power=40)
    result = marketsim.run(alone("generators", gas, data))
    rows = account(result, "gas")[:4]
    assert rows.scheduled.tolist() == rows.metered.tolist() == [-100, 0, -50, 0]
    assert rows.production_cost.tolist() == [3000, 0, 2000, 0]
    assert any("less than its min_power in 18 of 72 periods" in note for note in result.notes)


def test_a_cost_from_a_column_sets_an_auctions_price_and_must_fit_its_limits():
    data = flat(volume=50).assign(fuel=np.resize([30, 60], 144))
    gas, auction = generator("gas", 100, {"column": "fuel"}), {"clearing": "auction"}
    result = marketsim.run(alone("generators", gas, data, day_ahead=auction))
    assert result.periods.da_price[:4].tolist() == [30, 60, 30, 60]
    with pytest.raises(marketsim.InputError, match=r"gas: its cost of 60 at 2024-07-01 01:00"):
        marketsim.run(alone("generators", gas, data, day_ahead=auction | {"price_cap": 50}))


def outages(**changes):
    gas = generator("gas", 100, -400, outages={"rate": 0.2, "mean_hours": 5}, agent="full-output")
    changes = {"loads": [], "generators": [gas], "utilities.count": 1} | changes
    return marketsim.load_scenario("crowding", changes)


@pytest.mark.slow
def test_outages_have_their_rate_and_length():
    is_out = account(marketsim.run(outages(**{"clock.days": 300})), "gas").metered == 0
    assert is_out.mean() == pytest.approx(0.2, abs=0.04)
    # A spell that is seen in one hour is still there in the next with this chance.
    stays = 0.2 + 0.8 * np.exp(-1 / 5 / 0.8)
    assert is_out[1:][is_out[:-1].to_numpy()].mean() == pytest.approx(stays, abs=0.03)


def test_outages_belong_to_a_name_and_do_not_change_with_the_length_of_the_run():
    def out(name, **changes):
        return (account(marketsim.run(outages(**changes)), name).metered[:96] == 0).tolist()

    two, three = ({"generators.gas.count": count, "clock.days": count + 2} for count in (2, 3))
    assert out("gas-2", **two) == out("gas-2", **three) != out("gas-1", **two)


def test_an_outage_is_announced_only_once_it_has_begun():
    handed = []

    class Spy(marketsim.Agent):
        def bid_day_ahead(self, auction):
            handed.append(auction)

        def act(self, obs):
            handed.append(obs)
            return obs.min_energy

    gas = generator("gas", 100, 0, outages={"rate": 0.4, "mean_hours": 30}, ramp=100, agent=Spy)
    marketsim.run(alone("generators", gas, flat(days=33), clock__days=30))
    is_out = np.array([obs.min_energy == 0 for obs in only(marketsim.Observation, handed)])
    announced = unannounced = 0
    for day, auction in list(enumerate(only(marketsim.Auction, handed)))[1:]:
        lasts = np.logical_and.accumulate(is_out[24 * day - 13 : 24 * day + 24])[13:]
        assert ((auction.window.min_energy == 0) == lasts).all()
        assert (auction.window.flexibility.min_energy == auction.window.min_energy).all()
        announced += lasts.sum()
        unannounced += is_out[24 * day : 24 * day + 24].sum() - lasts.sum()
    assert announced > 0 < unannounced


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_power": 120}, "gas: min_power is 120, above the capacity of 100"),
        ({"initial_power": 120}, "initial_power is 120, above the capacity"),
        ({"min_power": 40, "initial_power": 10}, "initial_power is 10, but it runs at 40"),
        ({"ramp": 0}, "gas.ramp: with 0 the unit can do nothing"),
        ({"availability": 90}, "availability is 90, which is not a share"),
        ({"availability": {"column": "da_volume"}}, "gas.availability takes a share"),
        ({"outages": {"rate": 1}}, "gas.outages.rate"),
        ({"outages": {"mean_hours": 4}}, "gas.outages.rate: missing"),
    ],
)
def test_an_impossible_plant_is_refused(keys, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.run(alone("generators", generator("gas", 100, 30, **keys)))
