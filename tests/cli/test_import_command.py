"""`marketsim import` on the command line: what it prints, and what it writes."""

import os
import shlex
from pathlib import Path

import exports
import pandas as pd
import pytest
from exports import assert_same, autumn, imported, truth, write


def downloads(data=None):
    data = truth("2024-10-10", "2024-10-30", 15) if data is None else data
    hourly = data.resample("h").mean()
    return [
        write(exports.entsoe_old_prices(hourly).replace("NO1", "BE"), "prices.csv"),
        write(exports.entsoe_old_load(data, area="BZN|BE"), "load.csv"),
        write(exports.elia(data), "elia.csv"),
    ]


@pytest.mark.slow
def test_two_commands_lead_from_downloads_to_a_run(cli):
    done = cli("import", *downloads(), "--zone", "BE", "--out", "my market/be.csv")
    printed = " ".join(done.stdout.split())
    for fact in [
        "prices.csv: ENTSO-E, old platform, zone BE Times are read in Europe/Brussels, day first.",
        "481 rows of 60 minutes repeated",
        "imbalance is System imbalance: 1,924 rows, 2024-10-10 to 2024-10-29",
        "MW to MWh per period; sign turned",
        "BE: 1,924 periods of 15 minutes From 2024-10-10 00:00+02:00 to 2024-10-29 23:45+01:00",
        "Prices are in EUR/MWh",
        "No column has a gap",
    ]:
        assert fact in printed
    assert cli(*shlex.split(done.stdout.splitlines()[-1])[2:]).returncode == 0
    assert "15 days from 2024-10-15" in cli("run", "my market/be.toml", "--agent", "greedy").stdout


def test_the_data_file_reads_back_exactly():
    data = autumn(zone="America/St_Johns") / 7
    imported(data).save("out.csv")
    assert Path("out.csv").read_text().splitlines()[1].startswith("2024-10-26T00:00:00-02:30,")
    back = pd.read_csv("out.csv", index_col=0)
    assert (abs(back.to_numpy() - data.to_numpy()) < 1e-11).all()
    assert_same(imported("out.csv", timezone="America/St_Johns"), data)


def test_every_option_reaches_the_import(cli):
    rows = [
        f"07/02/2024 00:{minute};{value};1,250"
        for minute, value in (("00", 4), (15, ""), (30, 8), (45, 4))
    ]
    write("\n".join(["At;Long;Spot", *rows, "07/02/2024 00:45;12;1,250"]))
    options = (
        "--column time=At --column imbalance=Long --column da_price=Spot --unit imbalance=MW "
        "--unit da_price=NOK --sign imbalance=-1 --timezone Asia/Tokyo --month-first --decimal , "
        "--fill imbalance=previous --prefer last --currency EUR --rate NOK=0.1 --step 15 "
        "--repeated-hour drop --out out.csv"
    )
    assert cli("import", "*.csv", *options.split()).returncode == 0
    found = pd.read_csv("out.csv")
    assert found.time[0] == "2024-07-02T00:00:00+09:00"
    assert (found.imbalance.tolist(), set(found.da_price)) == ([-1, -1, -2, -3], {0.125})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--zone", "FI"], "has no zone FI"),
        (["absent.csv"], "absent.csv: No such file"),
        (["--sign", "imbalance"], "write NAME=VALUE"),
        (["--currency", "EUR", "--rate", "NOK=0,1"], "with a decimal point"),
    ],
)
def test_nothing_is_written_on_failure(cli, options, message):
    files = downloads(autumn(step=15))
    assert cli("import", *files, "--out", "old.csv").returncode == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for out in ("old.csv", "new/be.csv"):
        done = cli("import", *files, *options, "--out", out)
        assert (done.returncode, message in done.stderr) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_different_file_is_replaced_only_on_request(cli):
    prices, load, balance = downloads(autumn(step=15))
    assert cli("import", prices, "--out", "be.csv").returncode == 0
    assert cli("import", prices, "--out", "be.csv").returncode == 0
    assert "Give --replace" in cli("import", load, "--out", "be.csv").stderr
    assert cli("import", load, "--out", "be.csv", "--replace").returncode == 0
    assert Path("be.csv").read_text().startswith("time,da_volume\n")
    assert (
        "is one of the inputs" in cli("import", "be.csv", "--out", "./be.csv", "--replace").stderr
    )
    assert "holds something else" in cli("import", load, "--out", balance).stderr
    assert "is not a file" in cli("import", load, "--out", ".").stderr
    assert Path(balance).read_text().startswith("DateTime")


def test_a_full_disk_leaves_the_earlier_file(cli, monkeypatch):
    def full(descriptor):
        raise OSError("No space left on device")

    prices, load, _ = downloads(autumn(step=15))
    cli("import", prices, "--out", "be.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    assert cli("import", load, "--out", "be.csv", "--replace").returncode == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
