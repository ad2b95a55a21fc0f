"""The peak memory of run and compare as a study grows tenfold, and over ten years. Unix only."""

import os
import subprocess
import sys
import tempfile

COMMANDS = {"run": ["--agent", "greedy"], "compare": ["--agents", "greedy", "--no-yardsticks"]}
BASE = {"clock.days": 60, "replications": 1, "utilities.count": 200}
GROWTHS = ({"clock.days": 600}, {"replications": 10})
TEN_YEARS = {"clock.days": 3653, "clock.step_minutes": 15, "utilities.count": 1000}


def peak(name: str, record: str, settings: dict[str, int]) -> float:
    """Return the most megabytes resident. With one worker, all happens in one process."""
    command = [sys.executable, "-m", "marketsim", name, "realistic", *COMMANDS[name]]
    command += [f"--set={key}={value}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as out:
        command += ["--record", record, "--workers", "1", "--out", out]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    print(f"From {BASE}")
    for name in COMMANDS:
        for record in ("summary", "full"):
            base = peak(name, record, BASE)
            print(f"{name} --record {record}: {base:.0f} MB", flush=True)
            for growth in GROWTHS:
                grown = peak(name, record, BASE | growth)
                print(f"  {growth}: {grown:.0f} MB, {grown / base:.2f} times", flush=True)
    print(f"With {TEN_YEARS}")
    for name in COMMANDS:
        print(f"{name} --record summary: {peak(name, 'summary', TEN_YEARS):.0f} MB", flush=True)


if __name__ == "__main__":
    main()
