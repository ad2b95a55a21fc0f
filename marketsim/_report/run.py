"""What a single run shows: the bills per day."""

from typing import TYPE_CHECKING

from .blocks import Block, Cell, Table, Text
from .common import notes, setting
from .wording import number

if TYPE_CHECKING:
    from .._results.result import RunResult

_MOST_LOADS = 12


def overview(result: "RunResult") -> list[Block]:
    """Return the mean daily energy and bills of each load, the utilities and the operator."""
    summary, participants = result.summary, result.participants
    scenario = summary["scenario"]
    money = f"{scenario['currency']}/day"
    headings = {
        "metered": Cell("Energy", "MWh/day"),
        "unmet_energy": Cell("Unmet", "MWh/day"),
        "da_bill": Cell("Day-ahead", money),
        "rt_bill": Cell("Real-time", money),
        "shortfall_cost": Cell("Shortfall", money),
    }
    role, names = participants["role"], participants["participant"]
    labels = names.mask(role == "utility", "all utilities")
    if names[role == "load"].nunique() > _MOST_LOADS:
        labels = labels.mask(role == "load", "all loads")
    totals = participants.groupby([role, labels], sort=False)[list(headings)].sum()
    daily = totals.droplevel(0) / (scenario["clock"]["days"] * scenario["replications"])
    rows = [
        [Cell(str(name)), *(Cell(number(row[key])) for key in headings)]
        for name, row in daily.iterrows()
    ]
    squares = summary["mean_squared_imbalance"]
    key = (
        "A positive bill is paid by the participant. The mean squared imbalance over all periods "
        f"is {number(squares['net'])} MWh², and {number(squares['background'])} MWh² without "
        "the loads' deviations."
    )
    table = Table([Cell("Participant"), *headings.values()], rows)
    return [*setting(summary), table, Text(key), *notes(summary)]
