"""The CPU time and peak memory of reading a year of generated 15-minute offers. Unix only.

Each file has 30 offers for every period, which is over a million rows, and is read by a fresh
process. The time is that of `read_offers`, and the memory is the whole process's.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import marketsim
from marketsim._engine.prepare import prepare
from marketsim._markets.real_time.recorded_offers import read_offers

OFFERS = 30
ZONE = "Europe/Berlin"
FILES = ("utc.csv", "local-semicolons.csv", "utc-shuffled.csv")
SCENARIO = f"""\
[clock]
start = 2023-01-01
days = 365
timezone = "{ZONE}"
step_minutes = 15

[data]
file = "data.csv"

[utilities]
count = 1
"""


def write_files(folder: Path) -> None:
    rng = np.random.default_rng(0)
    starts = pd.date_range("2023-01-01", "2024-01-01", freq="15min", tz=ZONE)[:-1]
    utc, count = starts.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"), OFFERS * len(starts)
    data = pd.DataFrame({"time": utc, "da_price": 50, "da_volume": 1000, "imbalance": 0})
    data.to_csv(folder / "data.csv", index=False)
    (folder / "market.toml").write_text(SCENARIO, encoding="utf-8")
    offers = pd.DataFrame(
        {
            "time": utc.repeat(OFFERS),
            "direction": np.resize(np.repeat(["down", "up"], OFFERS // 2), count),
            "price": rng.normal(80, 300, count).round(2),
            "power": rng.integers(1, 50, count),
        }
    )
    offers.to_csv(folder / FILES[0], index=False)
    local = offers.assign(time=starts.strftime("%d.%m.%Y %H:%M").repeat(OFFERS))
    local.to_csv(folder / FILES[1], index=False, sep=";", decimal=",", lineterminator="\r\n")
    offers.sample(frac=1, random_state=0).to_csv(folder / FILES[2], index=False)


def read(file: Path) -> None:
    case = prepare(marketsim.load_scenario(file.with_name("market.toml")))
    start = time.process_time()
    offers = read_offers(file, case)
    seconds, unit = time.process_time() - start, 1 if sys.platform == "darwin" else 1024
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    size = file.stat().st_size / 1e6
    print(f"{file.stem:16} {len(offers.price):10,} {size:9.0f} {seconds:12.1f} {memory:8.0f}")


def main() -> None:
    print("file                   rows  input MB  CPU seconds  peak MB", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak memory, so the files are written by another.
        for name in ("", *FILES):
            subprocess.run([sys.executable, __file__, Path(folder, name)], check=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        (write_files if (path := Path(sys.argv[1])).is_dir() else read)(path)
    else:
        main()
