"""The trace of each kind of unit, and of an owner."""

from pathlib import Path

import numpy as np
import pytest
from lone_units import STORE, WIND, Script, alone
from small_markets import another_load, flat, generator, market, series, unit

import marketsim
from marketsim._scenario.suites import SUITES

DAY = "2024-07-01"
COSTS = "da_bill + rt_bill + tariff_bill + shortfall_cost + production_cost + stored_energy_cost"


def traced(scenario, name, *actions, agent=None, **options):
    agent = agent or Script(actions)
    result = marketsim.trace(scenario, agent, unit=name, beside="passive", date=DAY, **options)
    text = " ".join(str(result).split())
    return result, result.steps[result.steps.agent != "passive"], text


def test_a_batterys_charge_wear_and_store_add_up_to_what_it_paid():
    scenario = alone("batteries", STORE | {"wear_cost": 2}, flat(), real_time__slope=0)
    result, own, text = traced(scenario, "store", 10, 10, -8.1, *[0] * 21)
    assert own.stored[:5].tolist() == pytest.approx([0, 9, 18, 9, 9])
    assert own.max_energy[:3].tolist() == pytest.approx([10, 10, 0])
    # It buys 11.9 MWh net at 50, wears by 16.20 and is left with 9 MWh that are worth 450.
    assert "Wear Store Total" in text
    assert "Script 11.90 0.00 595.00 16.20 -450.00 161.20" in text
    assert "Charge" in text
    assert "load" not in text
    assert "stored" in result.charts()


def test_a_generator_is_shown_by_its_output_its_state_and_its_profit():
    plant = generator("plant", 50, 30, min_power=20, ramp=25, start_cost=100)
    scenario = alone("generators", plant, flat(), real_time__slope=0)
    _, own, text = traced(scenario, "plant", -25, -50, -25, *[0] * 21)
    assert own.min_energy[:4].tolist() == [-25, -50, -50, -50]
    assert "Script earned 1,900 EUR" in text  # 100 MWh at 50 less 30, and one start
    assert "less than passive" in text
    assert "01:00 on 0.0 50.0 02:00 on 25.0 50.0 03:00 off" in text
    assert "Production includes starts" in text


def test_a_heat_pump_is_shown_by_its_temperature_and_its_discomfort():
    pump = unit("pump", power=9, heat_capacity=10, heat_demand=10, comfort=[19, 23])
    scenario = alone("heat_pumps", pump | {"discomfort_cost": 1}, flat())
    _, own, text = traced(scenario, "pump", 0)
    assert own.stored.tolist() == pytest.approx(21 - np.arange(24))
    assert own.shortfall_cost.sum() == pytest.approx(sum(range(23)))
    assert "°C" in text
    assert "Discomfort" in text


class FirstCarOnly(marketsim.Agent):
    def act(self, obs):
        limits = obs.status.sessions.limits()
        return limits * (np.arange(len(limits)) == 0)


def test_a_fleets_action_is_the_sum_over_its_sessions():
    rows = ["arrival,departure,energy_kwh,power_kw"]
    rows += [f"{DAY} 0{hour}:00,{DAY} 05:00,20,10" for hour in (1, 2)]
    Path("cars.csv").write_text("\n".join(rows))
    scenario = alone("ev_fleets", unit("cars", sessions="cars.csv", scale=1000))
    result, own, text = traced(scenario, "cars", agent=FirstCarOnly)
    assert own.plugged_in[:6].tolist() == [0, 1, 2, 2, 2, 0]
    assert own.remaining[:6].tolist() == pytest.approx([0, 20, 30, 20, 20, 0])
    assert own.action[:4].tolist() == own.metered[:4].tolist() == pytest.approx([0, 10, 10, 0])
    assert "Plugged in" in text
    assert {"plugged-in", "needed"} < result.charts().keys()


def test_a_tariff_is_shown_with_the_months_peak():
    scenario = market(data=flat(), tariff={"import": list(range(24)), "peak": 100})
    _, own, text = traced(scenario, "fleet", 10, 20, 5, 25)
    assert own.import_tariff.tolist() == [9, 10, 11, 12]
    assert own.peak.tolist() == [0, 10, 20, 20]
    assert own.tariff_bill.tolist() == [1090, 1200, 55, 800]
    assert "Tariff" in text


class Previewer(marketsim.Agent):
    """Charges once it has seen tomorrow."""

    seen = False

    def plan(self, window):
        self.seen = False

    def preview(self, tomorrow):
        self.seen = True

    def act(self, obs):
        return float(self.seen)


def test_the_adviser_is_handed_the_preview_at_the_same_time():
    scenario = alone("batteries", STORE)
    steps = marketsim.trace(scenario, Previewer, beside=Previewer, date=DAY).steps
    assert 0 < steps.action.sum() < 24
    assert steps.advice.equals(steps.action)


def test_an_owner_is_all_its_units_over_the_calendar_day():
    night = another_load("night", window=["22:00", "02:00"], owner="acme")
    owned = {"renewables": [WIND | {"owner": "acme"}], "batteries": [STORE | {"owner": "acme"}]}
    changes = {"loads": [night], "owners": [unit("acme", export_limit=30)], **owned}
    scenario = market(changes, series(days=7))
    result = marketsim.trace(scenario, "arbitrage", loads="acme", beside="droop", date="2024-07-02")
    own = result.steps.query("agent == 'arbitrage'")
    assert own.query("unit == 'night'").time.dt.hour.tolist() == [0, 1, 22, 23]
    assert own.groupby("time").metered.sum().min() >= -30 - 1e-9

    passive = {"loads.night.agent": "passive", "renewables.wind.agent": "passive"}
    ledger = marketsim.run(marketsim.load_scenario(scenario, passive)).ledger
    day = ledger[(ledger.time.dt.day == 2) & ledger.participant.isin(["night", "wind", "store"])]
    text = " ".join(str(result).split())
    assert f"arbitrage earned {-day.eval(COSTS).sum():,.0f} EUR" in text
    assert "passive runs wind" in text
    result.save("out", format="csv")
    assert str(marketsim.load_results("out")) == str(result)


def test_a_day_on_which_an_owners_units_all_rest_is_refused():
    scenario = market(owner="acme", window={"mon": ["09:00", "13:00"]})
    assert marketsim.trace(scenario, "passive", unit="acme", beside="hg").summary["date"] == DAY
    with pytest.raises(marketsim.InputError, match="no window of 'acme' opens then"):
        marketsim.trace(scenario, "passive", unit="acme", date="2024-07-02")


@pytest.mark.slow
@pytest.mark.parametrize("name", SUITES["suite-2"])
def test_bi_can_advise_on_every_kind_within_its_limits(name):
    scenario = marketsim.load_scenario(f"suite-2/{name}", {"clock.days": 2})
    result = marketsim.trace(scenario, "passive", date="2024-11-02")
    steps = result.steps.query("agent == 'passive'")
    assert steps.advice.between(steps.min_energy, steps.max_energy).all()
    assert not steps.advice.equals(steps.metered)
    assert name == "load" or "load" not in str(result)


def test_the_advice_for_a_fleet_draws_on_the_arrivals_of_earlier_days():
    scenario = alone("ev_fleets", unit("cars", sessions={"cars": 5}, scale=2000))
    steps = marketsim.trace(scenario, "bi", date="2024-07-03").steps
    assert steps.action.sum() > 0
    assert steps.advice.tolist() == pytest.approx(steps.action.tolist())


def test_the_adviser_previews_tomorrow_though_the_traced_agent_does_not():
    data = flat(price=[50] * 72 + [500] * 72)
    steps = marketsim.trace(alone("batteries", STORE, data), "passive", date=DAY).steps
    assert steps[steps.agent == "passive"].advice.iloc[-1] == pytest.approx(10)
