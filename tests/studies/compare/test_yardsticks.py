"""The shares of BI's gain and of perfect foresight's."""

import numpy as np
import pytest
from problems import bill, curve_of, curved, generated, horizon, shortfall
from small_markets import BUILT_IN, S_CURVE, another_load, flat, market, report_of, series, unit

import marketsim
from marketsim._studies.compare.foresight import allocation, bills, windows


def means(result, agent):
    return result.yardsticks.set_index(["agent", "metric"])["mean"][agent]


def test_a_worked_day():
    # At one price, the best δ under the imbalances ±20 is ∓10, which saves 0.5·10² = 50 a period.
    data = flat(imbalance=[20, -20])
    result = marketsim.compare(market(data=data, belief={"values": [0]}), "passive")
    assert result.daily.foresight_gain.tolist() == pytest.approx([200] * 3)
    assert means(result, "passive")[["share_of_bi", "share_of_foresight"]].tolist() == [0, 0]


def least_cost(problem, path):
    limit = min(problem["max_energy"], problem["energy"])
    places = [
        bills.bill(curve_of(problem, i), path[i], problem["schedule"][i], 0.0, limit)
        for i in horizon(problem)
    ]
    places.append([(0, problem["energy"], 0, problem["linear"], problem["quadratic"])])
    return allocation.least_costs(windows._stacked([places]), problem["energy"])[0][0]


def searched(problem, path, step):
    grid = np.arange(round(problem["energy"] / step) + 1) * step
    moves = np.arange(round(problem["max_energy"] / step) + 1)
    rest, cost = np.arange(len(grid))[:, None] - moves, shortfall(problem, grid)
    for period in horizon(problem):
        later = np.where(rest >= 0, cost[rest.clip(0)], np.inf)
        # A dual price can jump, and then the lowest bill is just beside a corner.
        beside = (moves * step + [[-1e-8], [0], [1e-8]]).clip(0, min(moves[-1] * step, grid[-1]))
        cost = (bill(problem, period, path[period], beside).min(axis=0) + later).min(axis=1)
    return cost[-1]


@pytest.mark.parametrize("make", [generated, curved])
@pytest.mark.parametrize("seed", range(24))
def test_foresight_matches_exhaustive_search(make, seed):
    problem = make(seed, periods=1 + seed % 6)
    problem["schedule"] = problem["schedule"].round()  # so that every corner is on the grid
    path = np.random.default_rng(seed).integers(-60, 60, 6).astype(float)
    assert -1e-3 <= searched(problem, path, 1 / 16) - least_cost(problem, path) <= 0.15


def test_a_dual_price_that_jumps_at_the_loads_limit_is_not_missed():
    # Taking nothing just balances the grid, and then sells 10 MWh at h(0) = 10 instead of λ = 50.
    # The best is to take next to nothing.
    curve = {"points": np.array([[-1, -40], [1, -40]]), "dual": True, "da_price": [50]}
    problem = curved(0, periods=1) | curve | {"schedule": [10], "linear": 0, "quadratic": 0}
    assert least_cost(problem, [10.0]) == pytest.approx(-500)
    # With no room to take anything, that is out of reach.
    assert least_cost(problem | {"max_energy": 0}, [10.0]) == pytest.approx(-100)


def test_foresight_sells_at_no_more_than_the_day_ahead_price_under_dual_pricing():
    curve = {"points": np.array([[-1, 40], [1, 40]]), "dual": True, "da_price": [50]}
    problem = curved(0, periods=1) | curve | {"schedule": [10], "linear": 0, "quadratic": 0}
    for imbalance in (10.0, 0.0):
        assert least_cost(problem, [imbalance]) == pytest.approx(-10 * 50)


@pytest.mark.parametrize("energy", [30.0, 45.0, 80.0])
def test_equal_periods_that_are_not_convex_are_solved_or_else_given_a_floor(energy, monkeypatch):
    alike = {"da_price": [50] * 4, "schedule": [0] * 4, "energy": energy, "max_energy": 50.0}
    problem = (
        curved(1, periods=4) | alike | {"points": np.array([[0, 0], [10, 100]]), "linear": 1000.0}
    )
    path = np.zeros(4)
    exact = least_cost(problem, path)
    assert exact == pytest.approx(searched(problem, path, 1 / 16), abs=0.02)
    monkeypatch.setattr(allocation, "_MOST_CASES", 1)
    assert least_cost(problem, path) < exact - 1


class Wild(marketsim.Agent):
    def act(self, obs):
        return obs.rng.choice([0, obs.limit, obs.rng.uniform(0, obs.limit)])


@pytest.mark.parametrize(
    "changes",
    [
        {"replications": 2, "imbalance": {"std": 30}},
        {"real_time": {"rule": "premium", "settlement": "dual"}},
        {"real_time": {"rule": "replay", "points": S_CURVE, "settlement": "dual"}},
        {"real_time": {"rule": "curve", "points": S_CURVE}, "loads.fleet.energy": 200},
        {"clock.start": "2024-10-26", "loads.fleet.window": ["22:00", "04:00"]},
        {"day_ahead.slope": 0.3, "loads.fleet.signal": {"kind": "lagged"}},
        {"renewables": [unit("wind", kind="wind", capacity=300)], "loads.fleet.energy": 0},
        {"batteries": [unit("store", power=15, capacity=40, belief={"history_days": 2})]},
    ],
    ids=str,
)
def test_no_agent_beats_perfect_foresight_on_any_day(changes):
    data = series("2024-10-24" if "clock.start" in changes else "2024-06-29")
    scenario = market(changes, data.assign(rt_price=data.da_price + 2 * data.imbalance))
    daily = marketsim.compare(scenario, [*BUILT_IN, "bidder", Wild], late_signal=False).daily
    assert (daily.load_gain <= daily.foresight_gain + 1e-6).all()
    ceilings = daily.pivot(index="date", columns="agent").foresight_gain.drop(columns="bidder")
    assert (ceilings.nunique(axis=1) == 1).all()


def test_foresight_holds_at_the_largest_sizes():
    """Passive takes all that it can, which is also the best."""
    huge = {"energy": 1e12, "max_power": 1e12, "shortfall": {"linear": 1e12, "quadratic": 1e12}}
    daily = marketsim.compare(market(data=flat(), **huge | {"max_power": 1e11}), "passive").daily
    assert daily.foresight_gain.abs().max() < 1e-9 * 1e36


def test_bi_attains_it_when_it_has_nothing_to_foresee():
    data = flat(price=[30, 70, 55, 20, 90], imbalance=12)
    result = marketsim.compare(market(data=data, belief={"values": [12]}), "bi")
    assert result.daily.load_gain.tolist() == pytest.approx(result.daily.foresight_gain, abs=1e-6)
    assert means(result, "bi")[:2].tolist() == pytest.approx([1, 1])


class Restless(marketsim.Agent):
    def act(self, obs):
        return obs.scheduled + [8, -8][obs.time.hour % 2]


def test_foresight_knows_what_the_other_units_will_do():
    other = another_load("other", window=["09:00", "13:00"], agent=f"{__name__}:Restless")
    fleet = market().loads[0].model_dump()
    crowded = marketsim.compare(market({"loads": [fleet, other]}, flat()), "hg", loads="fleet")
    alone = marketsim.compare(market(data=flat(imbalance=[8, -8])), "hg")
    assert crowded.daily.foresight_gain.tolist() == pytest.approx(alone.daily.foresight_gain)
    assert alone.daily.foresight_gain[0] == pytest.approx(4 * 0.5 * 4**2)


def test_bi_runs_as_a_yardstick_without_joining_the_other_tables():
    scenario = market({"clock.days": 12}, series(days=14))
    listed, unlisted, none = (
        marketsim.compare(scenario, agents, record="full", yardsticks=wanted, late_signal=False)
        for agents, wanted in (("greedy,bi", True), ("greedy", True), ("greedy", False))
    )
    greedy, bi = listed.comparison.query("metric == 'load_gain'")["mean"]
    assert means(unlisted, "greedy").equals(means(listed, "greedy"))
    assert means(unlisted, "greedy")["share_of_bi"] == pytest.approx(greedy / bi)
    assert none.yardsticks is None
    for name in ("comparison", "periods", "ledger", "participants", "samples", "plans"):
        assert getattr(unlisted, name).equals(getattr(none, name))
    assert f"{greedy / bi:.1%}" in str(unlisted)
    assert "BI bounds the optimal expected cost to within 0." in report_of(listed)


def test_there_is_no_share_of_nothing():
    result = marketsim.compare(market(data=flat()), [Wild], late_signal=False)
    assert means(result, "Wild")[:2].isna().all()
    assert "none" in str(result)
    assert "nan" not in report_of(result).split("How near")[1].split("<svg")[0]


def test_only_a_lone_unit_has_them_also_in_a_sweep(cli):
    assert marketsim.compare(market(count=2), "hg").yardsticks is None
    result = marketsim.sweep(market(), "hg", {"loads.fleet.count": [2, 1]})
    assert set(result.yardsticks["loads.fleet.count"]) == {1}
    assert "How near the optimum" in report_of(result)
    assert "Share of BI" in str(result)
    assert marketsim.load_results("out").daily.equals(result.daily)
    assert "Share of BI" in cli("compare", "market.toml", "--agents", "hg").stdout
    assert "Share" not in cli("compare", "market.toml", "--agents", "hg", "--no-yardsticks").stdout


def test_the_interval_of_a_share_of_foresight_ends_at_all_of_it():
    data = series(days=14)
    data.loc[data.time.dt.day == 4, "imbalance"] *= 3
    scenario = market({"clock.days": 12}, data)
    table = marketsim.compare(scenario, "bi", late_signal=False).yardsticks.set_index("metric")
    assert table.low["share_of_foresight"] < table["mean"]["share_of_foresight"] < 1
    assert table.high["share_of_foresight"] == 1
