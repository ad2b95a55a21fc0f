"""What a single run shows: the bills per day."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from marketsim._markets.registry import BILLS
from marketsim._output.blocks import Block, Cell, Table, Text
from marketsim._output.result import RunTables
from marketsim._output.shared_blocks import bills_in, notes, setting, simulated_days
from marketsim._output.wording import number
from marketsim._units.registry import ROLES

_MOST_OF_A_KIND, _MOST_COLUMNS = 12, 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunResult(RunTables):
    """The tables of one scenario. Print it for the bills per day."""

    _KIND = "run"

    def _overview(self) -> list[Block]:
        """Return the mean daily energy and bills of each unit, the utilities and the operator."""
        summary, participants = self.summary, self.participants
        scenario = summary["scenario"]
        money = f"{scenario['currency']}/day"
        headings = {
            "metered": Cell("Energy", "MWh/day"),
            "unmet_energy": Cell("Unmet", "MWh/day"),
            **{name: Cell(title, money) for name, title in bills_in(participants).items()},
            "shortfall_cost": Cell("Shortfall", money),
        }
        role, names = participants["role"], participants["participant"]
        labels = names.mask(role == "utility", "all utilities")
        for kind in (ROLES[each] for each in role.unique() if each in ROLES):
            if names[role == kind.KEYS.ROLE].nunique() > _MOST_OF_A_KIND:
                labels = labels.mask(role == kind.KEYS.ROLE, f"all {kind.KEYS.GROUP}")
            if kind.PRODUCES:
                headings["production_cost"] = Cell("Production", money)
        if not participants["unmet_energy"].any() and len(headings) > 5:
            del headings["unmet_energy"], headings["shortfall_cost"]  # to fit a terminal
        totals = participants.groupby([role, labels], sort=False)[list(headings)].sum()
        daily = totals.droplevel(0) / (simulated_days(summary) * scenario["replications"])
        tables = [list(headings)]
        if len(headings) > _MOST_COLUMNS:
            traded = [name for name in headings if name == "metered" or name in BILLS]
            tables = [traded, [name for name in headings if name not in traded]]
        net, alone = (number(summary["mean_squared_imbalance"][it]) for it in ("net", "background"))
        key = (
            "A positive bill is paid by the participant. The mean squared imbalance over all "
            f"periods is {net} MWh², and {alone} MWh² without the units' deviations."
        )
        if (cost := summary.get("balancing_cost")) is not None:
            key += f" Covering the net imbalance costs {number(cost)} {money}."
        if scenario["day_ahead"]["clearing"] == "auction":
            pieces = self._streams()["periods"].even_pieces()
            parts = [piece["da_price"].agg(["sum", "size", "min", "max"]) for piece in pieces]
            total, count, lowest, highest = zip(*parts, strict=True)
            mean = f"{number(sum(total) / sum(count))} {scenario['currency']}/MWh"
            ends = f"from {number(min(lowest))} to {number(max(highest))}"
            key += f" The auction cleared at {mean} on average, {ends}."
        shown = (_table(daily, {name: headings[name] for name in names}) for names in tables)
        return [*setting(summary), *shown, Text(key), *notes(summary)]


def _table(daily: pd.DataFrame, headings: Mapping[str, Cell]) -> Table:
    rows = [
        [Cell(str(name)), *(Cell(number(row[key])) for key in headings)]
        for name, row in daily.iterrows()
    ]
    return Table([Cell("Participant"), *headings.values()], rows)
