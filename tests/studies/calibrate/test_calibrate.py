"""Calibration, against known parameters, other solvers and the real markets' published figures."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import lsq_linear
from scipy.signal import lfilter
from small_markets import S_CURVE

import marketsim
from marketsim import InputError


def generated(days=200, seed=0, mean=0.0, memory=0.0, spread=lambda m: 0.7 * m, step=60, **options):
    rng, count = np.random.default_rng(seed), days * 24 * 60 // step
    zone = options.get("zone", "Europe/Helsinki")
    time = pd.date_range("2024-01-01", periods=count, freq=f"{step}min", tz=zone)
    imbalance = mean + 40 * lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count))
    price = rng.normal(70, 30, count)
    noise = rng.normal(0, options.get("noise", 10), count)
    columns = {"da_price": price, "da_volume": 2000.0, "imbalance": imbalance}
    return pd.DataFrame({"time": time, **columns, "rt_price": price + spread(imbalance) + noise})


def calibrated(data, **options):
    data.to_csv("market.csv", index=False)
    return marketsim.calibrate("market.csv", **options)


@pytest.mark.parametrize("step", [60, 15])
def test_known_parameters_are_recovered(step):
    result = calibrated(generated(mean=-12, memory=0.6, step=step))
    scenario = result.scenario
    assert scenario.real_time.slope == pytest.approx(0.7, abs=0.01)
    assert scenario.imbalance.mean == pytest.approx(-12, abs=3)
    assert scenario.imbalance.std == pytest.approx(40, abs=1.5)
    assert scenario.imbalance.autocorrelation == pytest.approx(0.6, abs=0.03)
    assert (scenario.clock.timezone, scenario.clock.step_minutes) == ("Europe/Helsinki", step)
    assert result.warnings == []


def test_a_known_curve_is_recovered():
    curve = marketsim.PriceCurve(0, points=S_CURVE)
    result = calibrated(generated(spread=curve))
    along = np.linspace(-100, 100, 201)
    errors = marketsim.PriceCurve(0, points=result.points)(along) - curve(along)
    assert np.abs(errors).mean() < 2
    shares = result.fit.set_index("rule").explained
    assert shares.proportional < 0.1 < shares.slope < shares.curve


def test_a_simulated_market_gives_back_its_own_parameters():
    process = {"model": "autoregressive", "std": 60, "mean": 15, "autocorrelation": 0.5}
    scenario = marketsim.load_scenario("realistic", {"imbalance": process, "real_time.slope": 1.3})
    periods = marketsim.run(scenario, agent="passive", record="summary").periods
    result = calibrated(periods.rename(columns={"net_imbalance": "imbalance"}))
    assert result.slope == pytest.approx(1.3, abs=1e-9)
    assert result.process.iloc[0, 1:4].tolist() == pytest.approx([15, 60, 0.5], rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_the_curve_is_the_best_that_never_falls(seed):
    data = generated(30, seed, spread=lambda m: 30 * np.sin(m / 15) + m / 3)
    xs, spreads = np.transpose(calibrated(data).points)
    assert (np.diff(spreads) >= 0).all()
    steps = np.tril(np.ones((len(xs), len(xs)))).T
    basis = np.column_stack([np.interp(data.imbalance, xs, step) for step in steps])
    lowest = [-np.inf] + [0] * (len(xs) - 1)
    best = lsq_linear(basis, data.rt_price - data.da_price, (lowest, np.inf), method="bvls")
    np.testing.assert_allclose(spreads, best.x.cumsum(), atol=0.006)


def test_the_held_back_days_are_no_part_of_the_fit_that_they_test():
    data = generated(40, noise=0, zone="UTC")
    data.loc[720:, "rt_price"] += 0.7 * data.imbalance  # the last ten days have twice the slope
    result = calibrated(data)
    fit, held = result.fit.set_index("rule"), data[720:]
    assert fit.explained.slope == pytest.approx(0.75)
    assert fit.mean_error.slope == pytest.approx(0.7 * held.imbalance.abs().mean())
    papers = held.imbalance * (1.4 - held.da_price.abs() / 2000)
    assert fit.rms_error.proportional == pytest.approx(np.sqrt((papers**2).mean()))
    whole = np.linalg.lstsq(data[["imbalance"]], data.rt_price - data.da_price)[0][0]
    assert result.slope == pytest.approx(whole)


def test_each_broken_assumption_is_found_and_no_other():
    follows = generated().assign(da_price=lambda data: data.da_price + data.imbalance / 8)
    for place, data in enumerate([generated(mean=5), generated(memory=0.2), follows]):
        verdicts = calibrated(data).assumptions.verdict.tolist()
        assert verdicts == ["rejected" if at == place else "not rejected" for at in range(3)]


def test_true_assumptions_are_rejected_about_one_time_in_twenty():
    from marketsim._studies.calibrate.process import assumptions_table

    rejected = []
    for seed in range(300):
        # A memory in both series would fool a test that took the periods to be independent.
        data = generated(40, seed, memory=0.8).assign(day=np.arange(40).repeat(24))
        data["da_price"] = generated(40, 1000 + seed, memory=0.9).imbalance
        rejected.append(assumptions_table(data).verdict == "rejected")
    mean, memory, price = np.mean(rejected, axis=0)
    assert (0.01 < mean < 0.09, memory, 0.01 < price < 0.09) == (True, 1, True)


def test_gaps_are_left_out_and_the_scenario_skips_their_days():
    data = generated(60, memory=0.6)
    data.loc[1240:1250, "da_price"] = np.nan
    data = data.drop(index=range(0, 700, 3))
    result = calibrated(data)
    known = data.dropna().imbalance.reindex(range(len(data) * 2))
    assert result.process.autocorrelation[0] == pytest.approx(known.autocorr())
    assert result._plots["checks"].value[1] == pytest.approx(known.autocorr(), abs=0.02)
    run = marketsim.run(result.scenario, agent="passive", record="summary")
    assert run.summary["skipped_days"] == ["2024-02-21", "2024-02-22"]


def test_a_turned_sign_is_warned_of_and_can_be_turned_back(cli):
    generated(30, spread=lambda m: -0.7 * m).to_csv("market.csv", index=False)
    done = cli("calibrate", "market.csv", "--out", "market.toml")
    assert "Warning: The price falls as the imbalance rises" in done.stdout
    assert "turned sign" in Path("market.html").read_text()
    assert marketsim.load_scenario("market.toml").real_time.slope == 0
    cli("import", "market.csv", "--sign", "imbalance=-1", "--out", "turned.csv")
    assert marketsim.calibrate("turned.csv").warnings == []


def test_a_spike_is_not_taken_for_a_turned_sign():
    data = generated(30)
    data.loc[data.imbalance.idxmin(), "rt_price"] = 50_000
    result = calibrated(data)
    assert result.slope < 0
    assert "Look in the chart for a spike" in result.warnings[0]


def test_a_price_that_ignores_the_imbalance_is_warned_of():
    assert "hardly follows" in str(calibrated(generated(30, spread=lambda m: 0.03 * m)))
    assert "hardly follows" in str(calibrated(generated(30, spread=lambda m: 0, noise=0)))


def test_the_scenario_is_commented_and_runs_wherever_its_folder_goes(cli):
    Path("a/data").mkdir(parents=True)
    generated(20).to_csv('a/data/<b> "1".csv', index=False)
    options = ["--currency", "GBP", "--holdout", "0.5", "--charts", "svg"]
    done = cli("calibrate", 'a/data/<b> "1".csv', "--out", "a/fits/x.toml", *options)
    assert "on the 10 days held back" in " ".join(done.stdout.split())
    shutil.move("a", "b")
    text, page = (Path(f"b/fits/x.{kind}").read_text() for kind in ("toml", "html"))
    assert "not a proven price impact" in text
    assert tomllib.loads(text)["currency"] == "GBP"
    assert (page.count("<svg"), len(list(Path("b/fits").glob("x-chart-*.svg")))) == (6, 6)
    assert "<b>" not in page
    drawn = ["--set", "real_time.rule=curve", "--set", "imbalance.model=autoregressive"]
    assert cli("run", "b/fits/x.toml").returncode == 0
    assert cli("run", "b/fits/x.toml", *drawn, "--agent", "greedy").returncode == 0


def test_an_edited_scenario_is_not_replaced():
    result = calibrated(generated(3))
    result.save("fits")
    result.save("fits/market.toml")
    path = Path("fits/market.toml")
    assert marketsim.load_scenario(path) == result.scenario
    path.write_text(edited := path.read_text().replace("energy = 150", "energy = 99"))
    with pytest.raises(InputError, match="will not be replaced"):
        result.save(path)
    assert path.read_text() == edited


def test_local_times_need_their_zone_and_pass_it_on():
    data = generated(3).assign(time=lambda data: data.time.dt.strftime("%d.%m.%Y %H:%M"))
    with pytest.raises(InputError, match=r"line 2: .* --timezone"):
        calibrated(data)
    scenario = calibrated(data, timezone="Europe/Oslo", day_first=True).scenario
    assert (scenario.data.timezone, scenario.data.day_first) == ("Europe/Oslo", True)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            generated(5).drop(columns="rt_price"),
            "no column 'rt_price'.*import the imbalance prices",
        ),
        (generated(5).assign(imbalance=0), "the imbalance is 0 in every period"),
        (generated(5).assign(rt_price=""), "no row has a value in each"),
        (generated(5).assign(da_volume=-1), "line 2: da_volume is negative"),
        (generated(1), "has one day"),
        (generated(5)[::2], "120 minutes apart"),
        (generated(5).drop(index=range(3, 120, 24)), "no local day is complete"),
        (pd.concat([generated(5), generated(1)]), "line 122: a duplicate"),
    ],
)
def test_data_that_cannot_be_fitted_is_refused(cli, data, message):
    with pytest.raises(InputError, match=message):
        calibrated(data)
    assert cli("calibrate", "market.csv", "--out", "market.toml").returncode == 2
    assert [path.name for path in Path().iterdir()] == ["market.csv"]


@pytest.mark.parametrize(
    ("name", "slope", "std", "memory", "explained"),
    [("denmark", 0.46, 93.7, 0.45, [0.07, 0.41]), ("belgium", 2.38, 41.6, 0.63, [0.02, 0.47])],
)
def test_the_real_markets(shared, name, slope, std, memory, explained):
    result = marketsim.calibrate(shared / "data" / f"{name}.csv")
    assert round(result.slope, 2) == round(result.scenario.real_time.slope, 2) == slope
    assert result.process["std"][0] == pytest.approx(std, abs=0.05)
    assert result.process.autocorrelation[0] == pytest.approx(memory, abs=0.005)
    assert result.fit.explained_in_sample[:2].round(2).tolist() == explained
    assert result.warnings == []
