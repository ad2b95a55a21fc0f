"""Invariants over seeded random markets."""

import numpy as np
import pandas as pd
import pytest
from small_markets import (
    BUILT_IN,
    account,
    another_load,
    market,
    only,
    reaches,
    series,
    slow,
    spy_on,
)

import marketsim


class Wild(marketsim.Agent):
    def act(self, obs):
        return obs.rng.normal(obs.scheduled, 30)


def random_market(seed):
    rng = np.random.default_rng(seed)
    step = int(rng.choice([60, 30, 15]))
    start = pd.Timestamp(str(rng.choice(["2024-03-30", "2024-10-26", "2024-07-01"])))
    loads = []
    built_in = BUILT_IN[seed % len(BUILT_IN)]
    for name, agent in [("fleet", built_in), ("other", "test_properties:Wild")]:
        opens = int(rng.choice([0, 1, 9, 12, 22, 23]))
        window = [f"{opens}:00", f"{(opens + rng.integers(2, 7)) % 24}:00"]
        energy, count = rng.choice([0, 30, 75, 400]), 1 + (name == "other")
        loads.append(another_load(name, agent=agent, window=window, energy=energy, count=count))
    changes = {
        "seed": seed,
        "replications": 2,
        "clock.start": start,
        "clock.days": 2,
        "clock.step_minutes": step,
        "real_time.rule": str(rng.choice(["proportional", "premium", "slope"])),
        "utilities.count": rng.integers(1, 6),
        "loads": loads,
    }
    if seed % 2:
        changes["imbalance.std"] = 40
    return market(changes, series(start - pd.Timedelta(days=1), step=step, seed=seed))


@pytest.mark.parametrize("seed", range(20))
def test_the_books_balance_and_limits_hold(seed):
    scenario = random_market(seed)
    result = marketsim.run(scenario)
    periods = result.periods.set_index(["replication", "time"])
    wide = result.ledger.pivot(index=["replication", "time"], columns="participant")
    deviation = wide["metered"] - wide["scheduled"]

    for entry in ("da_bill", "rt_bill", "scheduled", "metered"):
        np.testing.assert_allclose(wide[entry].sum(axis=1), 0, atol=1e-8)
    for bill, energy, price in [
        ("da_bill", wide["scheduled"], periods.da_price),
        ("rt_bill", deviation, periods.rt_price),
    ]:
        np.testing.assert_allclose(wide[bill], energy.mul(price, axis=0), atol=1e-6)
    utilities = deviation.filter(like="utility").sum(axis=1)
    np.testing.assert_allclose(utilities, periods.background_imbalance, atol=1e-9)
    np.testing.assert_allclose(-deviation["operator"], periods.net_imbalance, atol=1e-9)

    for load in scenario.loads:
        opens, closes = (int(edge[:2]) for edge in load.window)
        for name in ["fleet"] if load.count == 1 else ["other-1", "other-2"]:
            rows = account(result, name)
            since = rows.time.dt.tz_localize(None) - pd.Timedelta(hours=opens)
            assert rows.metered.between(0, load.max_power * scenario.clock.step_minutes / 60).all()
            assert not rows.metered[since.dt.hour >= (closes - opens) % 24].any()
            windows = rows[since >= pd.Timestamp(scenario.clock.start)]
            totals = windows.groupby(["replication", since.dt.date]).sum(numeric_only=True)
            totals = totals[totals.scheduled > 0]
            assert (totals.metered <= load.energy + 1e-9).all()
            unmet = load.energy - totals.metered
            np.testing.assert_allclose(totals.shortfall_cost, 150 * unmet, atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_one_seed_gives_one_result(seed):
    scenario = random_market(seed)
    first, again = marketsim.run(scenario), marketsim.run(scenario)
    other = marketsim.run(marketsim.load_scenario(scenario, {"seed": 99}))
    assert first.ledger.equals(again.ledger)
    assert first.summary == again.summary
    assert not first.ledger.equals(other.ledger)


@pytest.mark.parametrize("seed", range(6))
def test_swapping_or_adding_an_agent_changes_nobodys_draws(seed):
    scenario = random_market(seed)
    before = marketsim.run(scenario)
    loads = [load.model_dump() for load in scenario.loads]
    newcomer = loads[0] | {"name": "new", "agent": "test_properties:Wild"}
    for changes in [{"loads.fleet.agent": "test_properties:Wild"}, {"loads": [newcomer, *loads]}]:
        after = marketsim.run(marketsim.load_scenario(scenario, changes))
        assert after.periods.background_imbalance.equals(before.periods.background_imbalance)
        for name in ("utility-1", "other-1", "other-2"):
            assert account(after, name).metered.equals(account(before, name).metered)


def test_replications_and_copies_draw_apart():
    result = marketsim.run(market({"replications": 2, "imbalance.std": 9}, count=2), agent=Wild)
    by_run = result.periods.pivot(index="time", columns="replication")
    assert by_run["da_price"][0].equals(by_run["da_price"][1])
    assert not np.isin(by_run["background_imbalance"][0], by_run["background_imbalance"][1]).any()
    assert result.participants.metered.is_unique


def test_more_days_or_replications_change_no_earlier_result():
    def ledger(days, replications):
        changes = {"clock.days": days, "replications": replications}
        return marketsim.run(marketsim.load_scenario("realistic", changes), agent="bi").ledger

    short = ledger(2, 1)
    assert ledger(4, 2)[: len(short)].equals(short)


@pytest.mark.parametrize("agent", [*BUILT_IN, "bidder"])
@pytest.mark.parametrize("window", [["09:00", "17:00"], ["10:00", "04:00"], ["21:00", "03:00"]])
@pytest.mark.parametrize("now", ["2024-07-01 12:00", "2024-07-01 23:00", *slow("2024-07-02 11:00")])
def test_changing_later_data_changes_no_earlier_decision(agent, window, now):
    now = pd.Timestamp(now, tz="Europe/Copenhagen")
    unpublished = now.normalize() + pd.Timedelta(days=1 + (now.hour >= 13))
    data, other = series(), series(seed=1)
    changed = data.copy()
    changed.loc[data.time > now, "imbalance"] = other.imbalance
    changed.loc[data.time >= unpublished, ["da_price", "da_volume"]] = other
    before, after = (
        marketsim.run(market({"clock.days": 2}, each, agent=agent, window=window)).ledger
        for each in (data, changed)
    )
    assert before[before.time <= now].equals(after[after.time <= now])
    assert not before.equals(after)


def test_nothing_handed_to_an_agent_refers_to_unpublished_data():
    data, secret = series(), 777.125
    data.loc[data.time >= "2024-07-02", "da_price"] = secret
    data.loc[data.time > "2024-07-01 09:00", "imbalance"] = secret
    _, handed = spy_on(market(data=data, window=["09:00", "05:00"]))

    observations = only(marketsim.Observation, handed)
    assert not reaches(observations[0], secret)
    assert reaches(observations[1], secret)
