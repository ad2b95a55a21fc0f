"""The paper's claims, each with our measure of it and the test that it is put to."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats
from .evidence import Evidence, overall, percent_above
from .findings import Finding, near, signed, tested, verdict
from .settings import Setting
from .timing import UNPRUNED, Growth

_NAMES = {"bi": "BI", "qarg": "QARG", "greedy": "Greedy", "hg": "HG"}
_SQUARES = {"passive": 161.2, "bi": 138.9, "qarg": 144.0, "greedy": 155.3, "hg": 153.7}
_SAVINGS = {"bi": 677.9, "qarg": 592.3, "greedy": 375.8, "hg": 390.9}
_WINS = ("load_gain", "imbalance_reduction", "utilities_saving")
_ANY = "any"


class Claim(NamedTuple):
    section: str
    claim: str
    measure: str
    """What our value is."""
    test: str
    paper: float = math.nan


_Tested = tuple[Claim, Finding]


def claims_table(
    evidence: Mapping[Setting, Evidence],
    series: pd.DataFrame,
    checks: pd.DataFrame,
    growth: Growth,
    drawn: bool,
) -> pd.DataFrame:
    """Return a row for each claim and setting. `drawn` says that m comes from a normal model."""
    judged = []
    for claim, finding in _about_the_data(series, checks):
        found = {Setting(_ANY, _ANY): finding}
        # Draws from a model of the paper's own assumptions cannot put them to any test.
        judged.append((claim, found, "depends on the data" if drawn else verdict(found)))
    by_claim: dict[Claim, dict[Setting, Finding]] = {}
    for setting, runs in evidence.items():
        for claim, finding in (*_about_profit(runs), *_about_the_grid(runs), *_about_bills(runs)):
            by_claim.setdefault(claim, {})[setting] = finding
    for rule, planners in growth.items():
        for claim, finding in _about_time(planners):
            by_claim.setdefault(claim, {})[Setting(rule, _ANY)] = finding
    judged += [(claim, found, verdict(found)) for claim, found in by_claim.items()]
    return pd.DataFrame(
        [
            (*claim, *setting, *finding, judgement)
            for claim, found, judgement in judged
            for setting, finding in found.items()
        ],
        columns=[*Claim._fields, *Setting._fields, *Finding._fields, "verdict"],
    )


def _about_the_data(series: pd.DataFrame, checks: pd.DataFrame) -> Iterator[_Tested]:
    imbalance, sizes = series["imbalance"], checks["value"].abs()
    with_itself = sizes[(checks["check"] == "autocorrelation") & (checks["hours"] > 0)].max()
    with_price = sizes[checks["check"] == "price"].max()
    offset = imbalance.mean() / (imbalance.std() or math.nan)
    for text, measure, size in [
        ("The imbalance has a mean of 0", "its mean, in standard deviations", offset),
        ("The imbalance is not autocorrelated", "the largest correlation", with_itself),
        ("The imbalance is unrelated to the price", "the largest correlation", with_price),
    ]:
        yield Claim("V-B", text, measure, "within 0.1", 0), tested(size, abs(size) <= 0.1)
    theirs = _SQUARES["passive"]
    text = f"The imbalance's mean square is {theirs} MWh²"
    yield _amount("V-D", text, "MWh²", theirs, (imbalance**2).mean())


def _about_profit(runs: Evidence) -> Iterator[_Tested]:
    text = "QARG deviates against the imbalance"
    yield _direction("V-C", text, "their correlation", -1, overall(np.array(runs.opposition)))
    gaps = runs.gap()
    widest = gaps[gaps.mean(axis=1).argmax()]
    text = "QARG gains only 1.36% to 4.77% less than BI"
    claim = Claim("V-C", text, "% at the worst E", "at most 4.77", 4.77)
    yield claim, tested(widest, bool(widest.mean() <= claim.paper))
    text, change = "QARG's gap to BI narrows as E grows", "its change from least to most E"
    yield _direction("V-C", text, f"{change}, in points", -1, gaps[-1] - gaps[0])
    for rival, theirs in ("greedy", 55.9), ("hg", 50.1):
        text = f"QARG gains {theirs}% more than {_NAMES[rival]}"
        yield _amount("V-C", text, "%", theirs, _above(runs.gain, rival))
    lead = runs.gain("qarg") - runs.gain("greedy")
    text = "QARG beats Greedy with 95% confidence"
    yield _direction("V-C", text, "its lead per day", 1, overall(lead))
    text = "QARG's lead over Greedy widens as E grows"
    yield _direction("V-C", text, f"{change}, per day", 1, lead[-1] - lead[0])


def _about_the_grid(runs: Evidence) -> Iterator[_Tested]:
    for agent, name in _NAMES.items():
        theirs = round(100 * (1 - _SQUARES[agent] / _SQUARES["passive"]), 1)
        text = f"{name} cuts the mean squared imbalance by {theirs}%, to {_SQUARES[agent]} MWh²"
        yield _amount("V-D", text, "%", theirs, runs.percent_reduction(agent))
    # What the abstract and the introduction say does not follow from section V's own figures.
    above = _above(runs.reduction, "greedy")
    yield _amount("I", "QARG cuts it by 291.5% more than Greedy", "%", 291.5, above)
    text = "QARG cuts it by 191.5% more than Greedy, as those figures imply"
    yield _amount("V-D", text, "%", 191.5, above)
    cuts = runs.reduction("qarg")
    inner, end = (part[part.mean(axis=1).argmax()] for part in (cuts[1:-1], cuts[[0, -1]]))
    measure = "MWh² by which it beats both ends"
    yield _direction("V-D", "QARG cuts it most at a middling E", measure, 1, inner - end)


def _about_bills(runs: Evidence) -> Iterator[_Tested]:
    for agent, theirs in _SAVINGS.items():
        text = f"{_NAMES[agent]} saves one utility {theirs} dollars"
        yield _amount("V-D", text, "per day", theirs, overall(runs.saving(agent)))
    above = _above(runs.saving, "greedy")
    yield _amount("abstract", "QARG saves utilities 80.2% more than Greedy", "%", 80.2, above)
    text = "QARG saves utilities 57.6% more than Greedy, as those figures imply"
    yield _amount("V-D", text, "%", 57.6, above)

    wins = [signed(overall(runs.of("qarg", metric)), 1).outcome for metric in _WINS]
    claim = Claim("abstract", "QARG is a triple win", "wins out of three", "all three", 3)
    won = wins.count("yes")
    yield claim, tested(math.nan, "unknown") if "unknown" in wins else tested(won, won == 3)


def _about_time(planners: Mapping[str, Mapping[str, float]]) -> Iterator[_Tested]:
    text = "QARG's time is linear in the horizon"
    yield _amount("V-E", text, "the power of the horizon", 1, planners["qarg"]["power"])
    factor = planners[UNPRUNED]["factor"]
    text = "Unpruned BI's time is exponential in the horizon"
    yield (
        Claim("V-E", text, "the factor for each period", "at least 1.5"),
        tested(factor, factor >= 1.5),
    )


def _amount(section: str, text: str, unit: str, theirs: float, ours: Floats | float) -> _Tested:
    return Claim(section, text, unit, "within a quarter", theirs), near(ours, theirs)


def _direction(section: str, text: str, measure: str, sign: int, daily: Floats) -> _Tested:
    test = f"interval {'above' if sign > 0 else 'below'} 0"
    return Claim(section, text, measure, test), signed(daily, sign)


def _above(measure: Callable[[str], Floats], rival: str) -> Floats:
    return percent_above(overall(measure("qarg")), overall(measure(rival)))
