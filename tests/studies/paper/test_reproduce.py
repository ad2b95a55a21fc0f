"""The paper's experiments, on a small market. `make bench` runs them in full."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from marketsim.agents._solvers.problem import Problem
from scipy.signal import lfilter
from small_markets import market, series, write_market

import marketsim
from marketsim._base.statistics import interval
from marketsim._engine.prepare import prepare
from marketsim._studies.paper import settings, timing
from marketsim._studies.paper.findings import Finding, above, near, percent_above, signed, verdict
from marketsim._studies.paper.independence import checks_table

SHORT = {"clock.days": 10, "loads.fleet.window": ["09:00", "13:00"], "replications": 3}


@pytest.fixture(scope="module", autouse=True)
def _short_horizons():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timing, "_HORIZONS", (2, 4, 6, 8))
        patch.setattr(timing, "_WINDOWS", 2)
        patch.setattr(timing, "_MOST_KNOTS", 100)
        yield


@pytest.fixture(scope="module")
def result():
    return marketsim.reproduce(marketsim.load_scenario("paper", SHORT), workers=2)


def ours(result, claim, rule="premium", shortfall="0.01·s²"):
    claims = result.claims.set_index(["claim", "rule", "shortfall"])
    return claims.loc[claim, rule, shortfall]


@pytest.mark.slow
def test_it_runs_both_readings_and_three_shortfall_costs(result):
    assert result.summary["vary"] == {
        "rule": ["proportional", "premium"],
        "shortfall": ["36·s + 0.05·s²", "0.01·s²", "360·s + 0.5·s²"],
        "energy": [100, 125, 150, 175, 200],
    }
    assert len(result.comparison) == 2 * 3 * 5 * 4 * 3
    assert "3 replications are replaced by 1" in result.notes[-1]


@pytest.mark.slow
def test_our_values_follow_from_plain_comparisons(result):
    changes = {"real_time.rule": "premium", "loads.fleet.shortfall": {"quadratic": 0.01}}
    scenario = marketsim.load_scenario("paper", SHORT | changes | {"replications": 1})
    vary = {"loads.fleet.energy": [100, 125, 150, 175, 200]}
    plain = marketsim.sweep(scenario, "qarg,greedy", vary, record="full")
    means = plain.comparison.groupby(["metric", "agent"])["mean"].mean()
    periods = plain.periods[plain.periods.time.dt.hour.between(9, 12)].query("agent == 'qarg'")
    correlations = [
        rows.background_imbalance.corr(rows.net_imbalance - rows.background_imbalance)
        for _, rows in periods.groupby("loads.fleet.energy")
    ]
    gains = means["load_gain"]
    for claim, value in {
        "QARG beats Greedy with 95% confidence": gains["qarg"] - gains["greedy"],
        "QARG saves one utility 592.3 dollars": means["utilities_saving", "qarg"] / 10,
        "QARG cuts the mean squared imbalance by 10.7%, to 144.0 MWh²": 100
        * (1 - (periods.net_imbalance**2).mean() / (periods.background_imbalance**2).mean()),
        "QARG deviates against the imbalance": np.mean(correlations),
    }.items():
        assert ours(result, claim).value == pytest.approx(value)


@pytest.mark.slow
def test_drawn_imbalances_are_no_evidence_for_independence(result):
    assert set(result.claims.query("section == 'V-B'").verdict) == {"depends on the data"}


@pytest.mark.slow
def test_unpruned_bi_is_timed_until_its_knots_have_multiplied(result):
    rows = result.timings.query("rule == 'premium'").set_index(["planner", "periods"])
    knots = rows.knots["bi, unpruned"]
    assert (knots.pct_change().dropna() > 2).all()
    assert knots.index.max() < rows.loc["bi"].index.max()
    assert (rows.seconds > 0).all()


def test_a_plan_that_is_timed_is_never_a_shared_one():
    window = next(timing._windows(prepare(marketsim.load_scenario("paper", SHORT)), 2))
    assert Problem.of(window).fingerprint() is None


def test_growth_is_fitted_both_ways():
    periods = np.array([2, 4, 8, 10, 12])
    curves = {"square": 0.1 * periods**2, "tripling": 3.0**periods}
    timings = pd.concat(
        pd.DataFrame({"rule": "r", "planner": name, "periods": periods, "seconds": seconds})
        for name, seconds in curves.items()
    )
    growth = timing.growth_of(timings)["r"]
    assert (growth["square"]["power"], growth["tripling"]["factor"]) == pytest.approx((2, 3))


@pytest.mark.slow
def test_the_report_has_every_figure_and_claim_and_is_stored_whole(result):
    result.save("out", format="csv")
    page, again = Path("out/report.html").read_text("utf-8"), marketsim.load_results("out")
    figures = ["2a", "2b", "2c", "2d", "2e", "3a", "3b", "3c", "4a", "4b", "5", "6", "7", "8"]
    assert all(f'data-name="figure-{figure}' in page for figure in figures)
    assert all(claim.replace("'", "&#39;") in page for claim in result.claims.claim)
    assert page.index("triple win") < page.index("<svg") < page.index("The claims")
    assert isinstance(again, marketsim.ReproductionResult)
    for name in ("claims", "series", "checks", "decisions", "timings"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(result, name), check_exact=True)


@pytest.mark.slow
def test_the_docs_list_every_claim(result):
    page = (Path(__file__).parents[3] / "docs/paper.md").read_text(encoding="utf-8")
    assert all(f"| {claim} " in page for claim in result.claims.claim)


@pytest.mark.slow
def test_a_users_market_adds_its_own_rule_and_too_few_days_decide_nothing(cli):
    done = cli("reproduce", write_market(), "--set", "clock.days=1", "--workers", 1)
    assert (done.returncode, done.stderr) == (0, "")
    assert "QARG's triple win depends on more days." in done.stdout
    assert settings.rules(market()) == ["slope", "proportional", "premium"]


def test_a_listed_schedule_scales_with_the_energy():
    labels, cell = next(settings.cells(market(schedule=[6, 12, 18, 24])))
    assert (labels["energy"], cell.loads[0].schedule) == (40, (4, 8, 12, 16))


def test_the_checks_find_the_dependence_that_is_there():
    data = series(days=200)
    shocks = np.random.default_rng(0).normal(size=len(data))
    data["imbalance"] = lfilter([1], [1, -0.6], shocks)
    data["da_price"] = data.imbalance.shift(-3, fill_value=0)
    checks = checks_table(data, 1).set_index(["check", "hours"]).value
    assert checks["autocorrelation"][[0, 1, 2]].tolist() == pytest.approx([1, 0.6, 0.36], abs=0.03)
    assert checks["price"].idxmax() == 3
    assert checks["mean"][7] == pytest.approx(data.imbalance[data.time.dt.hour == 7].mean())


def test_the_interval_of_a_ratio_covers_it():
    rng = np.random.default_rng(0)
    base = rng.normal(10, 4, (1000, 90))
    daily = 1.5 * base + rng.normal(0, 5, base.shape)
    low, high = interval(np.array(list(map(percent_above, daily, base))))
    assert 0.93 <= np.mean((low <= 50) & (high >= 50)) <= 0.97
    assert np.isnan(percent_above(daily[0], base[0] - base[0].mean() + 0.01)).all()


@pytest.mark.parametrize(
    ("value", "margin", "outcome"),
    [
        *[(70, 1, "lower"), (76, 5, "yes"), (124, 5, "yes"), (130, 1, "higher")],
        *[(130, 9, "unclear"), (100, 150, "unclear"), (100, np.nan, "unclear")],
    ],
)
def test_an_amount_holds_within_a_quarter(value, margin, outcome):
    assert near(Finding("unclear", value, value - margin, value + margin), 100).outcome == outcome


def test_noise_decides_no_claim():
    noise = np.random.default_rng(0).normal(size=60)
    gain, nothing, loss = (noise - noise.mean() + mean for mean in (10, 0, -10))
    assert [signed(each, 1).outcome for each in (gain, nothing, loss)] == ["yes", "unclear", "no"]
    pairs = [(1.5 * gain, gain), (gain, loss), (loss, loss), (gain, nothing), (gain[:3], gain[:3])]
    assert [above(*pair, 50).outcome for pair in pairs] == [
        *("yes", "higher", "no", "unclear", "unclear")
    ]


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [
        ("yes yes yes yes", "holds"),
        ("no lower higher higher", "does not hold"),
        ("yes yes no no", "depends on the price formula"),
        ("yes no yes no", "depends on the shortfall cost"),
        ("yes no no no", "depends on the price formula and the shortfall cost"),
        ("lower higher no no", "depends on the price formula and the shortfall cost"),
        ("lower higher lower higher", "depends on the shortfall cost"),
        ("unclear unclear unclear unclear", "depends on more days"),
        ("yes unclear yes unclear", "depends on more days"),
        ("yes yes unclear unclear", "depends on the price formula"),
        ("no unclear unclear unclear", "depends on more days"),
        ("no unclear unclear lower", "does not hold where the days can tell"),
        ("yes unclear unclear no", "depends on the price formula"),
    ],
)
def test_the_verdict_names_what_decides_it(outcomes, expected):
    cells = [settings.Setting(rule, cost) for rule in "ab" for cost in "xy"]
    findings = [Finding(outcome, 0) for outcome in outcomes.split()]
    assert verdict(dict(zip(cells, findings, strict=True))) == expected
