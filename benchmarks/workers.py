"""A sweep through the command line on one worker and on two, from start-up to the last file.

Unix only.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from command import measure

SWEEP = [
    *("sweep", "realistic", "--agents", "qarg,bi,greedy,hg"),
    *("--vary", "real_time.slope=0.05,0.2,0.46,1"),
    *("--vary", "loads.fleet.energy=100,150,200"),
]
REPLICATIONS, REPEATS = (1, 4), 3


def seconds(out: Path, workers: int, setting: str) -> float:
    return measure([*SWEEP, "--set", setting, "--workers", str(workers), "--out", str(out)])[0]


def files(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def main() -> None:
    print(f"marketsim {' '.join(SWEEP)}\nThe median of {REPEATS} alternating pairs")
    with tempfile.TemporaryDirectory() as scratch:
        one, two = Path(scratch, "one"), Path(scratch, "two")
        fixed = min(seconds(one, 1, "clock.days=1") for _ in range(2))  # the first fills caches
        print(f"A single day, which is mostly start-up and the report: {fixed:.1f} s")
        for setting in (f"replications={count}" for count in REPLICATIONS):
            pairs = [(seconds(one, 1, setting), seconds(two, 2, setting)) for _ in range(REPEATS)]
            if files(one) != files(two):
                sys.exit("The files differ.")
            alone, shared = map(statistics.median, zip(*pairs, strict=True))
            ratios = sorted(first / second for first, second in pairs)
            print(
                f"{setting}: {alone:.0f} s on one worker and {shared:.0f} s on two, "
                f"{statistics.median(ratios):.2f} times faster ({ratios[0]:.2f} to "
                f"{ratios[-1]:.2f}), with the same bytes",
                flush=True,
            )


if __name__ == "__main__":
    main()
