"""The time and peak memory of a marketsim command: pass its arguments. Unix only."""

import resource
import statistics
import subprocess
import sys
import time

REPEATS = 3


def main() -> None:
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        command = [sys.executable, "-m", "marketsim", *sys.argv[1:]]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(f"marketsim {' '.join(sys.argv[1:])}")
    print(f"{statistics.median(seconds):.3g} s (median of {REPEATS}), {megabytes:.0f} MB at most")


if __name__ == "__main__":
    main()
