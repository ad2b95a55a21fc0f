"""What the paper's experiments show: which claims hold, then the figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from marketsim._base.statistics import LOSS, UNCLEAR, WIN
from marketsim._output.assumptions import assumptions
from marketsim._output.blocks import Block, Cell, Group, Report, Table, Text, Verdict
from marketsim._output.shared_blocks import closing, notes, setting
from marketsim._output.wording import listing, number, percent, places, span
from marketsim._studies.sweep.result import SweepResult
from .figures import agent_figures, data_figures, time_figure

_PAPER = (
    "The paper is S. Wang, S. Bi and Y.-J. A. Zhang, “Demand Response Management for Profit "
    "Maximizing Energy Loads in Real-Time Electricity Market”, IEEE Transactions on Power Systems, "
    "2018, doi:10.1109/TPWRS.2018.2827401."
)
_SETTINGS = (
    "The paper's real-time price can be read as λ + λ·x/d (proportional) or as λ·x/d (premium), "
    "for a day-ahead price λ and volume d and an imbalance x. It never gives the cost of s MWh "
    "left unmet. So each claim is tested under each price formula and shortfall cost, on means "
    "over the five energies E. The paper's amounts are in dollars, and are not converted. A ratio "
    "to something that is not clearly positive has no value. If one shortfall cost gives too "
    "much and another too little, the claim depends on that cost. A setting is unclear if its "
    "95% interval leaves the claim open."
)
_CLAIM = ["section", "claim", "measure", "test", "verdict"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReproductionResult(SweepResult):
    """The paper's experiments: a sweep over `rule`, `shortfall` and `energy`, and its claims."""

    _KIND = "reproduction"

    claims: pd.DataFrame
    """Each of the paper's claims beside our value in each setting, with the verdict."""
    series: pd.DataFrame
    """Figure 2: the data."""
    checks: pd.DataFrame
    """Figure 3: the imbalance's correlations, and its mean by hour."""
    decisions: pd.DataFrame
    """Figure 4: QARG's deviations on three days."""
    timings: pd.DataFrame
    """Figure 8: the time of one plan."""

    def _overview(self) -> list[Block]:
        """Return what a terminal or a notebook shows: the claims, with the range of our values."""
        rows = []
        for (_, claim, measure, _, verdict), found in self.claims.groupby(_CLAIM, sort=False):
            ends = dict.fromkeys(map(_ours, [found["value"].min(), found["value"].max()]))
            missing = int(found["value"].isna().sum())
            gaps = f"; none in {missing} of {len(found)} settings"
            ours = Cell(" to ".join(ends), f"{measure}{gaps if 0 < missing < len(found) else ''}")
            rows.append([Cell(str(claim)), ours, Cell(str(verdict))])
        table = Table([Cell("The paper's claim"), Cell("Ours"), Cell("Verdict")], rows, labels=3)
        key = "Our values range over the price formulas and shortfall costs. The report has each."
        heading = [*setting(self.summary), *_verdicts(self.claims), *assumptions(self.summary)]
        return [*heading, table, Text(key, "quiet"), *notes(self.summary)]

    def _report(self) -> Report:
        summary, vary = self.summary, self.summary["vary"]
        tried = {name.capitalize(): "; ".join(vary[name]) for name in ("rule", "shortfall")}
        tried["Energy, MWh"] = "; ".join(f"{energy:g}" for energy in vary["energy"])
        blocks = [
            *_verdicts(self.claims),
            *assumptions(summary),
            *setting(summary),
            Text(_PAPER, "quiet"),
            *notes(summary),
            *data_figures(summary, self.series, self.checks),
            agent_figures(summary, self.comparison, self.decisions),
            time_figure(summary, self.timings),
            Group("The claims", [Text(_SETTINGS, "quiet"), _claims_table(self)]),
            *closing(summary, tried),
        ]
        return Report("Do the paper's claims hold?", blocks)


def _verdicts(claims: pd.DataFrame) -> Iterator[Verdict]:
    triple = claims[claims["claim"] == claims["claim"].iloc[0]]
    verdict, won = triple["verdict"].iloc[0], triple[triple["outcome"] == "yes"]
    where = [
        f"under {rule} with a shortfall cost of {listing(rows['shortfall'].tolist(), 'or')}"
        for rule, rows in won.groupby("rule", sort=False)
    ]
    details = [f"It holds {', and '.join(where)}."] if 0 < len(won) < len(triple) else []
    if unclear := int((triple["outcome"] == "unclear").sum()):
        details.append(f"In {unclear} of the {len(triple)} settings the days cannot tell.")
    yield Verdict(f"QARG's triple win {verdict}.", " ".join(details), _tone(verdict))

    tones = claims.drop_duplicates(_CLAIM)["verdict"].map(_tone).tolist()
    yield Verdict(
        f"Of {len(tones)} claims tested, {tones.count(WIN)} held, {tones.count(LOSS)} did not, and "
        f"{tones.count(UNCLEAR)} depend on the setting, the data or more days.",
        "An amount must be within a quarter of the paper's, so it also fails by being better. "
        "These are findings about this scenario, which is not the authors' own data.",
        UNCLEAR,
    )


def _tone(words: str) -> str:
    """Return the colour of a verdict, or of the outcome in one setting."""
    if words.startswith(("depends", "unclear")):
        return UNCLEAR
    return WIN if words.startswith(("holds", "yes")) else LOSS


def _claims_table(result: ReproductionResult) -> Table:
    vary = result.summary["vary"]
    settings = [(rule, cost) for rule in vary["rule"] for cost in vary["shortfall"]]
    rows, claims = [], result.claims.groupby(_CLAIM, sort=False)
    for (section, claim, measure, test, verdict), found in claims:
        ours = {(row["rule"], row["shortfall"]): row for row in found.to_dict("records")}
        row = [
            Cell(f"{claim} ({section})", f"We give: {measure}. It must be {test}."),
            Cell("", outcome=_tone(str(verdict)), word=str(verdict)),
        ]
        for rule, cost in settings:
            one = ours.get((rule, cost)) or ours.get((rule, "any")) or ours["any", "any"]
            ends = span(one["low"], one["high"], places([one["value"]]))
            tone = _tone(one["outcome"])
            row.append(Cell(_ours(one["value"]), ends, tone, one["outcome"]))
        rows.append(row)
    headings = [Cell("The paper's claim"), Cell("Verdict"), *(Cell(*each) for each in settings)]
    return Table(headings, [*rows, _unmet_row(result, settings)], labels=2, dense=True)


def _unmet_row(result: ReproductionResult, settings: list[tuple[str, str]]) -> list[Cell]:
    assert result.breakdown is not None
    unmet = result.breakdown.query("agent == 'bi' and metric == 'unmet_energy'")
    sums = unmet.groupby(["rule", "shortfall"])[["mean", "energy"]].sum()
    shares = (sums["mean"] / sums["energy"]).to_dict()
    title = Cell("Demand that BI leaves unmet", "At 100% there is nothing to plan.")
    return [title, Cell(""), *(Cell(percent(shares[setting])) for setting in settings)]


def _ours(value: float) -> str:
    return "none" if math.isnan(value) else number(value, 0 if value.is_integer() else None)
