"""What is too large is refused before it is parsed or simulated."""

import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_markets import market, unit

import marketsim
from marketsim import InputError


def sparse(name, size):
    Path(name).touch()
    os.truncate(name, size)
    return name


def test_a_file_beyond_the_limit():
    huge = sparse("huge.csv", 10**9 + 1)
    scenario = market({"data.file": huge})
    for read in (marketsim.import_data, marketsim.calibrate, lambda _: marketsim.run(scenario)):
        with pytest.raises(InputError, match=r"huge\.csv holds more than 1,000 MB"):
            read(huge)
    with pytest.raises(InputError, match="more than 50 MB"):
        marketsim.load_scenario(sparse("huge.toml", 50 * 10**6 + 1))


def test_a_workbook_that_unpacks_beyond_the_limit():
    with zipfile.ZipFile("book.xlsx", "w") as book:
        book.writestr("xl/worksheets/sheet1.xml", "")
        book.filelist[0].file_size = 10**9 + 1
    with pytest.raises(InputError, match="more than 1,000 MB"):
        marketsim.import_data("book.xlsx")


def test_too_many_rows():
    frame = pd.DataFrame({"da_price": np.zeros(10**7 + 1, dtype=np.int8)})
    frame.to_parquet("long.parquet")
    Path("long.csv").write_bytes(b"0\n" * (10**7 + 100))
    for source in (frame, "long.parquet", "long.csv"):
        with pytest.raises(InputError, match="more than 10,000,000 rows"):
            marketsim.import_data(source)


CENTURY = {"clock.days": 36_600, "clock.step_minutes": 15}
FARMS = [unit(f"farm{n}", kind="wind", capacity=1, count=100_000) for n in range(10)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"clock.days": 36_601}, "clock.days: should be less than or equal to 36600"),
        ({**CENTURY, "replications": 300}, "1,054,080,000 periods, .* Lower clock.days or repl"),
        ({**CENTURY, "utilities.count": 30_000}, "bills in a replication .* 100,000,000,000"),
        ({"renewables": FARMS}, "1,000,001 units"),
    ],
)
def test_a_scenario_that_asks_too_much(changes, message):
    with pytest.raises(InputError, match=message):
        market(changes)


def test_ten_years_of_quarters_are_well_within_the_limits():
    changes = {"clock.days": 3653, "clock.step_minutes": 15, "utilities.count": 100_000}
    assert market({**changes, "replications": 1000}).clock.days == 3653
