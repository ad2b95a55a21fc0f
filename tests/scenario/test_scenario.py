from pathlib import Path

import pytest
from small_markets import SCENARIO, another_load, market, series, write_market

import marketsim
from marketsim import InputError, load_scenario
from marketsim._scenario.loading import bundled_scenarios


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("loads.fleet.enrgy", 5, "loads.fleet.enrgy: unknown key. Did you mean 'energy'?"),
        ("realtime.rule", "slope", "realtime: unknown key. Did you mean 'real_time'?"),
        ("loads.fleet.belief.history", 5, "belief.history: unknown key. Did you mean 'history_d"),
        ("days", 5, "days: unknown key here. It belongs at clock.days."),
        ("clock.seed", 5, "It belongs at seed, above the first table."),
        ("loads.flet.energy", 5, "Did you mean 'fleet'?"),
        ("clock", {"days": 2}, "clock.start: missing. Add it: the first local date"),
        ("clock.days", 0, "clock.days: should be greater than or equal to 1, not 0."),
        ("clock.days", 1.5, "clock.days: should be a whole number"),
        ("clock.days", True, "clock.days: expected a number"),
        ("clock.days", 10**9, "clock.days: should be less than or equal to 36600"),
        ("clock.start", "01/07/2024", "Write it like 2024-07-01."),
        ("clock.start", "0001-01-01", "from 1900 to 2200"),
        ("clock.step_minutes", 20, "clock.step_minutes: should be 60, 30, 15, 5 or 1, not 20."),
        ("clock.timezone", "Europe/Copenhagn", "such as 'Europe/Copenhagen'"),
        ("clock.timezone", "helsinki", "such as 'Europe/Helsinki'"),
        ("seed", -1, "seed: should be greater"),
        ("utilities.count", 0, "utilities.count: should be greater"),
        ("imbalance.std", -1, "imbalance.std: should be greater"),
        (
            "real_time.rule",
            "linear",
            "Choose from: proportional, premium, slope, curve, replay, merit-order.",
        ),
        ("real_time.slope", -1, "real_time.slope: should be greater"),
        ("real_time", {"rule": "slope"}, "needs a slope"),
        ("day_ahead.publication", "11:00", "after gate_closure"),
        ("day_ahead", {"price_cap": 1, "price_floor": 2}, "price_cap above price_floor"),
        ("data", {}, "data: give either file"),
        ("loads", {"name": "fleet"}, "Head each load with [[loads]]"),
        ("loads", [another_load("a"), another_load("a")], "loads.a.name: 'a' is taken"),
        ("loads", [another_load("a", count=2), another_load("a-2")], "'a-2' is taken"),
        ("loads.fleet.name", "operator", "'operator' is taken"),
        ("loads.fleet.name", " ", "loads (item 1).name: must be one line"),
        ("loads.fleet.energy", -1, "loads.fleet.energy: should be greater than or equal to 0"),
        ("loads.fleet.energy", float("nan"), "loads.fleet.energy: should be"),
        ("loads.fleet.energy", "150 MWh", "should be a plain number"),
        ("loads.fleet.max_power", 0, "more than 0 MW"),
        ("loads.fleet.window", "09:00-19:00", "give an opening and a closing time"),
        ("loads.fleet.window", ["09:00", "25:00"], "window (item 2): '25:00' is not a time"),
        ("loads.fleet.window", ["09:30", "12:00"], "splits a period"),
        ("loads.fleet.window", ["24:00", "03:00"], 'opens at "00:00"'),
        ("loads.fleet.schedule", "even", 'schedule: should be "flat", a list'),
        ("loads.fleet.schedule", [1, 2], "has 2 values, but the window has 4 periods"),
        ("loads.fleet.schedule", [1, -2, 3, 4], "schedule (item 2): should be greater"),
        ("loads.fleet.shortfall.quadratic", -1, "shortfall.quadratic: should be greater"),
        ("loads.fleet.belief", {"values": []}, "belief: give one or more values"),
        ("loads.fleet.belief", {"values": [1], "weights": [0]}, "at least one must be above 0"),
        ("loads.fleet.belief", {"weights": [1]}, "belief.values: missing"),
    ],
)
def test_a_bad_value_names_the_file_the_key_and_the_remedy(key, value, message):
    with pytest.raises(InputError) as refused:
        market({key: value})
    assert str(refused.value).startswith("market.toml: ")
    assert message in str(refused.value)


def test_all_faults_are_listed_at_once():
    with pytest.raises(InputError) as refused:
        market({"clock.days": 0}, energy=-1)
    assert len(str(refused.value).splitlines()) == 2


def test_invalid_toml_shows_the_line():
    Path("bad.toml").write_text(SCENARIO.replace("0.5", "0,5"))
    with pytest.raises(InputError, match=r"bad\.toml: not valid TOML(.|\n)*slope = 0,5"):
        load_scenario("bad.toml")


def test_an_unknown_scenario_offers_the_bundled_ones():
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        load_scenario("papr")
    with pytest.raises(InputError, match=r"Did you mean 'market\.toml'"):
        load_scenario(write_market().removesuffix(".toml"))
    with pytest.raises(InputError, match="a dict is not a scenario"):
        load_scenario({"seed": 1})


def test_a_time_zone_left_at_its_default_is_said():
    scenario = market({"clock": {"start": "2024-07-02", "days": 1}})
    assert marketsim.run(scenario).notes == [
        "clock.timezone is not set, so days and windows are in UTC."
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_scenario_reads_the_same_however_it_was_saved(encoding, newline):
    expected = market(name="flåde €")
    text = SCENARIO.replace("fleet", "flåde €").replace("\n", newline)
    Path("saved.toml").write_bytes(text.encode(encoding))
    assert load_scenario("saved.toml") == expected


def test_a_code_page_is_never_guessed_silently():
    write_market()
    Path("market.toml").write_bytes(SCENARIO.replace("fleet", "flåde").encode("cp1252"))
    assert "read as Windows-1252" in marketsim.run("market.toml").notes[0]
    Path("market.toml").write_bytes(SCENARIO.replace("fleet", "парк").encode("cp1251"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_scenario("market.toml")
    Path("market.toml").write_bytes(f"# парк\n{SCENARIO}".encode("cp1251"))
    assert marketsim.run("market.toml").notes == []


def test_other_spellings_of_the_same_scenario():
    expected = market()
    text = SCENARIO.replace("2024-07-01", '"2024-07-01"').replace("days = 3", 'days\u00a0= "3"')
    text = text.replace('"09:00", "13:00"', '"9:00", 13:00:00').replace("Europe", "europe")
    Path("other.toml").write_text(text, encoding="utf-8")
    assert load_scenario("other.toml") == expected


def test_overrides_leave_the_original_alone_and_reach_dotted_names():
    original = market(name="site.a")
    changed = load_scenario(original, {"loads.site.a.shortfall.linear": 7})
    assert (original.loads[0].shortfall.linear, changed.loads[0].shortfall.linear) == (200, 7)
    assert changed.loads[0].shortfall.quadratic == 1


def test_an_unvalidated_copy_is_checked_before_it_runs():
    with pytest.raises(InputError, match="replications"):
        marketsim.run(market().model_copy(update={"replications": 0}))


def test_a_slope_that_the_rule_ignores_is_said():
    notes = marketsim.run(market({"real_time.rule": "proportional"})).notes
    assert notes == ["real_time.slope is not used, because real_time.rule is 'proportional'."]
    unused, free = marketsim.run(market({"real_time.rule": "premium"})).notes
    assert unused == "real_time.slope is not used, because real_time.rule is 'premium'."
    assert free.startswith("Under premium, real-time energy is about free")


@pytest.mark.parametrize(("key", "limit"), [("price_cap", 60), ("price_floor", 0)])
def test_recorded_prices_must_be_within_the_stated_limits(key, limit):
    with pytest.raises(InputError, match=rf"day_ahead\.{key}: is {limit}, but da_price is"):
        marketsim.run(market({f"day_ahead.{key}": limit}, series()))


@pytest.mark.parametrize("name", list(bundled_scenarios()))
def test_bundled_scenarios_need_no_file_and_say_they_are_synthetic(name):
    Path(name).mkdir(parents=True)
    result = marketsim.run(load_scenario(name, {"clock.days": 2}))
    assert result.summary["synthetic"]
    assert "synthetic" in result.scenario.description
    assert "synthetic" in result.notes[0]


@pytest.mark.parametrize("step", [60, 15])
def test_synthetic_series_have_the_stated_statistics(step):
    changes = {
        "clock.days": 200,
        "clock.step_minutes": step,
        "data.synthetic.da_price": {
            "mean": [10] * 12 + [90] * 12,
            "std": 5,
            "autocorrelation": 0.7,
        },
        "data.synthetic.da_volume": {"mean": 1000},
        "loads": [],
    }
    periods = marketsim.run(load_scenario("paper", changes), record="summary").periods
    noise = periods.da_price - 10 - 80 * (periods.time.dt.hour >= 12)
    assert abs(noise.mean()) < 0.6
    assert noise.std() == pytest.approx(5, rel=0.06)
    assert noise.autocorr(60 // step) == pytest.approx(0.7, abs=0.04)
    assert set(periods.da_volume) == {1000 * step / 60}


@pytest.mark.parametrize("key", ["name", "energy", "max_power", "window", "shortfall"])
def test_a_required_key_takes_no_default_from_another(key):
    load = {name: value for name, value in another_load("a").items() if name != key}
    with pytest.raises(InputError, match=f"{key}: missing"):
        market({"loads": [load]})


TYPED = {
    "keys in capitals": lambda text: text.replace("[clock]", "[Clock]").replace("max_p", "Max-P"),
    "keywords in capitals": lambda text: text.replace('"slope"', '"Slope"').replace("flat", "Flat"),
    "a date in words": lambda text: text.replace("2024-07-01", '"1 July 2024"'),
    "a date with slashes": lambda text: text.replace("2024-07-01", '"2024/07/01"'),
    "a code fence": lambda text: f"```toml\n{text}```\n",
}


@pytest.mark.parametrize("habit", TYPED)
def test_a_scenario_reads_the_same_however_it_was_typed(habit):
    text = SCENARIO + 'schedule = "flat"\nsignal = { kind = "exact" }\n'
    Path("plain.toml").write_text(text)
    Path("typed.toml").write_text(TYPED[habit](text).replace("exact", "EXACT"))
    assert load_scenario("typed.toml") == load_scenario("plain.toml")


def test_the_keys_of_params_stay_as_typed_and_no_key_is_given_twice():
    Path("own.toml").write_text(SCENARIO + "params = { Max-Step = { A = 1 } }")
    assert load_scenario("own.toml").loads[0].params == {"Max-Step": {"A": 1}}
    Path("own.toml").write_text(SCENARIO + "Energy = 5")
    with pytest.raises(InputError, match="the key energy is given twice"):
        load_scenario("own.toml")
