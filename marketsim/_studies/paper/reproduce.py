"""Running the paper's experiments on a scenario."""

from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from marketsim._data.settings import imbalance_of
from marketsim._engine.setup import Setup
from marketsim._output.destination import Out
from marketsim._scenario.loading import ScenarioSource, load_scenario
from marketsim._scenario.model import Scenario
from marketsim._studies.common.study import Study
from marketsim._studies.common.tables import labelled_rows, period_times
from marketsim._studies.compare.cells import Cells, Labels
from marketsim._studies.compare.comparison import Comparison, Contenders
from marketsim._studies.compare.result import ComparisonResult
from . import settings
from .claims import claims_table
from .evidence import Evidence
from .independence import checks_table
from .result import ReproductionResult
from .settings import Setting
from .timing import growth_of, timings_table

_FIGURE_4 = date(2017, 2, 1)


def reproduce(
    scenario: ScenarioSource = "paper",
    *,
    replications: int = 1,
    record: Literal["full", "summary"] = "summary",
    workers: int | None = 1,
    scheduler: str | None = None,
    out: Out = None,
    resume: bool = False,
    progress: bool = False,
) -> ReproductionResult:
    """Repeat the paper's Figures 2 to 8 on a scenario with one load, and test its claims.

    It runs under both readings of the price formula and three shortfall costs, with two thirds
    to four thirds of the load's energy. `replications` replaces the scenario's: the paper has a
    single history. The other options are those of `sweep`.
    """
    with Study(ReproductionResult, record, workers, scheduler, out, resume, progress) as study:
        return study.deliver(_reproduce(study, load_scenario(scenario), replications))


def _reproduce(study: Study, given: Scenario, replications: int) -> ReproductionResult:
    scenario = load_scenario(given, {"replications": replications})
    contenders = Contenders({name: name for name in settings.AGENTS})
    cells = Cells(settings.cells(scenario), contenders, study.progress)
    vary = {key: list(dict.fromkeys(each[key] for each in cells.labels)) for key in cells.labels[0]}
    energies = vary["energy"]

    evidence: dict[Setting, Evidence] = {}
    setups: dict[str, Setup] = {}
    shown = []

    def examine(labels: Labels, comparison: Comparison, result: ComparisonResult) -> None:
        setting = Setting(str(labels["rule"]), str(labels["shortfall"]))
        decisions = _decisions(comparison, result)
        evidence.setdefault(setting, Evidence()).add(result, decisions[decisions["day"] >= 0])
        if labels["energy"] in (energies[0], energies[-1]):
            shown.append((labels, _three_days(comparison.setup, decisions)))
        if labels["energy"] == energies[len(energies) // 2]:
            setups.setdefault(setting.rule, comparison.setup)

    cells.run(study, examine)
    series = _series(next(iter(setups.values())))
    checks = checks_table(series, scenario.clock.step_hours)
    timings = timings_table(setups, study.progress)
    growth = growth_of(timings)
    model = imbalance_of(scenario).model
    drawn = model != "recorded"
    notes = []
    if drawn:
        source = "independent normal draws" if model == "normal" else model
        notes.append(f"The imbalances are {source}, so the claims about them are not tested.")
    if given.replications not in (1, replications):
        notes.append(
            f"The scenario's {given.replications} replications are replaced by {replications}. "
            "Choose the number with --replications."
        )
    return ReproductionResult(
        summary=cells.summary(scenario, notes, vary=vary, growth=growth),
        **cells.tables(scenario.clock.timezone),
        claims=claims_table(evidence, series, checks, growth, drawn),
        series=series,
        checks=checks,
        decisions=labelled_rows(shown),
        timings=timings,
    )


def _series(setup: Setup) -> pd.DataFrame:
    (spec,) = setup.units.values()
    return pd.DataFrame(
        {
            "time": period_times(setup),
            "da_volume": setup.data.columns["da_volume"],
            "da_price": setup.data.columns["da_price"],
            "imbalance": setup.background(0).simulated,
            "scheduled": spec.schedule,
        }
    )


def _decisions(comparison: Comparison, result: ComparisonResult) -> pd.DataFrame:
    """Return QARG's deviations, with the day on which each period's window opened, or −1."""
    day = np.where(comparison.accounting.open, comparison.accounting.day, -1)
    periods = result.periods[result.periods["agent"] == "qarg"].reset_index(drop=True)
    return pd.DataFrame(
        {
            "day": np.tile(day, comparison.setup.scenario.replications),
            "time": periods["time"],
            "imbalance": periods["background_imbalance"],
            "deviation": periods["net_imbalance"] - periods["background_imbalance"],
        }
    )


def _three_days(setup: Setup, decisions: pd.DataFrame) -> pd.DataFrame:
    """Return the days of the paper's Figure 4 if they are simulated, or else the middle three."""
    clock = setup.scenario.clock
    first = (_FIGURE_4 - clock.start).days
    if not 0 <= first <= clock.days - 3:
        first = max((clock.days - 3) // 2, 0)
    first = max(int(setup.counted_on(first)), 0)
    days = [setup.calendar.days[day] for day in setup.days[first : first + 3]]
    return decisions.iloc[days[0].start : days[-1].stop].drop(columns="day")
