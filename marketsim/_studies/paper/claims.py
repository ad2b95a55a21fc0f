"""The paper's claims, each with our measure of it and the test that it is put to."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim._api.arrays import Floats
from marketsim._output.wording import WINS
from .evidence import Evidence, overall
from .findings import Finding, above, decide, estimate, near, signed, verdict
from .settings import AGENTS, Setting
from .timing import UNPRUNED, Growth

_SQUARES = {"passive": 161.2, "bi": 138.9, "qarg": 144.0, "greedy": 155.3, "hg": 153.7}
_SAVINGS = {"bi": 677.9, "qarg": 592.3, "greedy": 375.8, "hg": 390.9}
_ANY, _NEAR = "any", "within a quarter of the paper's"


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
    """Return a row for each claim and setting, the triple win first.

    `drawn` says that the imbalances come from a model.
    """
    by_claim: dict[Claim, dict[Setting, Finding]] = {}
    for setting, runs in evidence.items():
        for tests in (_triple_win, _about_profit, _about_the_grid, _about_bills):
            for claim, finding in tests(runs):
                by_claim.setdefault(claim, {})[setting] = finding
    for rule, planners in growth.items():
        for claim, finding in _about_time(planners):
            by_claim.setdefault(claim, {})[Setting(rule, _ANY)] = finding
    judged = [(claim, found, verdict(found)) for claim, found in by_claim.items()]
    for claim, finding in _about_the_data(series, checks):
        found = {Setting(_ANY, _ANY): finding}
        # Draws from a model of the paper's own assumptions cannot put them to any test.
        judged.append((claim, found, "depends on the data" if drawn else verdict(found)))
    rows = [
        (*claim, *setting, *finding, judgement)
        for claim, found, judgement in judged
        for setting, finding in found.items()
    ]
    columns = [*Claim._fields, *Setting._fields, *Finding._fields, "verdict"]
    return pd.DataFrame(rows, columns=columns)


def _triple_win(runs: Evidence) -> Iterator[_Tested]:
    wins = [signed(overall(runs.of("qarg", metric)), 1).outcome for metric in WINS]
    claim = Claim("abstract", "QARG is a triple win", "clear wins", "all three", 3)
    yield claim, Finding(decide(yes=set(wins) == {"yes"}, no="no" in wins), wins.count("yes"))


def _about_profit(runs: Evidence) -> Iterator[_Tested]:
    text = "QARG deviates against the imbalance"
    claim, found = _direction("V-C", text, "correlation", -1, overall(np.array(runs.opposition)))
    yield claim, found._replace(low=max(found.low, -1), high=min(found.high, 1))
    gaps = runs.gap()
    gap = estimate(gaps[gaps.mean(axis=1).argmax()])
    text = "QARG gains only 1.36% to 4.77% less than BI"
    claim = Claim("V-C", text, "% less, at the worst E", "at most 4.77", 4.77)
    yield claim, gap._replace(outcome=decide(yes=gap.high <= 4.77, no=gap.low > 4.77))
    text = "QARG's percentage gap to BI narrows as E grows"
    yield _direction("V-C", text, "change from least to most E, in points", -1, gaps[-1] - gaps[0])
    for rival, theirs in ("greedy", 55.9), ("hg", 50.1):
        text = f"QARG gains {theirs}% more than {AGENTS[rival]}"
        yield _ratio("V-C", text, theirs, runs.gain("qarg"), runs.gain(rival))
    lead = runs.gain("qarg") - runs.gain("greedy")
    text = "QARG beats Greedy with 95% confidence"
    yield _direction("V-C", text, "lead in money per day", 1, overall(lead))
    text = "QARG's lead over Greedy widens as E grows"
    yield _direction("V-C", text, "change from least to most E, per day", 1, lead[-1] - lead[0])


def _about_the_grid(runs: Evidence) -> Iterator[_Tested]:
    for agent, name in AGENTS.items():
        theirs = round(100 * (1 - _SQUARES[agent] / _SQUARES["passive"]), 1)
        text = f"{name} cuts the mean squared imbalance by {theirs}%, to {_SQUARES[agent]} MWh²"
        ours = estimate(runs.percent_reduction(agent))
        yield _amount("V-D", text, "% cut, in the window", theirs, ours)
    # What the abstract and the introduction say does not follow from section V's own figures.
    cuts, rival = runs.reduction("qarg"), runs.reduction("greedy")
    yield _ratio("I", "QARG cuts it by 291.5% more than Greedy", 291.5, cuts, rival)
    text = "QARG cuts it by 191.5% more than Greedy, as those figures imply"
    yield _ratio("V-D", text, 191.5, cuts, rival)
    inner, end = (part[part.mean(axis=1).argmax()] for part in (cuts[1:-1], cuts[[0, -1]]))
    measure = "MWh² by which it beats both ends"
    yield _direction("V-D", "QARG cuts it most at a middling E", measure, 1, inner - end)


def _about_bills(runs: Evidence) -> Iterator[_Tested]:
    for agent, theirs in _SAVINGS.items():
        text = f"{AGENTS[agent]} saves one utility {theirs} dollars"
        yield _amount("V-D", text, "money per day", theirs, estimate(overall(runs.saving(agent))))
    savings = runs.saving("qarg"), runs.saving("greedy")
    yield _ratio("abstract", "QARG saves utilities 80.2% more than Greedy", 80.2, *savings)
    text = "QARG saves utilities 57.6% more than Greedy, as those figures imply"
    yield _ratio("V-D", text, 57.6, *savings)


def _about_time(planners: Mapping[str, Mapping[str, float]]) -> Iterator[_Tested]:
    power, factor = planners["qarg"]["power"], planners[UNPRUNED]["factor"]
    text = "QARG's time is linear in the horizon"
    claim = Claim("V-E", text, "power of the horizon", "at most 1.25", 1)
    yield claim, Finding("yes" if power <= 1.25 else "no", power)
    text = "Unpruned BI's time is exponential in the horizon"
    claim = Claim("V-E", text, "factor for each period, on the median day", "at least 1.25")
    yield claim, Finding("yes" if factor >= 1.25 else "no", factor)


def _about_the_data(series: pd.DataFrame, checks: pd.DataFrame) -> Iterator[_Tested]:
    imbalance, sizes = series["imbalance"], checks["value"].abs()
    with_itself = sizes[(checks["check"] == "autocorrelation") & (checks["hours"] > 0)].max()
    with_price = sizes[checks["check"] == "price"].max()
    offset = imbalance.mean() / (imbalance.std() or math.nan)
    chance = 3 / math.sqrt(len(imbalance))  # what independent values can reach at some lag
    for text, measure, size in [
        ("The imbalance has a mean of 0", "mean, in standard deviations", offset),
        ("The imbalance is not autocorrelated", "largest correlation", with_itself),
        ("The imbalance is unrelated to the price", "largest correlation", with_price),
    ]:
        outcome = decide(yes=abs(size) <= 0.1, no=abs(size) > 0.1 + chance)
        yield Claim("V-B", text, measure, "within 0.1 of 0", 0), Finding(outcome, size)
    theirs = _SQUARES["passive"]
    squares = (imbalance**2).groupby(series["time"].dt.date).sum().to_numpy()
    ours = estimate(squares * len(squares) / len(imbalance))
    text = f"The imbalance's mean square is {theirs} MWh²"
    yield _amount("V-D", text, "MWh², over all periods", theirs, ours)


def _amount(section: str, text: str, measure: str, theirs: float, ours: Finding) -> _Tested:
    return Claim(section, text, measure, _NEAR, theirs), near(ours, theirs)


def _ratio(section: str, text: str, theirs: float, qarg: Floats, rival: Floats) -> _Tested:
    claim = Claim(section, text, "% more", _NEAR, theirs)
    return claim, above(overall(qarg), overall(rival), theirs)


def _direction(section: str, text: str, measure: str, sign: int, daily: Floats) -> _Tested:
    test = f"{'above' if sign > 0 else 'below'} 0"
    return Claim(section, text, measure, test), signed(daily, sign)
