"""Results that stream to a folder: the same as those in memory, without being held there."""

import gc
import pickle
import shutil
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from long_studies import files
from small_markets import generator, market

import marketsim
from marketsim import InputError, Output
from marketsim._engine.participants import Participants
from marketsim._output import table_files, table_files as streams
from marketsim._studies.common import study as sizes, tables
from marketsim._studies.run import run


@pytest.fixture
def small_pieces(monkeypatch):
    for module in (streams, table_files, tables):
        monkeypatch.setattr(module, "PIECE_ROWS", 100)


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_streamed_result_is_the_one_that_save_writes(format, small_pieces):
    study = (
        market({"replications": 2, "clock.days": 1}),
        "qarg",
        {"clock.timezone": ["UTC", "Europe/Oslo"]},
    )
    options = {"record": "full", "yardsticks": False}
    held = marketsim.sweep(*study, **options)
    held.save("saved", format=format, report=False)
    streamed = marketsim.sweep(*study, **options, out=Output("out", format=format, report=False))
    assert files("out") == files("saved")
    streamed.save("again", format=format, report=False)
    assert files("again") == files("saved")
    for name in ("ledger", "periods", "participants", "plans", "comparison"):
        pd.testing.assert_frame_equal(
            getattr(streamed, name), getattr(held, name), check_exact=True
        )


def test_duckdb_finds_the_totals_in_a_ledger_of_many_row_groups(small_pieces):
    result = marketsim.run(market({"replications": 2}), agent="hg", out="out")
    assert pq.read_metadata("out/ledger.parquet").num_row_groups == 8  # of 2 × 72 × 5 rows
    query = """SELECT replication, participant, sum(rt_bill), count(DISTINCT time)
        FROM 'out/ledger.parquet' GROUP BY ALL"""
    with duckdb.connect() as database:
        found = {row[:2]: row[2:] for row in database.sql(query).fetchall()}
    assert len(found) == 10
    for row in result.participants.itertuples():
        assert found[row.replication, row.participant] == pytest.approx((row.rt_bill, 72))


def test_each_figure_of_a_plan_stays_in_its_column_whoever_returns_which():
    class Changeable(marketsim.Agent):
        def plan(self, window):
            return {"early": 1} if window.times[0].day == 1 else {f"of {window.energy:g}": 2}

        def act(self, obs):
            return 0

    vary = {"loads.fleet.energy": [10, 20]}
    plans = marketsim.sweep(market(), Changeable, vary, record="full").plans
    assert plans[["early", "of 10", "of 20"]].fillna(0).to_numpy().tolist() == [
        *([1, 0, 0], [0, 2, 0], [0, 2, 0]),
        *([1, 0, 0], [0, 0, 2], [0, 0, 2]),
    ]


@pytest.mark.parametrize(("key", "few", "many"), [("clock.days", 12, 36), ("replications", 4, 10)])
@pytest.mark.slow
def test_the_memory_does_not_follow_the_ledger(key, few, many, monkeypatch):
    """Even the shorter ledger has enough pieces to fill the buffers that they pass through."""
    for module in (streams, tables):
        monkeypatch.setattr(module, "PIECE_ROWS", 15_000)

    def peak(changes):
        changes = {"clock.days": 4, "utilities.count": 200, "loads": []} | changes
        tracemalloc.start()
        try:
            repr(marketsim.run(marketsim.load_scenario("realistic", changes), out="out"))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak({"clock.days": 1})  # the first call also imports and fills caches
    base = peak({key: few})
    growth = peak({key: many}) - base
    more_rows = pq.read_metadata("out/ledger.parquet").num_rows * (1 - few / many)
    assert growth < 0.5 * 48 * more_rows


@pytest.mark.parametrize("rule", ["slope", "merit-order"])
def test_a_finished_simulation_is_freed_without_the_garbage_collector(rule):
    def alive():
        return sum(type(each) is Participants for each in gc.get_objects())

    plant = generator("gas", 300, 60, agent="balancer")
    scenario = market({"real_time.rule": rule, "generators": [plant]})
    gc.collect()
    gc.disable()
    try:
        before = alive()
        marketsim.run(scenario)
        assert alive() == before
    finally:
        gc.enable()


def test_the_mean_square_is_that_of_the_whole_table_to_the_last_bit(monkeypatch):
    monkeypatch.setattr(run, "_AT_ONCE", 200)
    changes = {"clock.days": 37, "replications": 7, "loads": []}
    result = marketsim.run(marketsim.load_scenario("realistic", changes), record="summary")
    squares = result.periods.net_imbalance.to_numpy() ** 2
    assert result.summary["mean_squared_imbalance"]["net"] == np.mean(squares)


def test_a_table_that_was_not_read_in_time_is_never_another_results():
    first = marketsim.run(market(energy=10), out="out")
    copied, opened = pickle.loads(pickle.dumps(first)), marketsim.load_results("out")
    second = marketsim.run(market(energy=20), out="out")
    marketsim.run(market(energy=30), out="out")
    assert copied.ledger.equals(opened.ledger)
    with pytest.raises(InputError, match=r"ledger\.parquet has been moved or replaced"):
        _ = second.ledger


def test_a_loaded_result_outlives_its_folder_unless_it_is_lazy():
    marketsim.run(market(), out="out")
    whole, lazy = marketsim.load_results("out"), marketsim.load_results("out", lazy=True)
    assert lazy.periods.equals(whole.periods)
    shutil.rmtree("out")
    assert len(whole.ledger) == 360
    with pytest.raises(InputError, match="moved or replaced"):
        _ = lazy.ledger


def test_an_added_column_is_saved_though_it_is_empty_in_some_row_groups(small_pieces):
    result = marketsim.run(market())
    result.ledger["tag"] = pd.Series([None] * 150 + ["late"] * 50 + [None] * 160, dtype=object)
    result.save("out")
    assert pd.read_parquet("out/ledger.parquet").tag.count() == 50


def test_only_the_disk_limits_a_streamed_ledger(monkeypatch):
    monkeypatch.setattr(sizes, "_MOST_ROWS_IN_MEMORY", 100)
    with pytest.raises(InputError, match=r"360 rows.*out="):
        marketsim.run(market())
    assert len(marketsim.run(market(), out="out").ledger) == 360
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10_000))
    with pytest.raises(InputError, match=r"360 rows.*Make room"):
        marketsim.run(market(), out="other")
    assert not Path("other").exists()


@pytest.mark.parametrize(
    ("make", "message"),
    [(lambda: 3, "path of a folder"), (lambda: Output("out", format="xlsx"), "'parquet' or 'csv'")],
)
def test_a_bad_output_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        marketsim.run(market(), out=make())
