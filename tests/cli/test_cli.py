import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from small_markets import series, slow, write_market

import marketsim

AGENT = """\
from marketsim import Agent

class Mine(Agent):
    def act(self, obs):
        return {}
"""
SWEEP = ["sweep", "market.toml", "--agents", "raises.py:Mine", "--vary"]


def test_run_prints_the_bills_and_writes_the_tables(cli):
    done = cli("run", write_market(), "--out", "out", "--set", "loads.fleet.energy=80")
    assert (done.returncode, done.stderr) == (0, "")
    assert all(word in done.stdout for word in ("fleet", "80.0", "EUR/day", "MWh/day", "operator"))
    assert list(pd.read_parquet("out/periods.parquet")) == [
        *("replication", "time", "da_price", "da_volume"),
        *("background_imbalance", "net_imbalance", "rt_price"),
        *("balancing_cost", "unserved_energy"),
    ]
    assert list(pd.read_parquet("out/ledger.parquet")) == [
        *("replication", "time", "participant", "scheduled", "metered", "activated"),
        *("da_bill", "rt_bill", "balancing_bill", "tariff_bill"),
        *("shortfall_cost", "production_cost", "stored_energy_cost", "lost_load_cost"),
    ]


def test_compare_prints_what_it_writes(cli):
    done = cli(
        *("compare", "realistic", "--agents", "bi, greedy", "--set", "clock.days=12"),
        *("--format", "csv", "--out", "out"),
    )
    table = pd.read_csv("out/comparison.csv")
    assert list(table) == ["agent", "metric", "mean", "low", "high", "verdict"]
    assert table.agent.tolist() == ["bi"] * 3 + ["greedy"] * 3
    for row in table.itertuples():
        assert f"{row.mean:,.0f}" in done.stdout
        assert f"{row.low:,.0f} to {row.high:,.0f}" in done.stdout
    assert all(word in done.stdout for word in ("MWh²", "EUR/day", "synthetic"))
    assert "bi is a triple win." in done.stdout
    assert "bi is a triple win." in Path("out/report.html").read_text(encoding="utf-8")


def test_set_takes_toml_or_plain_text(cli):
    settings = ["loads.fleet.agent=hg", 'loads.fleet.window=["22:00","02:00"]', "currency=DKK"]
    options = [word for setting in settings for word in ("--set", setting)]
    done = cli("run", write_market(), "--record", "summary", "--out", "out", *options)
    load = json.loads(Path("out/summary.json").read_text())["scenario"]["loads"][0]
    assert (load["agent"], load["window"]) == ("hg", ["22:00", "02:00"])
    assert "DKK/day" in done.stdout
    assert not Path("out/ledger.parquet").exists()


def test_names_are_not_markup(cli):
    assert "[/red]x" in cli("run", write_market(), "--set", "loads.fleet.name=[/red]x").stdout


@pytest.mark.parametrize("agent", [*slow("on_the_cli.py:Mine"), "on_the_cli:Mine"])
@pytest.mark.slow
def test_an_agent_in_the_working_folder_also_reaches_workers(cli, agent):
    Path("on_the_cli.py").write_text(AGENT.format(99))
    done = cli("compare", write_market(), "--agents", agent, "--workers", 2)
    assert done.returncode == 0
    assert "12 actions were outside" in " ".join(done.stdout.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml"], "absent.toml: no such scenario"),
        (["run", "."], "Give the path of a readable file"),
        (["run", "data.csv"], "data.csv: not valid TOML"),
        (["run", "market.toml", "--set", "clock.dais=2"], "Did you mean 'days'?"),
        (["run", "market.toml", "--set", "clock.days"], "write KEY=VALUE"),
        (["run", "market.toml", "--set", "clock.days=99"], "within the data"),
        (["run", "market.toml", "--format", "xlsx"], "xlsx"),
        (["compare", "market.toml", "--agents", "bi,qrag"], "Did you mean 'qarg'?"),
        (["compare", "market.toml", "--agents", "bi", "--load", "x"], "no load is called 'x'"),
        (["compare", "market.toml", "--agents", "bi", "--set", "loads=[]"], "Add [[loads]]"),
        (["compare", "market.toml", "--agents", "bi", "--charts", "pdf"], "pdf"),
        ([*SWEEP, "clock.dais=1,2"], "Did you mean 'days'?"),
        ([*SWEEP, "seed="], "no values to try"),
        ([*SWEEP, "seed"], "no values to try"),
        ([*SWEEP, "seed=1,,2"], "a value is empty"),
        ([*SWEEP, "seed=1,2", "--vary", "seed=3"], "given twice"),
        ([*SWEEP, "seed=1,2", "--set", "seed=3"], "both --set and --vary"),
        ([*SWEEP, "loads.fleet.energy=1,000,2,000"], "without thousands separators"),
        ([*SWEEP, "clock.days=2,99"], "in the cell clock.days = 99"),
        (["reproduce", "market.toml", "--set", "loads.fleet.count=2"], "this scenario has 2"),
        (["reproduce", "market.toml", "--set", "loads.fleet.energy=0"], "more than 0 MWh"),
        (["reproduce", "market.toml", "--replications", "0"], "replications"),
        (["run", "market.toml", "--agent", "nan.py:Mine"], "'nan.py:Mine' of load 'fleet'"),
        (["run", "market.toml", "--agent", "raises.py:Mine"], "raises.py, line 5: return 1 / 0"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, arguments, message):
    write_market()
    Path("nan.py").write_text(AGENT.format("float('nan')"))
    Path("raises.py").write_text(AGENT.format("1 / 0"))
    done = cli(*arguments, "--out", "out")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("out", "message"), [(".", "not written by"), ("data.csv", "not a folder")]
)
def test_the_destination_is_checked_before_the_run(cli, out, message):
    Path("raises.py").write_text(AGENT.format("1 / 0"))
    Path("summary.json").write_text("mine")
    done = cli("run", write_market(), "--agent", "raises.py:Mine", "--out", out)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.mark.parametrize("name", ["report.html", "chart-load_gain.svg"])
def test_so_are_the_report_and_the_charts(cli, name):
    Path("raises.py").write_text(AGENT.format("1 / 0"))
    Path(name).write_text("mine")
    command = ["compare", write_market(), "--agents", "raises.py:Mine", "--charts", "svg"]
    assert f"{name} was not written by" in cli(*command, "--out", ".").stderr
    assert "Add --out" in cli(*command).stderr


def test_a_tilde_is_the_home_folder(cli, monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert cli("run", write_market(), "--out=~/out").returncode == 0
    assert Path("home/out/summary.json").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("stop", [*slow("kill", "terminate"), "ctrl-c"])
@pytest.mark.slow
def test_workers_stop_with_the_command(stop):
    Path("slow.py").write_text(
        "import time\n" + AGENT.format("print('acting', flush=True) or time.sleep(90)")
    )
    Path("scratch").mkdir()
    command = [sys.executable, "-m", "marketsim", "compare", write_market(), "--workers", "2"]
    with subprocess.Popen(
        [*command, "--agents", "slow.py:Mine", "--set", "replications=6"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(Path("scratch").absolute())},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert "acting" in process.stdout.readline()
        assert process.stdout.readline()
        if stop != "ctrl-c":
            getattr(process, stop)()
        else:
            os.killpg(process.pid, signal.SIGINT)
        # The pipes close only when every worker has gone.
        _, errors = process.communicate(timeout=60)
    assert process.returncode == {"kill": -9, "terminate": 143, "ctrl-c": 130}[stop]
    assert "Traceback" not in errors
    assert stop == "kill" or not list(Path("scratch").iterdir())


@pytest.mark.slow
def test_an_agent_that_wants_the_keyboard_is_told_how_to_get_it(cli):
    Path("ask.py").write_text(AGENT.format("float(input())"))
    done = cli("compare", write_market(), "--agents", "ask.py:Mine", "--workers", 2)
    assert (done.returncode, "add --workers 1" in done.stderr) == (2, True)


@pytest.mark.slow
def test_workers_end_in_good_order_so_what_agents_print_arrives():
    Path("chat.py").write_text(AGENT.format("print('acting') or 0"))
    command = [sys.executable, "-m", "marketsim", "compare", write_market(), "--workers", "2"]
    environment = {key: os.environ[key] for key in os.environ.keys() - {"PYTHONUNBUFFERED"}}
    printed = subprocess.check_output([*command, "--agents", "chat.py:Mine"], env=environment)
    assert printed.count(b"acting") == 2 * 12  # with the signal on time, and late


def test_short_history_is_said(cli):
    assert "Too little history" in cli("run", write_market(series("2024-07-01"))).stdout


def test_list_and_version(cli):
    assert all(name in cli("list").stdout for name in ("paper", "realistic", "qarg", "passive"))
    assert cli("--version").stdout == f"marketsim {marketsim.__version__}\n"


def test_help_does_not_import_the_numerical_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "marketsim", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.slow
def test_an_ascii_terminal_gets_the_table_too():
    command = [sys.executable, "-m", "marketsim", "compare", write_market(), "--agents", "hg"]
    command += ["--no-late-signal", "--workers", "1"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    assert "EUR/day" in done.stdout


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "marketsim", "run", write_market()]
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True, env=environment)
    os.write(terminal, b".")
    shown = os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert b"Simulating" in shown
