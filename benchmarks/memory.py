"""The peak memory of run and compare as a study grows tenfold, and over ten years. Unix only."""

import tempfile

from command import measure

COMMANDS = {"run": ["--agent", "greedy"], "compare": ["--agents", "greedy", "--no-yardsticks"]}
BASE = {"clock.days": 60, "replications": 1, "utilities.count": 200}
GROWTHS = ({"clock.days": 600}, {"replications": 10})
TEN_YEARS = {"clock.days": 3653, "clock.step_minutes": 15, "utilities.count": 1000}


def peak(name: str, record: str, settings: dict[str, int]) -> float:
    """Return the most megabytes resident. With one worker, all happens in one process."""
    arguments = [name, "realistic", *COMMANDS[name], "--record", record, "--workers", "1"]
    arguments += [f"--set={key}={value}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as out:
        return measure([*arguments, "--out", out])[1]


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
