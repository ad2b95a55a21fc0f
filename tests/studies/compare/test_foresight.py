"""Perfect foresight for every kind of unit and for owners, against other ways of finding it."""

import numpy as np
import pandas as pd
import pytest
from flexibilities import ONES, PERIODS, UNITS, every_plan, own_costs, switched_load
from lone_units import alone
from scipy.optimize import LinearConstraint, milp
from small_markets import S_CURVE, generator, market, seeds, series, slow, unit

import marketsim
from marketsim import PriceCurve
from marketsim._api.programs.operation import limits_of
from marketsim._studies.compare.foresight import bills, curves, least_cost
from marketsim._studies.compare.foresight.run import Run


@pytest.mark.parametrize("make", UNITS)
@pytest.mark.parametrize("seed", seeds(24, 4))
def test_it_is_the_best_of_all_plans_under_any_curve_and_its_hull_is_no_more(make, seed):
    rng = np.random.default_rng(seed)
    flexible, firsts = make(rng), [[0, 1, 2, 3, 4], [0, 2, 4]][seed % 2]
    plans = every_plan(flexible)
    costs, pieces = own_costs(flexible, plans), []
    limits = np.add.reduceat(limits_of(flexible), firsts, axis=1).T
    for energy, (least, most) in zip(np.add.reduceat(plans, firsts, axis=1).T, limits, strict=True):
        price, (imbalance, scheduled, partners) = rng.integers(-30, 80), rng.uniform(-3, 3, 3)
        points = zip([-4, -1, 1, 3], np.sort(rng.integers(-60, 60, 4)), strict=True)
        curve = PriceCurve(price, rng.choice([0, 2]), tuple(points), rng.choice([None, price]))
        deviation = energy - scheduled
        costs += deviation * curve.settle(imbalance + deviation, deviation + partners)
        pieces.append(bills.bill(curve, imbalance, scheduled, least, most, partners))
    settlement = np.searchsorted(firsts, np.arange(PERIODS), side="right") - 1
    unlimited, given = (-np.inf * ONES, np.inf * ONES), curves.Curves.of(pieces)
    run = Run([flexible], [None], 0 * settlement, *unlimited, 0, settlement, given)
    best, hull = least_cost.least_cost(run), least_cost._solved(run, least_cost._RELAXED)
    assert best.is_exact
    assert hull.costs.sum() - 1e-3 <= best.costs.sum() <= costs.min() + 1e-3
    if make is switched_load and flexible.commitment.min_running == 3:  # it has no other plans
        assert best.costs.sum() == pytest.approx(costs.min(), abs=1e-3)


class Model:
    """A dense MILP over one day's hours, written from the scenario's keys."""

    def __init__(self):
        self.columns, self.rows, self.size = [], [], 800

    def add(self, high, low=0.0, whole=False, count=24):
        """Return a row of the identity for each new variable."""
        start = len(self.columns)
        self.columns += [(*each, whole) for each in np.broadcast(low, high + np.zeros(count))]
        return np.eye(self.size)[start : start + count]

    def keep(self, low, rows, high):
        self.rows.append(LinearConstraint(rows, low, high))

    def least(self, cost):
        low, high, whole = np.array(self.columns + [(0, 0, 0)] * (self.size - len(self.columns))).T
        arguments = {"integrality": whole, "bounds": (low, high), "options": {"mip_rel_gap": 0}}
        return milp(cost, constraints=self.rows, **arguments).fun


DATA = series(seed=3).assign(
    rt_price=lambda it: it.da_price + 2 * it.imbalance, wind=lambda it: it.da_volume / 2500
)
DAY = DATA[48:72]
SO_FAR = np.tril(np.ones((24, 24)))
BATTERY = unit("it", power=10, capacity=20, efficiency=0.81, wear_cost=4, min_charge=0.1)
WIND = unit("wind", kind="wind", capacity=30, marginal_cost=3)
WIND |= {"forecast": {"column": "wind"}, "output": {"column": "wind"}}


def battery(model):
    intake, output, way = model.add(10), model.add(10), model.add(1, whole=True)
    model.keep(-10, intake - 10 * way, 0)
    model.keep(0, output + 10 * way, 10)
    model.keep(2 - 10, gained := SO_FAR @ (0.9 * intake - output / 0.9), 20 - 10)
    return intake - output, 4 * output.sum(0) - DAY.da_price.mean() * gained[-1]


def battery_with_tariff(model):
    energy, cost = battery(model)
    intake, peak = model.add(10), model.add(10, count=1)
    model.keep(0, np.vstack([intake - energy, peak - energy]), np.inf)
    return energy, cost + 7 * intake.sum(0) + 2 * (intake - energy).sum(0) + 150 * peak[0]


def tank(model):
    energy, outside, drawn = model.add(5), model.add(np.inf), np.arange(1, 25) * 6 / 4
    warmed = SO_FAR @ energy * 3 / 4
    model.keep(drawn - 2, warmed + outside, np.inf)
    model.keep(-np.inf, warmed - outside, drawn + 2)
    unheated = model.add(drawn[-1], drawn[-1], count=1)[0]
    return energy, 30 * outside.sum(0) - DAY.da_price.mean() * 4 / 3 * (warmed[-1] - unheated)


def cars(model):
    first = model.add(np.r_[[0] * 2, 2, [4] * 7, [0] * 14])
    second = model.add(np.r_[[0] * 6, [3] * 6, 0.75, [0] * 11])
    unmet = model.add(np.inf, count=2)
    model.keep([20, 15], np.array([first.sum(0), second.sum(0)]) + unmet, [20, 15])
    model.keep(0, first + second, 5)
    return first + second, 90 * unmet.sum(0)


def plant(model):
    output, on, start = model.add(20), model.add(1, whole=True), model.add(1)
    before = np.eye(24, k=-1)
    model.keep(0, np.vstack([output - 8 * on, 20 * on - output, start - on + before @ on]), np.inf)
    model.keep(-8, output - before @ output, 8)
    model.keep(-1, (SO_FAR - np.tril(SO_FAR, -3)) @ start - on, 0)
    return -output, 45 * output.sum(0) + 300 * start.sum(0)


def switched(model):
    energy = 25 * model.add(np.r_[[0] * 9, [1] * 4, [0] * 11], whole=True)
    unmet = model.add(60, count=1)
    model.keep(60, energy.sum(0) + unmet, 60)
    return energy, 200 * unmet[0]


def wind(model):
    output = model.add(30 * DAY.wind.to_numpy())
    return -output, 3 * output.sum(0)


def wind_and_battery(model):
    (stored, wear), (output, cost) = battery(model), wind(model)
    model.keep(-18, stored + output, 2)
    return stored + output, wear + cost


SESSIONS = pd.DataFrame(
    {
        "arrival": ["2024-07-01 02:30", "2024-07-01 06:00"],
        "departure": ["2024-07-01 10:00", "2024-07-01 12:15"],
        "energy_kwh": [20, 15],
        "power_kw": [4, 3],
    }
)
TANK = {"heat_capacity": 4, "heat_demand": 6, "comfort": [58, 62], "discomfort_cost": 30}
FLEET = unit("it", scale=1000, max_power=5, shortfall={"linear": 90})
LOAD = unit("it", energy=60, max_power=25, window=["09:00", "13:00"], shortfall={"linear": 200})
PLANT = generator("it", 20, 45, min_power=8, ramp=8, start_cost=300, min_up_hours=3)
TARIFF = {"tariff": {"import": 7, "export": 2, "peak": 150}}
OWNER = {
    "batteries": [BATTERY | {"name": "store", "owner": "it"}],
    "renewables": [WIND | {"owner": "it"}],
    "owners": [unit("it", import_limit=2, export_limit=18)],
}
CASES = {
    battery: {"batteries": [BATTERY]},
    battery_with_tariff: {"batteries": [BATTERY | TARIFF]},
    tank: {"heat_pumps": [unit("it", power=5, **TANK)]},
    cars: {"ev_fleets": [FLEET | {"sessions": SESSIONS}]},
    plant: {"generators": [PLANT]},
    switched: {"loads": [LOAD | {"min_power": 25}]},
    wind: {"renewables": [WIND | {"name": "it"}]},
    wind_and_battery: OWNER,
}


@pytest.fixture
def without_bi(monkeypatch):
    monkeypatch.setattr("marketsim._scenario.assignment.Lineup.within_reach", lambda *_: ())


@pytest.mark.parametrize("write", CASES)
def test_a_day_matches_a_milp_that_is_written_from_the_keys(write, without_bi):
    changes = {"loads": [], "clock.days": 1, "real_time": {"rule": "replay", "slope": 0}}
    scenario = market(changes | CASES[write], DATA)
    result = marketsim.compare(scenario, "passive", unit="it", record="full")
    ledger = result.ledger[result.ledger.participant.isin(result.summary["loads"])]
    scheduled = ledger.groupby("time").scheduled.sum().to_numpy()
    energy, own_cost = write(model := Model())
    least = model.least(DAY.rt_price.to_numpy() @ energy + own_cost)
    least += scheduled @ (DAY.da_price - DAY.rt_price)
    found = result.summary["passive"]["load_cost"] - result.daily.foresight_gain[0]
    assert found == pytest.approx(least, abs=0.005)
    assert "foresight_is_bound" not in result.summary


class Wild(marketsim.Agent):
    def act(self, obs):
        return obs.nearest(obs.rng.choice([-99, 0, 99, obs.rng.normal(0, 5)]))


class Myopic(marketsim.Agent):
    def act(self, obs):
        return obs.nearest(99 if obs.price_curve(obs.imbalance) < 45 else -99)


OUTAGES = {"outages": {"rate": 0.2, "mean_hours": 3}}
HARD = [
    *CASES.values(),
    OWNER | {"generators": [PLANT | {"name": "plant", "owner": "it"}]},
    {"generators": [PLANT | OUTAGES | TARIFF], "replications": 2},
    {"ev_fleets": [FLEET | {"sessions": {"cars": 5}}], "replications": 2},
    {"batteries": [BATTERY | {"self_discharge": 0.3, "end_value": 500}]},
    {"loads": [LOAD | TARIFF | {"window": ["22:00", "04:00"], "energy": {"mon": 20, "tue": 70}}]},
]
MARKETS = [
    {"rule": "slope", "slope": 0.5},
    {"rule": "replay", "points": S_CURVE, "settlement": "dual"},
]


@pytest.mark.parametrize("real_time", [MARKETS[0], *slow(MARKETS[1])], ids=["slope", "dual"])
@pytest.mark.parametrize("case", [*slow(*range(len(HARD) - 1)), len(HARD) - 1])
def test_no_agent_beats_it_and_the_parts_add_up(case, real_time, without_bi):
    scenario = market({"loads": [], "clock.days": 2, "real_time": real_time} | HARD[case], DATA)
    result = marketsim.compare(scenario, [Wild, Myopic], unit="it", late_signal=False)
    totals = result.daily.groupby("agent")[["load_gain", "foresight_gain"]].mean()
    assert (totals.load_gain <= totals.foresight_gain + 1e-6).all()
    parts = result.breakdown[result.breakdown.metric.str.startswith("gain_from")]
    assert parts.groupby("agent")["mean"].sum().tolist() == pytest.approx(totals.load_gain.tolist())


def test_one_unit_of_an_owner_has_the_room_that_the_others_leave(without_bi):
    changes = {"loads": [], "clock.days": 1, "real_time": {"rule": "replay", "slope": 0}}
    scenario = market(changes | OWNER | {"owners.it.export_limit": 30}, DATA)
    result = marketsim.compare(scenario, "passive", unit="store", record="full")
    others = result.ledger[result.ledger.participant == "wind"].metered.to_numpy()
    energy, own_cost = battery(model := Model())
    model.keep(-30 - others, energy, 2 - others)
    least = model.least(DAY.rt_price.to_numpy() @ energy + own_cost)
    assert result.daily.foresight_gain[0] == pytest.approx(-least, abs=0.005)


def test_a_long_run_gets_a_bound_that_is_near_and_is_called_one(without_bi, monkeypatch):
    scenario = alone("batteries", BATTERY, DATA, real_time=MARKETS[1], clock__days=1)
    exact = marketsim.compare(scenario, "passive", unit="it")
    monkeypatch.setattr(least_cost, "_SMALL", 0)
    bound = marketsim.compare(scenario, "passive", unit="it")
    assert 1 < bound.daily.foresight_gain.sum() / exact.daily.foresight_gain.sum() < 1.01
    for words in ("at most", "upper bound"):
        assert words in " ".join(str(bound).split())
        assert words not in " ".join(str(exact).split())


@pytest.mark.parametrize("case", [battery, *slow(tank)])
def test_a_long_run_with_peaks_gets_a_near_bound(case, without_bi, monkeypatch):
    ((group, (keys,)),) = CASES[case].items()
    data = series("2024-06-26", days=8)
    scenario = alone(group, keys | TARIFF, data, clock__start="2024-06-29", clock__days=4)
    exact = marketsim.compare(scenario, "passive").daily.foresight_gain.sum()
    monkeypatch.setattr(least_cost, "_LARGE", 0)
    result = marketsim.compare(scenario, "passive")
    assert (
        exact - 0.01 <= result.daily.foresight_gain.sum() < 1.3 * exact
    )  # its months last two days
    assert result.summary["foresight_is_bound"] == ["passive"]
