"""A DataFrame as a scenario's data means the same as that data in a file."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_markets import market, report_of, series

import marketsim
from marketsim import AgentError, Data, InputError, load_results, load_scenario
from marketsim.envs import LoadEnv

STORED = Path(__file__).parents[1] / "stored"


def naive(frame):
    return frame.assign(time=frame.time.dt.tz_localize(None))


def twins(frame=None, changes=None, **fleet):
    """One market, with its data in a file and in a DataFrame."""
    frame = series() if frame is None else frame
    filed = market(changes, frame, **fleet)
    return filed, load_scenario(filed, {"data": frame})


SHAPES = {
    "a column": lambda it: it,
    "an index": lambda it: it.set_index("time"),
    "an unnamed index": lambda it: it.set_index("time").rename_axis(None),
    "an index of another name": lambda it: it.set_index("time").rename_axis("HourUTC"),
    "a column and an index": lambda it: it.set_index("time", drop=False),
    "two levels": lambda it: it.assign(zone="DK1").set_index(["zone", "time"]),
    "another zone": lambda it: it.set_index("time").tz_convert("Asia/Kolkata"),
    "naive times": naive,
    "a naive index": lambda it: naive(it).set_index("time"),
    "periods": lambda it: naive(it).set_index("time").to_period("h"),
    "shuffled": lambda it: it.sample(frac=1, random_state=1),
    "nullable": lambda it: it.convert_dtypes(),
    "arrow": lambda it: it.convert_dtypes(dtype_backend="pyarrow"),
    "float32": lambda it: it.astype(dict.fromkeys(it.columns[1:], "float32")),
    "text": lambda it: it.astype(str),
    "objects": lambda it: it.astype(object),
    "capitals": lambda it: it.rename(columns=str.upper),
    "more columns": lambda it: it.assign(a=[[1]] * len(it), b="x,\ny", c=np.nan, d=1j),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("start", "hours"), [("2024-03-30", 71), ("2024-10-26", 73)])
def test_any_shape_of_frame_runs_as_the_file_does_when_the_clocks_change(shape, start, hours):
    frame = series(pd.Timestamp(start) - pd.Timedelta(days=2))
    filed = market({"clock.start": start}, frame, agent="qarg")
    result = marketsim.run(load_scenario(filed, {"data": SHAPES[shape](frame)}))
    assert result.periods.da_price.tolist() == frame.da_price[48 : 48 + hours].tolist()
    assert result.ledger.equals(marketsim.run(filed).ledger)


def test_every_bit_of_a_number_arrives_and_is_written():
    frame = series().assign(imbalance=np.random.default_rng(0).normal(size=144) ** 9)
    frame["da_price"] = 1.234  # which in a file could be a thousand
    scenario = twins(frame)[1]
    scenario.to_toml("copy.toml")
    for source in (scenario, "copy.toml"):
        periods = marketsim.run(source).periods
        assert periods.background_imbalance.tolist() == frame.imbalance[48:120].tolist()
        assert set(periods.da_price) == {1.234}


def test_naive_times_are_read_in_the_stated_zone_or_else_with_a_note():
    filed, frame = market(), series()
    assert "without a UTC" in marketsim.run(market({"data": naive(frame)})).notes[0]
    utc = naive(frame.assign(time=frame.time.dt.tz_convert("UTC")))
    result = marketsim.run(market({"data": utc, "data.timezone": "UTC"}))
    assert result.notes == []
    assert result.periods.equals(marketsim.run(filed).periods)


def spoilt(value, column="da_price"):
    frame = series()
    return frame.assign(**{column: frame[column].mask(frame.index == 60, value)})


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (series().drop(60), "data.frame, row 60: a gap follows: no row for 2024-07-01 12:00"),
        (spoilt(np.nan), "data.frame, row 61: da_price is missing. Fill it in"),
        (spoilt(np.nan).convert_dtypes(), "row 61: da_price is missing"),
        (spoilt(np.inf), "row 61: da_price is 'inf'"),
        (spoilt(pd.NaT, "time"), "row 61: '' is not a time"),
        (series().drop(columns="time"), "no column 'time' among da_price"),
        (series().iloc[:, [0, 1, 1, 2, 3]], "several columns are called 'da_price'"),
        (series(step=15), "clock.step_minutes: is 60, but the rows of data.frame are 15"),
        (series()[:0], "Add a row for each period"),
        (pd.DataFrame(), "data.frame: has no columns"),
        (series().da_price, "data: should be a table.*or in Python a DataFrame"),
        ("data.csv", 'data: should be a table, like { file = "prices.csv" }'),
        ({"frame": "data.csv"}, "A path goes in file"),
        ({"file": series()}, "not a DataFrame. A DataFrame goes in frame"),
        ({"file": "data.csv", "frame": series()}, "Give only one"),
    ],
)
def test_a_fault_in_a_frame_names_its_place_and_the_remedy(frame, message):
    with pytest.raises(InputError, match=message):
        marketsim.run(market({"data": frame}))


@pytest.mark.parametrize("frame", [series().drop(60), spoilt(np.nan)])
def test_an_incomplete_day_can_be_skipped(frame):
    result = marketsim.run(market({"data": Data(frame=frame, skip_incomplete_days=True)}))
    assert result.summary["skipped_days"] == ["2024-07-01"]
    assert result.periods.da_price.tolist() == series().da_price[72:120].tolist()


@pytest.mark.parametrize("shape", ["a column", "an index", "arrow", "objects"])
def test_the_scenario_and_the_frame_leave_each_other_alone(shape):
    frame = SHAPES[shape](series())
    scenario = market({"data": frame})
    assert frame.equals(SHAPES[shape](series()))
    frame.iloc[:, -1] = 0.0
    imbalance = marketsim.run(scenario).periods.background_imbalance
    assert imbalance.tolist() == series().imbalance[48:120].tolist()


def test_frames_are_equal_by_their_cells():
    frame = series()
    seconds = frame.assign(time=frame.time.dt.as_unit("s"))
    for same in (frame.copy(), frame.set_index("time"), seconds):
        assert Data(frame=same) == Data(frame=frame)
    assert Data(frame=spoilt(1.0)) != Data(frame=frame)


def test_a_new_source_takes_the_place_of_the_old():
    filed, framed = twins()
    assert load_scenario(filed, {"data.frame": series()}) == framed
    assert load_scenario(framed, {"data.file": "data.csv"}) == filed
    assert load_scenario("realistic", {"data.frame": series()}).data == framed.data
    assert load_scenario("paper", {"data.file": None}) == load_scenario("paper")


@pytest.mark.parametrize(
    ("study", "table"),
    [
        (lambda it: marketsim.compare(it, "qarg", yardsticks=False), "daily"),
        (lambda it: marketsim.sweep(it, "qarg", {"seed": [1, 2]}, yardsticks=False), "daily"),
        (lambda it: marketsim.tournament("qarg", {"own": it}, yardsticks=False), "daily"),
        (lambda it: marketsim.trace(it, "qarg", beside="passive"), "steps"),
    ],
)
def test_every_study_takes_a_frame(study, table):
    filed, framed = twins(count=2, agent={"qarg": 0.5, "passive": 0.5})
    result = study(framed)
    assert getattr(result, table).equals(getattr(study(filed), table))
    result.save("out", report=False)
    assert load_results("out").scenario == framed


def test_an_environment_takes_a_frame():
    def steps(scenario):
        env = LoadEnv(scenario)
        first = env.reset(seed=0)[0].tolist()
        return first, [env.step(np.array([0.3], np.float32))[1] for _ in range(4)]

    filed, framed = twins()
    assert steps(framed) == steps(filed)


def test_a_sweep_over_frames_numbers_them():
    frames = [series(), series(seed=1)]
    result = marketsim.sweep(market(), "qarg", {"data": frames}, yardsticks=False)
    assert result.daily.data.unique().tolist() == ["DataFrame 1", "DataFrame 2"]
    alone = marketsim.compare(market(data=frames[1]), "qarg", yardsticks=False)
    assert result.daily.load_gain[3:].tolist() == alone.daily.load_gain.tolist()


@pytest.mark.slow
def test_workers_get_the_frame_and_the_shares():
    filed, framed = twins(None, {"replications": 2}, count=2, agent={"qarg": 0.5, "hg": 0.5})
    assert marketsim.run(framed, workers=2).ledger.equals(marketsim.run(filed).ledger)


class Fragile(marketsim.Agent):
    def act(self, obs):
        assert not Path("stop").exists()
        return obs.scheduled / 2


def test_a_study_resumes_with_the_same_frame_and_with_no_other():
    def study(frame, **options):
        scenario = market({"data": frame})
        return marketsim.compare(scenario, [Fragile], yardsticks=False, **options)

    out = marketsim.Output("out", report=False)
    Path("stop").touch()
    with pytest.raises(AgentError):
        study(series(), out=out)
    Path("stop").unlink()
    with pytest.raises(InputError, match="data"):
        study(spoilt(1.0), out=out, resume=True)
    assert study(series(), out=out, resume=True).daily.equals(study(series()).daily)


def test_a_result_keeps_the_hash_and_runs_again_once_it_has_the_frame():
    framed = twins()[1]
    result = marketsim.run(framed)
    framed.to_toml("copy.toml")
    written = hashlib.sha256(Path("copy.csv").read_bytes()).hexdigest()
    assert result.summary["data_sha256"] == written
    for use in (marketsim.run, lambda scenario: scenario.to_toml("other.toml")):
        with pytest.raises(InputError, match="Give the DataFrame again"):
            use(result.scenario)
    again = load_scenario(result.scenario, {"data.frame": series()})
    assert marketsim.run(again).ledger.equals(result.ledger)


def test_a_stored_result_with_a_frame_and_shares_opens_whole():
    """The folder was written once, and must never be regenerated."""
    result = load_results(STORED / "comparison-1-with-frame-and-shares")
    fleet, crowd, none = result.scenario.loads
    assert list(crowd.agent.items()) == [("passive", 0.75), ("greedy", 0.25)]
    assert (fleet.count, crowd.count, none.count) == (1, 4, 0)
    assert result.scenario.data.frame.sha256 == result.summary["data_sha256"]
    assert "passive = 0.75" in report_of(result)
    scenario = load_scenario(result.scenario, {"data.frame": series()})
    again = marketsim.compare(scenario, "greedy", loads="fleet", yardsticks=False)
    assert again.daily.load_gain.tolist() == pytest.approx(result.daily.load_gain.tolist())
