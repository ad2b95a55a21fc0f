"""A sweep through the command line on one worker and on two, from start-up to the last file."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = [
    *("sweep", "realistic", "--agents", "qarg,bi,greedy,hg"),
    *("--vary", "real_time.slope=0.05,0.2,0.46,1"),
    *("--vary", "loads.fleet.energy=100,150,200"),
]


def timed(title: str, out: Path, workers: int, *options: str) -> float:
    """Print the processor time too: on a busy machine, the wall time says little."""
    command = [sys.executable, "-m", "marketsim", *SWEEP, *options]
    before, start = os.times(), time.perf_counter()
    subprocess.run(
        [*command, "--workers", str(workers), "--out", out], check=True, stdout=subprocess.DEVNULL
    )
    seconds, after = time.perf_counter() - start, os.times()
    busy = sum(after[2:4]) - sum(before[2:4])
    print(f"{title}: {seconds:.1f} s, and {busy:.1f} s of processor time", flush=True)
    return seconds


def files(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def main() -> None:
    """Any arguments are added to the sweep's, as in --set replications=4."""
    print(f"marketsim {' '.join(SWEEP + sys.argv[1:])}")
    with tempfile.TemporaryDirectory() as scratch:
        short, one, two = (Path(scratch, name) for name in ("short", "one", "two"))
        for title in ("One day, to fill the caches", "One day, mostly start-up and the report"):
            timed(title, short, 1, "--set", "clock.days=1")
        alone = timed("One worker", one, 1, *sys.argv[1:])
        shared = timed("Two workers", two, 2, *sys.argv[1:])
        print(f"Two workers are {alone / shared:.2f} times faster.")
        if files(one) != files(two):
            sys.exit("The files differ.")
        print(f"All {len(files(one))} files are the same, byte for byte.")


if __name__ == "__main__":
    main()
