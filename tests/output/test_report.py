"""The report's words, charts and files. `test_page.py` opens it in a browser."""

import html
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from small_markets import another_load, market, report_of, series

import marketsim
from marketsim._output.wording import number, span


def with_verdicts(*verdicts, system=(50, 20, 80)):
    scenario = market({"clock.days": 10}, series(days=12))
    result = marketsim.compare(scenario, "hg", yardsticks=False, late_signal=False)
    result.comparison["verdict"] = verdicts
    breakdown = result.breakdown
    breakdown.loc[breakdown.metric == "system_saving", ["mean", "low", "high"]] = system
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("verdicts", "sentence"),
    [
        (["win"] * 3, "hg is a triple win. The system saves 50.0 EUR/day."),
        (
            ["win", "loss", "win"],
            "hg is not a triple win: it is a loss for the grid; a win for the load and the "
            "utilities.",
        ),
        (
            ["win", "win", "not distinguishable"],
            "hg is not shown to be a triple win: it is a win for the load and the grid; not "
            "distinguishable from no change for the utilities.",
        ),
    ],
)
def test_the_verdict_in_plain_words(verdicts, sentence):
    assert sentence in with_verdicts(*verdicts)


@pytest.mark.parametrize(
    ("system", "ending"),
    [
        ((-50, -80, -20), "a loss to the system, whose cost rises by 50.0 EUR/day."),
        ((0, 0, 0), "only a transfer: the system saves nothing."),
        ((50, -20, 120), "may be only a transfer: the system is not shown to save."),
    ],
)
def test_a_triple_win_is_qualified_unless_the_system_saves(system, ending):
    assert f"hg is a triple win, but {ending}" in with_verdicts(*["win"] * 3, system=system)


def test_figures_never_hide_their_sign():
    assert [number(value) for value in (1234.5, 12.34, -0.00123, -1e-9)] == [
        *("1,234", "12.3", "-0.0012", "0.00")
    ]
    assert span(-0.004, 0.341, 2) == "-0.004 to 0.341"


def test_no_column_is_lost_on_a_narrow_terminal():
    result = marketsim.compare(market(), {"qarg-stochastic": "hg", "utilities_worse_off": "bi"})
    rows = [line.split() for line in str(result).splitlines() if line.startswith("qarg-sto")]
    # The wins and the system, the same when late, the shares, the breakdown, the system's parts.
    assert [len(row) - 1 for row in rows] == [3 + 1, 3 + 1, 2, 6, 4]
    assert rows[2][-1].endswith("%")
    assert report_of(result).count("%</span>") == 2 + 4  # utilities worse off, and the shares


def test_the_charts_show_the_tables():
    result = marketsim.compare(market({"clock.days": 10}, series(days=12)), "bi,hg")
    charts, gains = result.charts(), result.comparison.query("metric == 'load_gain'")
    axes = charts["load_gain"].axes[0]
    assert [bar.get_width() for bar in axes.patches] == gains["mean"].tolist()
    whiskers = [segment[:, 0].tolist() for segment in axes.collections[0].get_segments()]
    assert whiskers == gains[["low", "high"]].to_numpy().tolist()
    assert axes.get_xlabel() == "EUR/day, with 95% intervals"
    totals = [line.get_ydata()[-1] for line in charts["load_gain-so-far"].axes[0].lines[1:]]
    assert totals == pytest.approx(10 * gains["mean"])


@pytest.mark.parametrize(("format", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG")])
def test_charts_are_saved_for_papers(format, start):
    before = dict(matplotlib.rcParams)
    result = marketsim.compare(
        market({"clock.days": 1}), {"$x^$ <b> 電力": "hg"}, late_signal=False
    )
    result.save("out", charts=format, report=False)
    files = {path.stem: path.read_bytes() for path in Path("out").glob(f"*.{format}")}
    assert set(files) == {f"chart-{name}" for name in result.charts()}
    assert all(content.startswith(start) for content in files.values())
    if format == "svg":
        assert "$x^$ <b> 電力" in ElementTree.fromstring(files["chart-load_gain"]).itertext()
    assert dict(matplotlib.rcParams) == before
    result.save("out", report=False)
    assert not list(Path("out").glob("chart-*"))


def test_the_scenario_in_the_report_runs_again():
    changes = {"description": 'a "b" \\ </pre> é\x7f', "clock.days": 1}
    scenario = market(changes, agent="hg", params={"short_weight": 0.5}, schedule=[1, 2, 3, 4])
    (shown,) = re.findall("<pre>(.*?)</pre>", report_of(marketsim.compare(scenario, "hg")), re.S)
    assert marketsim.Scenario.model_validate(tomllib.loads(html.unescape(shown))) == scenario


@pytest.mark.parametrize(
    "changes",
    [
        {"utilities.count": 300, "loads.fleet.energy": 0, "imbalance.std": 0},
        {"loads": [another_load("a", count=3, window=["23:00", "23:00"])], "utilities.count": 1},
        {"clock.start": "2024-10-27", "loads.fleet.energy": 1e12, "loads.fleet.max_power": 1e12},
    ],
)
@pytest.mark.slow
def test_odd_markets_get_a_report(changes):
    scenario = marketsim.load_scenario("realistic", {"clock.days": 1, **changes})
    page = report_of(marketsim.compare(scenario, "greedy"))
    system = 2  # its bars and its running total
    assert page.count("<svg") == 13 + system + page.count('data-name="share_of')
    assert "with 95% intervals" not in page  # one day has none
    assert not re.search(r">[^<]*\b(nan|inf)\b", page)


def test_keys_beyond_the_axes_become_a_choice():
    vary = {"seed": [1], "real_time.slope": [3, 0.01], "currency": ["a", "b"]}
    vary["loads.fleet.count"] = [1, 2]
    charts = marketsim.sweep(market({"clock.days": 1}), "hg", vary).charts()
    assert [name for name in charts if name.startswith("map")] == ["map-1-1", "map-1-2"]
    assert charts["map-1-2"].get_suptitle() == "Verdicts on hg\nwith loads.fleet.count = 2"
    curve = charts["load_gain-4"].axes[0]
    assert (curve.get_xscale(), curve.get_ylabel()) == ("log", "currency/day")
    assert curve.lines[1].get_xdata().tolist() == [0.01, 3]


def test_a_notebook_gets_the_verdict_the_table_and_charts():
    shown = marketsim.compare(market(name="<i>"), "hg")._repr_html_()
    assert shown.index("No verdict on hg") < shown.index("<table") < shown.index("<svg")
    assert "&lt;i&gt;" in shown
    assert not re.search("<i>|<script|<body", shown)
    assert marketsim.compare(market(), "hg").charts()["load_gain"]._repr_png_()[0][1:4] == b"PNG"
    assert "Day-ahead" in marketsim.run(market())._repr_html_()


def test_matplotlib_is_loaded_only_for_charts():
    script = f"""
import sys, marketsim
result = marketsim.compare({str(Path(market().data.file).with_name("market.toml"))!r}, "hg")
print(result)
result.save("out", report=False)
sys.exit("matplotlib" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
