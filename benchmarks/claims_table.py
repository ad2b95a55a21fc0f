"""Print the table of docs/paper.md from a folder that `marketsim reproduce --out` wrote."""

import math
import sys

import marketsim


def spell(value: float) -> str:
    if math.isnan(value):
        return "none"
    digits = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:z.{0 if value.is_integer() else digits}f}".replace("-", "−")


def main(folder: str) -> None:
    claims = marketsim.load_results(folder).claims
    rules = [rule for rule in claims["rule"].unique() if rule != "any"]
    print(f"| the paper's claim | our measure | {' | '.join(f'`{r}`' for r in rules)} | verdict |")
    print("|---" * (3 + len(rules)) + "|")
    keys = ["section", "claim", "measure", "verdict"]
    for (section, claim, measure, verdict), rows in claims.groupby(keys, sort=False):
        ours = [rows[rows["rule"].isin([rule, "any"])]["value"] for rule in rules]
        values = " | ".join(" / ".join(map(spell, each)) for each in ours)
        print(f"| {claim} ({section}) | {measure} | {values} | {verdict} |")


if __name__ == "__main__":
    main(sys.argv[1])
