"""The time and peak memory of a marketsim command: pass its arguments. Unix only."""

import os
import statistics
import subprocess
import sys
import time

REPEATS = 3


def measure(arguments: list[str]) -> tuple[float, float]:
    """Return the seconds of one command, and the peak megabytes of its largest process."""
    command, start = [sys.executable, "-m", "marketsim", *arguments], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: marketsim {' '.join(arguments)}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6


def repeated(arguments: list[str]) -> tuple[float, float]:
    """Return the median time of several runs, and their highest peak."""
    seconds, megabytes = zip(*(measure(arguments) for _ in range(REPEATS)), strict=True)
    return statistics.median(seconds), max(megabytes)


def main() -> None:
    seconds, megabytes = repeated(sys.argv[1:])
    print(f"marketsim {' '.join(sys.argv[1:])}")
    print(f"{seconds:.3g} s (median of {REPEATS}), {megabytes:.0f} MB at most")


if __name__ == "__main__":
    main()
