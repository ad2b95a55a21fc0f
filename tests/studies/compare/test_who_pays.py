"""The split of the gain, everyone's bills, and the days behind them."""

import numpy as np
import pytest
from small_markets import another_load, market, series

import marketsim

PARTS = ["gain_from_moving", "gain_from_balancing", "gain_from_shortfall"]


class Fixed(marketsim.Agent):
    def __init__(self, *energies):
        self.energies = energies

    def act(self, obs):
        return self.energies[obs.period]


def breakdown(result):
    return result.breakdown.set_index("metric")["mean"]


def two_hours(changes=None):
    """20 MWh are scheduled at 40 EUR with m = −10, then 20 at 60 EUR with m = 30."""
    late = series().time.dt.hour % 2
    data = series().assign(da_price=40 + 20 * late, imbalance=40 * late - 10, da_volume=400)
    return market(changes, data, window=["10:00", "12:00"], energy=40)


def test_the_split_worked_by_hand():
    # δ is 5 and −8. So 3 MWh go unmet, which the schedule had bought at 50 on average.
    found = breakdown(marketsim.compare(two_hours(), [Fixed(25, 12)]))
    moving, balancing = -(5 * 40 - 8 * 60) - 3 * 50, -(5 * 0.5 * -5 - 8 * 0.5 * 22)
    assert found[PARTS].tolist() == pytest.approx([moving, balancing, 3 * 50 - (3 * 200 + 3**2)])
    assert found["unmet_energy"] == pytest.approx(3)
    utilities = -(-10 * 0.5 * 5 + 30 * 0.5 * -8)
    assert found["operator_saving"] == pytest.approx(-(moving + 150 + balancing + utilities))


def test_taking_nothing_moves_nothing():
    scenario = market(schedule=[0, 10, 20, 30], max_power=30)
    found = breakdown(marketsim.compare(scenario, [Fixed(0, 0, 0, 0)]))
    assert found["gain_from_moving"] == pytest.approx(0, abs=1e-9)
    assert found["unmet_energy"] == 60


def test_under_the_premium_rule_no_hour_is_cheaper():
    result = marketsim.compare(two_hours({"real_time.rule": "premium"}), [Fixed(25, 15)])
    by_hand = -(5 * 40 * -5 - 5 * 60 * 25) / 400
    assert breakdown(result)[PARTS].tolist() == pytest.approx([0, by_hand, 0])


@pytest.mark.parametrize("rule", ["slope", "proportional", "premium"])
@pytest.mark.parametrize("studied", [None, "a", ["a-2", "night"]])
def test_everything_adds_up_and_matches_the_ledger(rule, studied):
    loads = [
        another_load("a", count=2, agent="greedy", shortfall={"linear": 45}),
        another_load("night", agent="bi", window=["22:00", "03:00"], energy=120),
    ]
    changes = {"loads": loads, "real_time.rule": rule, "replications": 3, "imbalance.std": 30}
    result = marketsim.compare(
        market(changes), "bi", loads=studied, record="full", late_signal=False
    )
    wins, found = result.comparison.set_index("metric")["mean"], breakdown(result)
    assert found[PARTS].sum() == pytest.approx(wins["load_gain"], abs=1e-8)
    assert result.daily[wins.index].mean().tolist() == pytest.approx(wins.tolist())

    ledger = result.ledger.eval("cost = da_bill + rt_bill + shortfall_cost")
    cost = ledger.pivot_table("cost", ["participant", "replication"], "agent", "sum")
    saving = (cost["passive"] - cost["bi"]) / 3
    ours = result.savings.set_index("participant")["mean"]
    assert ours.sum() == pytest.approx(found["system_saving"])
    # With no auction and fixed schedules, the only supply that changes is balancing energy.
    supply = result.periods.groupby("agent").balancing_cost.sum() / 9
    assert ours.pop("operator's supply") == pytest.approx(supply["passive"] - supply["bi"])
    assert ours.to_dict() == pytest.approx(saving.groupby("participant").mean().to_dict())
    assert ours[result.summary["loads"]].sum() == pytest.approx(wins["load_gain"])
    assert ours.filter(like="utility").sum() == pytest.approx(wins["utilities_saving"])
    assert ours["operator"] == found["operator_saving"]
    assert found["utilities_worse_off"] == np.mean(saving.filter(like="utility") < 0)
    chosen = result.participants[result.participants.participant.isin(result.summary["loads"])]
    unmet = chosen.groupby("agent").unmet_energy.sum() / 9
    assert found["unmet_energy"] == pytest.approx(unmet["bi"])
    assert result.summary["passive"]["unmet_energy"] == pytest.approx(unmet["passive"])


def test_each_loads_window_counts_on_its_own_day():
    day, night = another_load("day"), another_load("night", window=["22:00", "13:00"])
    apart = [
        market({"loads": loads, "real_time.slope": 0}) for loads in ([day], [night], [day, night])
    ]
    first, second, both = (marketsim.compare(each, "bi").daily.load_gain for each in apart)
    assert both.tolist() == pytest.approx((first + second).tolist())


def test_some_utilities_can_lose_while_all_together_win():
    changes = {"clock.days": 20, "utilities": {"count": 40, "std": 60}}
    result = marketsim.compare(marketsim.load_scenario("realistic", changes), "bi")
    assert result.comparison.verdict[2] == "win"
    assert 0.05 < breakdown(result)["utilities_worse_off"] < 0.5


def test_the_sample_days_are_the_ones_they_claim_to_be():
    scenario = market({"clock.days": 9}, series(days=12), window=["22:00", "03:00"])
    result = marketsim.compare(scenario, "bi,hg", record="full")
    gains = result.daily.query("agent == 'bi'").set_index("date").load_gain
    samples = result.samples.query("agent == 'hg'")
    for reason, gain in [("highest", gains.max()), ("lowest", gains.min())]:
        day = samples[samples["sample"].str.contains(reason)]
        assert gains[f"{day.time.iloc[0]:%Y-%m-%d}"] == gain
        assert day.scheduled.sum() == pytest.approx(60)
    ledger = result.ledger.query("agent == 'hg' and participant == 'fleet'").set_index("time")
    assert samples.metered.tolist() == ledger.metered[samples.time].tolist()
