"""Agreement with figures computed elsewhere. Skipped without the reference data."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from marketsim.agents.bi import BI
from problems import window_of
from small_markets import S_CURVE, account, market, report_of

import marketsim

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("number", range(12))
@pytest.mark.parametrize("agent", ["bi", "passive", "greedy", "hg"])
def test_expected_costs_through_the_whole_engine(shared, number, agent):
    """Each path of imbalances is one day."""
    problem = json.loads((shared / "optima.json").read_text())[number]
    periods = len(problem["schedule"])
    paths = np.array(list(itertools.product(range(len(problem["values"])), repeat=periods)))
    data = pd.DataFrame(
        {"time": pd.date_range("2024-07-01", periods=24 * len(paths), freq="h", tz="UTC")}
    )
    for column, values in [
        ("da_price", problem["da_price"]),
        ("da_volume", problem["da_volume"]),
        ("imbalance", np.take(problem["values"], paths)),
    ]:
        days = np.ones((len(paths), 24))
        days[:, :periods] = values
        data[column] = days.ravel()
    scenario = market(
        {
            "clock.days": len(paths),
            "clock.timezone": "UTC",
            "real_time": {key: problem[key] for key in ("rule", "slope") if key in problem},
        },
        data,
        agent=agent,
        energy=problem["energy"],
        max_power=problem["max_energy"],
        window=["00:00", f"{periods:02}:00"],
        schedule=problem["schedule"],
        shortfall={key: problem[key] for key in ("linear", "quadratic")},
        belief={key: problem[key] for key in ("values", "weights")},
    )
    fleet = account(marketsim.run(scenario))
    daily = (fleet.rt_bill + fleet.shortfall_cost).to_numpy().reshape(-1, 24).sum(axis=1)
    expected = problem["expected_cost"]["optimum" if agent == "bi" else agent]
    assert daily @ np.take(problem["weights"], paths).prod(axis=1) == pytest.approx(
        expected, abs=0.002
    )


def test_bis_bounds_enclose_every_optimum(shared):
    for problem in json.loads((shared / "optima.json").read_text()):
        lower, upper = BI().plan(window_of(problem)).values()
        assert lower <= problem["expected_cost"]["optimum"] <= upper < lower + 0.021


def wins(result):
    return {agent: rows["mean"].tolist() for agent, rows in result.comparison.groupby("agent")}


def test_denmark(shared):
    result = marketsim.compare(
        shared / "data/denmark.toml", ["qarg", "qarg-stochastic", "bi", "greedy", "hg"], workers=2
    )
    ours = wins(result)
    assert "bi is a triple win." in report_of(result)
    assert result.summary["passive"]["mean_squared_imbalance"] == pytest.approx(7945, abs=0.5)
    assert ours["greedy"] == pytest.approx([1102, 322, 896], abs=0.5)
    assert ours["hg"] == pytest.approx([1096, 320, 892], abs=0.5)
    assert ours["bi"] == pytest.approx([3468, 701, 2157], rel=0.01)
    # The reference took whichever optimum of the master problem its solver returned.
    assert 2837 < ours["qarg"][0] < ours["bi"][0]
    assert ours["qarg"][1:] == pytest.approx([682, 2174], rel=0.04)
    assert ours["qarg-stochastic"] == pytest.approx([3311, 722, 2212], rel=0.01)
    assert ours["qarg-stochastic"][0] >= 0.95 * ours["bi"][0]

    assert result.daily.foresight_gain.mean() == pytest.approx(4630, abs=2)
    assert (result.daily.load_gain <= result.daily.foresight_gain + 1e-6).all()
    # A passive load's expected real-time bill is 0, so minus the bound is the expected gain.
    plans = result.plans.query("agent == 'bi'")
    assert len(plans) == 240
    assert (plans.upper_bound - plans.lower_bound < -1e-3 * plans.upper_bound).all()


def test_finland(shared):
    result = marketsim.compare(shared / "data/finland.toml", ["bi", "greedy", "hg"], workers=2)
    assert "bi is not a triple win: it is a loss for the grid;" in report_of(result)
    ours = wins(result)
    for agent, gain, reduction in [("bi", 475, -408), ("greedy", 293, -76), ("hg", 293, -114)]:
        assert ours[agent][0] == pytest.approx(gain, rel=0.01)
        assert ours[agent][1] == pytest.approx(reduction, abs=12)  # on other random draws
        assert abs(ours[agent][2]) < 1


def test_finland_with_qarg(shared):
    scenario = marketsim.load_scenario(shared / "data/finland.toml", {"replications": 1})
    ours = wins(marketsim.compare(scenario, ["qarg", "qarg-stochastic", "bi"]))
    assert 446 < ours["qarg"][0] < ours["bi"][0]
    assert ours["qarg"][1] < -300
    assert ours["qarg"][0] >= 0.9 * ours["bi"][0]
    assert ours["qarg-stochastic"][0] >= 0.98 * ours["bi"][0]


def test_finland_under_the_premium_rule(shared):
    changes = {"real_time.rule": "premium", "loads.fleet.shortfall": {"quadratic": 0.01}}
    scenario = marketsim.load_scenario(shared / "data/finland.toml", changes)
    assert wins(marketsim.compare(scenario, "bi"))["bi"] == pytest.approx([0.91, 87, 1.8], rel=0.06)


@pytest.mark.parametrize("name", ["denmark", "belgium"])
@pytest.mark.parametrize("shape", [{"slope": 2.4}, {"points": S_CURVE}])
def test_a_passive_replay_gives_back_the_recorded_prices(shared, name, shape):
    changes = {"real_time": {"rule": "replay", **shape}, "loads.fleet.energy": 100 / 3}
    scenario = marketsim.load_scenario(shared / f"data/{name}.toml", changes)
    ours = marketsim.run(scenario, agent="passive", record="summary").periods.set_index("time")
    recorded = pd.read_csv(shared / f"data/{name}.csv", dtype=str)
    recorded.index = pd.to_datetime(recorded.time, utc=True)
    assert len(ours) > 5000
    assert ours.rt_price.tolist() == list(map(float, recorded.rt_price[ours.index]))


def test_choosing_the_schedule_pays_in_denmark(shared):
    result = marketsim.compare(shared / "data/denmark.toml", "bidder", baseline="bi")
    assert result.comparison.set_index("metric").low["load_gain"] > 0


def test_belgium_runs_at_fifteen_minutes(shared):
    changes = {"clock.start": "2023-03-24", "clock.days": 4}
    result = marketsim.run(marketsim.load_scenario(shared / "data/belgium.toml", changes))
    assert len(result.periods) == 4 * 96 - 4
    assert account(result).metered.max() == 12.5


@pytest.mark.parametrize(("name", "file"), [("paper", "finland"), ("realistic", "denmark")])
def test_bundled_series_match_the_markets_they_imitate(shared, name, file):
    real = pd.read_csv(shared / f"data/{file}.csv")
    scenario = marketsim.load_scenario(name, {"clock.days": 2000, "loads": []})
    periods = marketsim.run(scenario, record="summary").periods
    for column in ("da_price", "da_volume"):
        assert periods[column].mean() == pytest.approx(real[column].mean(), rel=0.05)
        assert periods[column].std() == pytest.approx(real[column].std(), rel=0.08)
        assert periods[column].autocorr() == pytest.approx(real[column].autocorr(), abs=0.02)
