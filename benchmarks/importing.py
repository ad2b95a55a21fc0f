"""The time and peak memory of `marketsim import` on generated 15-minute exports. Unix only.

Three files in three layouts are joined: ENTSO-E's prices and load in local time, and Elia's
imbalances with UTC offsets, newest first.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from command import repeated

YEARS = (1, 2, 5, 10, 20)


def write_exports(folder: Path, years: int) -> None:
    zone, rng = "Europe/Brussels", np.random.default_rng(0)
    starts = pd.date_range("2005-01-01", f"{2005 + years}-01-01", freq="15min", tz=zone)[:-1]
    wall = starts.tz_localize(None)
    layout = "%d.%m.%Y %H:%M"
    spans = wall.strftime(layout) + " - " + (wall + pd.Timedelta("15min")).strftime(layout)

    def values(mean: float, spread: float, places: int) -> np.ndarray:
        return rng.normal(mean, spread, len(starts)).round(places)

    prices = {"MTU (CET/CEST)": spans, "Day-ahead Price [EUR/MWh]": values(80, 50, 2)}
    load = {
        "Time (CET/CEST)": spans,
        "Day-ahead Total Load Forecast [MW] - BZN|BE": values(9000, 900, 0),
        "Actual Total Load [MW] - BZN|BE": values(9000, 900, 0),
    }
    price = values(80, 150, 2)
    balance = {
        "DateTime": [start.isoformat() for start in starts],
        "Quality status": "Validated",
        "Resolution code": "PT15M",
        "Net regulation volume": values(0, 160, 3),
        "System imbalance": values(0, 160, 3),
        "Alpha": values(0, 2, 2),
        "Marginal incremental price": values(200, 50, 2),
        "Marginal decremental price": values(0, 50, 2),
        "Strategic reserve price": "",
        "Positive imbalance price": price,
        "Negative imbalance price": price,
    }
    for name, columns in ("prices", prices | {"Currency": "EUR", "BZN|BE": ""}), ("load", load):
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, quoting=1)
    pd.DataFrame(balance)[::-1].to_csv(
        folder / "balance.csv", index=False, sep=";", encoding="utf-8-sig", lineterminator="\r\n"
    )


def main() -> None:
    print("years    periods  input MB  seconds  peak MB")
    for years in YEARS:
        with tempfile.TemporaryDirectory() as folder:
            # A child starts with its parent's peak memory, so the files are written by another.
            subprocess.run([sys.executable, __file__, folder, str(years)], check=True)
            files, out = sorted(Path(folder).iterdir()), Path(folder, "be.csv")
            seconds, memory = repeated(["import", *map(str, files), "--out", str(out)])
            with out.open() as lines:
                periods = sum(1 for _ in lines) - 1
            size = sum(file.stat().st_size for file in files) / 1e6
        print(f"{years:5} {periods:10,} {size:9.0f} {seconds:8.1f} {memory:8.0f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        write_exports(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        main()
