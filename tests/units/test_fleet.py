"""A fleet's rules: what its cars can take, what its agent is told, and its standing orders."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_fleets import cost, fleet, ledger, run_by, sessions, taken
from small_markets import account, flat, only

import marketsim
from marketsim import Auction, Observation
from marketsim._engine.prepare import prepare


def spy_on(scenario, decide=lambda obs: obs.limit):
    """Return the result, and all that the fleet's agent was handed."""
    handed = []

    class Spy(marketsim.Agent):
        def act(self, obs):
            handed.append(obs)
            return decide(obs)

        def plan(self, given):
            handed.append(given)

        preview = bid_day_ahead = learn = plan

    return run_by(Spy, scenario), handed


def hindsight(scenario, replication=0, unit=0):
    setup = prepare(scenario)
    specs = list(setup.units.values())
    return specs[0].kind(specs, setup, replication).hindsight(unit).sessions


def test_a_car_charges_on_arrival_at_its_power_for_the_time_that_it_is_there():
    rows = ledger(fleet((8.75, 20, 10, 4), (30.25, 31.5, 5, 4)))
    assert taken(rows) == {8: 1, 9: 4, 10: 4, 11: 1, 30: 3, 31: 2}
    assert not rows.shortfall_cost.any()


def test_each_car_pays_its_own_shortfall_as_it_leaves():
    cars = (1, 3, 10, 4), (1, 2.5, 9, 4), (1, 5, 20, 4)
    scenario = fleet(*cars, scale=500, shortfall={"linear": 100, "quadratic": 1e6})
    result = marketsim.run(scenario)
    one = {kwh: 100 * kwh / 1000 + 1e6 * (kwh / 1000) ** 2 for kwh in (2, 3, 4)}
    costs = account(result, "cars").shortfall_cost
    assert costs[costs > 0].to_dict() == pytest.approx(
        {2: 500 * (one[2] + one[3]), 4: 500 * one[4]}
    )
    assert "line 2: the car cannot take its energy at its power" in result.notes[0]
    assert "leave 4.5 MWh unmet, whatever the agent does. Rows like it: 3" in result.notes[0]


def test_a_car_that_only_just_has_time_is_met():
    result = marketsim.run(fleet((1 + 7 / 60, 4 + 13 / 60, 11.47, 3.7), scale=1))
    assert not account(result, "cars").shortfall_cost.any()
    assert not result.notes


def test_a_site_limit_serves_the_first_to_come_first():
    scenario = fleet((1, 9, 8, 4), (1.5, 3, 4, 4), max_power=5, shortfall={"linear": 100})
    result = marketsim.run(scenario)
    rows = account(result, "cars")
    assert (taken(rows), rows.shortfall_cost.sum()) == ({1: 5, 2: 5}, pytest.approx(200))
    assert "within its max_power, 'cars' leaves 2 MWh unmet" in result.notes[0]
    by_urgency = account(spy_on(scenario)[0], "cars")
    assert (taken(by_urgency), by_urgency.shortfall_cost.sum()) == ({1: 5, 2: 5, 3: 2}, 0)


def test_one_number_is_shared_so_that_the_least_laxities_become_equal():
    _, handed = spy_on(fleet((0, 4, 10, 4), (0, 2, 3, 2), (0, 9, 4, 4)), lambda obs: 1.5)
    # Laxities of 1.5, 0.5 and 8 hours. Without energy, they would be an hour less.
    assert only(Observation, handed)[1].status.sessions.energy == pytest.approx([1.5, 10, 4])
    _, handed = spy_on(fleet((0, 4, 12, 4), (0, 2, 3, 2), (0, 9, 4, 4)), lambda obs: 2.5)
    assert only(Observation, handed)[1].status.sessions.energy == pytest.approx([1.5, 11, 4])


def test_an_array_is_clipped_for_each_car():
    scenario = fleet((0, 5, 10, 4), (0, 6, 10, 4), (0, 7, 10, 4))
    result, handed = spy_on(scenario, lambda obs: [9, -1, 2] if obs.remaining == 30 else 0)
    assert only(Observation, handed)[1].status.sessions.energy == pytest.approx([6, 10, 8])
    assert taken(account(result, "cars")) == {0: 6}


def test_an_array_beyond_the_site_limit_is_cut_from_the_least_urgent():
    scenario = fleet((0, 3, 10, 4), (0, 9, 10, 4), max_power=5)
    _, handed = spy_on(scenario, lambda obs: obs.status.sessions.limits())
    assert only(Observation, handed)[1].status.sessions.energy == pytest.approx([6, 9])


@pytest.mark.parametrize("keys", [{}, {"max_power": 5}])
def test_no_agent_learns_of_a_car_before_the_period_in_which_it_arrives(keys):
    known = (-30, -20, 9, 3), (3, 80, 290, 4), (20, 40, 30, 4), (37.9, 90, 99, 2)

    def seen(*later):
        _, handed = spy_on(fleet(*known, *later, **keys), lambda obs: obs.limit / 2)
        acts = [at for at, each in enumerate(handed) if isinstance(each, Observation)]
        assert {type(each).__name__ for each in handed[: acts[37]]} >= {"Auction", "Settlement"}
        return [pickle.dumps(each) for each in handed[: acts[38]]], pickle.dumps(handed[acts[38]])

    (before, then), (other_before, other_then) = seen(), seen((38.99, 50, 500, 50), (50, 60, 5, 1))
    assert before == other_before
    assert then != other_then


def test_the_standing_order_is_the_mean_of_the_days_that_have_ended_by_gate_closure():
    cars = (-40, -30, 2, 4), (-16, -6, 4, 4), (8, 18, 6, 4), (32, 42, 99, 99)
    result, handed = spy_on(fleet(*cars))
    orders = account(result, "cars").scheduled
    assert orders[orders > 0].to_dict() == pytest.approx({8: 2, 32: 3, 56: 10 / 3, 57: 2 / 3})
    shown = np.concatenate([each.window.schedule for each in only(Auction, handed)])
    assert shown == pytest.approx(orders)


def test_standing_orders_follow_the_wall_clock_when_it_changes():
    days = pd.date_range("2024-10-20 18:00", periods=10, tz="Europe/Copenhagen")
    cars = sessions().assign(arrival=days, departure=days + pd.Timedelta("4h"))
    changes = {"clock.start": "2024-10-26"}
    data = flat(start="2024-10-23")
    rows = ledger(fleet(sessions=cars.assign(energy_kwh=3, power_kw=4), data=data, changes=changes))
    assert taken(rows) == {18: 3, 43: 3, 67: 3}
    assert rows.scheduled.tolist() == pytest.approx(rows.metered)


def test_sessions_are_cut_to_the_run_as_if_they_charged_on_arrival():
    cars = (-2, 5, 10, 4), (-9, 5, 10, 4), (70.5, 80, 10, 4), (71, 90, 9, 4), (72, 80, 5, 4)
    assert hindsight(fleet(*cars)).energy == pytest.approx([2, 6, 4])
    limited = fleet(*cars, max_power=5)
    assert hindsight(limited).energy == pytest.approx([2, 6, 1])
    assert not ledger(limited).shortfall_cost.any()


def test_a_skipped_day_cuts_a_session_in_two():
    data = flat()
    data.loc[80, "da_price"] = np.nan
    scenario = fleet((22, 60, 29, 1), data=data, changes={"data.skip_incomplete_days": True})
    cut = hindsight(scenario)
    assert (
        pytest.approx(np.array([[2, 22, 24], [3, 24, 36]]))
        == np.array([cut.energy, cut.arrival, cut.departure]).T
    )
    assert taken(ledger(scenario)) == dict.fromkeys(range(22, 27), 1)


def test_a_later_window_has_the_known_cars_as_the_schedule_leaves_them():
    past = [(24 * day + 20, 24 * day + 23, 3, 4) for day in (-3, -2)]
    _, handed = spy_on(fleet(*past, (5, 30, 10, 4), (6, 9, 1, 4)), lambda obs: 0)
    first, second = (each.window.flexibility.sessions for each in only(Auction, handed)[:2])
    assert len(first) == 0
    assert [*second.energy, *second.departure] == pytest.approx([7, 6])


def test_generated_sessions_follow_their_keys():
    keys = {"cars": 400, "share_of_days": 0.25, "arrival": "08:00", "departure": "17:00"}
    keys |= {"spread_hours": 0.5, "energy_kwh": 9}
    cars = hindsight(fleet(sessions=keys, power_kw=11))
    assert len(cars) == pytest.approx(300, rel=0.15)
    assert cars.energy.mean() == pytest.approx(9, rel=0.1)
    assert np.mean([cars.arrival % 24, cars.departure % 24], 1) == pytest.approx([8, 17], abs=0.1)
    assert np.std(cars.arrival % 24) == pytest.approx(0.5, rel=0.15)
    assert cars.max_energy == pytest.approx(11)


def test_generated_sessions_depend_on_seed_replication_and_name_alone():
    def first_day(replication=0, unit=0, **keys):
        cars = hindsight(fleet(sessions={"cars": 9}, **keys), replication, unit)
        return tuple(cars.energy[cars.departure < 36])

    usual = first_day()
    assert first_day(agent="droop", changes={"clock.days": 2}) == usual
    others = first_day(1), first_day(name="vans"), first_day(changes={"seed": 2})
    assert len({usual, *others, first_day(count=2), first_day(unit=1, count=2)}) == 6


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"sessions": {"cars": 0}}, "'cars' has no session that needs energy"),
        ({"sessions": sessions((900, 910, 5, 4))}, "has sessions only from 2024-08-07 12:00"),
        ({"sessions": sessions((9, 9, 5, 4))}, "row 1: the car leaves as it arrives"),
        ({"shortfall": {"linear": 40}}, "above the shortfall cost of 'cars', 40 for each MWh"),
    ],
)
def test_a_fleet_that_cannot_be_what_was_meant_gets_a_note(keys, note):
    assert any(note in each for each in marketsim.run(fleet(**keys)).notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sessions": "absent.csv"}, r"ev_fleets.cars.sessions: there is no .*absent.csv"),
        ({"sessions": {"car": 5}}, r"ev_fleets.cars.sessions.car: unknown key.*cars"),
        ({"sessions": {"departure": "18:00"}}, "the cars leave at 18:00, as they arrive"),
        ({"sessions": 100}, r"sessions: should be a file.*\{ cars = 100 \}"),
        ({"scale": 0}, "ev_fleets.cars.scale: with 0"),
    ],
)
def test_impossible_keys_are_refused_by_name(keys, message):
    with pytest.raises(marketsim.InputError, match=message):
        marketsim.run(fleet(**keys))


def test_dataframes_are_written_beside_a_scenario_and_results_keep_their_hashes():
    frames = {"a b": sessions((1, 9, 5, 4)), "a-b": sessions((2, 9, 7, 4))}
    tables = [{"name": name, "sessions": frame} for name, frame in frames.items()]
    scenario = marketsim.load_scenario(fleet(), {"ev_fleets": tables})
    Path("saved").mkdir()
    scenario.to_toml("saved/market.toml")
    Path("saved").rename("moved")
    result, again = marketsim.run(scenario), marketsim.run("moved/market.toml")
    pd.testing.assert_frame_equal(result.ledger, again.ledger)
    assert account(again, "a-b").metered.sum() == pytest.approx(0.007)
    result.save("out")
    hashes = marketsim.load_results("out").summary["files_sha256"]
    assert list(hashes) == [f"ev_fleets.{name}.sessions" for name in frames]


class Interrupted(marketsim.Agent):
    """Stops a study in its second replication."""

    days = 0

    def act(self, obs):
        Interrupted.days += obs.period == 0
        if Interrupted.days > 3:
            raise KeyboardInterrupt
        return 0.0


def test_a_study_does_not_resume_on_other_sessions():
    keys = {"agent": Interrupted, "changes": {"replications": 2}}
    with pytest.raises(KeyboardInterrupt):
        marketsim.run(fleet((1, 9, 5, 4), **keys), out="out")
    with pytest.raises(marketsim.InputError, match=r"the file in ev_fleets\.cars\.sessions"):
        marketsim.run(fleet((1, 9, 6, 4), **keys), out="out", resume=True)


@pytest.mark.slow
def test_the_shared_sessions_cost_the_reference_figure_on_arrival(shared):
    keys = {"name": "cars", "sessions": shared / "data/charging_sessions.csv"}
    changes = {"loads": [], "ev_fleets": [keys], "real_time.slope": 0}
    rows = ledger(marketsim.load_scenario(shared / "data/denmark.toml", changes))
    assert cost(rows) == pytest.approx(18_697.82, abs=0.005)
