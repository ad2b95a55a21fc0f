"""What a tournament shows: the leaderboard, then each scenario, the pairs and the worst days."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from marketsim._base.statistics import LOSS, UNCLEAR, WIN
from marketsim._output.assumptions import assumed
from marketsim._output.blocks import Block, Cell, Charts, Group, Report, Table, Text, Verdict
from marketsim._output.shared_blocks import Summary, bars, metrics_table, notes, sources
from marketsim._output.wording import (
    SYSTEM,
    count,
    daily_money,
    listing,
    number,
    overall,
    places,
    span,
    studied,
)
from marketsim._scenario.toml_text import scenario_toml
from marketsim._studies.compare.result import EffectTables
from marketsim._studies.compare.yardsticks import EXPLAINED, SHARES, as_share, shares_table
from marketsim._units.registry import DEFAULT_KIND
from .verdicts import is_contested, partial_in, ranked_in, verdicts

_Row = Mapping[Any, Any]
_ABSENT = Cell("-")
_METHOD = (
    "Every agent plays the same days and the same random draws, so two agents are compared day by "
    "day. That paired interval is often much narrower than each one's own. An agent shares the "
    "rank of the first in its group unless it is clearly behind that one. Each pair is judged "
    "alone: among many equal agents, about one pair in 20 will seem to differ. The time covers "
    "bidding, planning, acting and learning, and depends on the machine."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TournamentResult(EffectTables):
    """The leaderboard, and the tables of a comparison behind a column `scenario`."""

    _KIND = "tournament"

    leaderboard: pd.DataFrame
    """A row for each agent, best first, then any that were not entered everywhere or failed."""
    standings: pd.DataFrame
    """The same for each scenario, with the agents that finished there."""
    pairs: pd.DataFrame
    """Each agent's lead over each other one, with its paired interval."""

    @property
    def failures(self) -> dict[str, str]:
        """The reason for each agent that failed."""
        failed = self.leaderboard[self.leaderboard["status"] == "failed"]
        return dict(zip(failed["agent"], failed["reason"], strict=True))

    def _overview(self) -> list[Block]:
        blocks = [*_setting(self.summary), *_verdicts(self), *_assumptions(self.summary)]
        if len(self.standings):
            blocks += _leaderboard(self) if is_contested(self.leaderboard) else ()
            if len(self.summary["scenarios"]) > 1:
                blocks += _by_scenario(self)
            if self.yardsticks is not None:
                blocks += _shares(self, self.yardsticks)
        return [*blocks, *notes(self.summary)]

    def _report(self) -> Report:
        summary = self.summary
        blocks = [*_verdicts(self), *_assumptions(summary), *_setting(summary), *notes(summary)]
        if len(self.standings):
            blocks += _sections(self)
        files = [
            Group(name, [Text(scenario_toml(scenario), "code")], folded=True)
            for name, scenario in summary["scenarios"].items()
        ]
        blocks += [
            Group("How to read this", [Text(_METHOD)]),
            Group("Agents and scenarios", [*sources(summary, {}), *files]),
        ]
        return Report("Which agent is best?", blocks)


def _sections(result: TournamentResult) -> Iterator[Block]:
    summary, standings, money = result.summary, result.standings, daily_money(result.summary)
    ranked, ends = ranked_in(result.leaderboard), ["agent", "mean", "low", "high"]
    behind = ranked[["agent", "behind", "behind_low", "behind_high"]].set_axis(ends, axis=1)
    charts = [bars("gain", "Gain over all the scenarios", money, ranked[ends])]
    if len(ranked) > 1:
        charts.append(bars("behind", f"Behind {ranked['agent'].iloc[0]}", money, behind[1:]))
    if is_contested(result.leaderboard):
        yield Group("Leaderboard", [*_leaderboard(result), Charts(charts)])

    charts = [
        bars(f"scenario-{place}", f"Gain in {name}", money, rows[ends])
        for place, (name, rows) in enumerate(standings.groupby("scenario", sort=False), 1)
    ]
    yield Group("Each scenario", [*_by_scenario(result), Charts(charts)])
    if len(ranked) > 1:
        yield Group("Head to head", list(_head_to_head(result)))

    def worst(row: _Row) -> Cell:
        return Cell(number(row["worst_gain"], places(standings["worst_gain"])), row["worst_date"])

    remark = f"Each agent's lowest gain in each scenario, in {money}. To see what happened:"
    folder = f"{summary['suite']}/" if summary["suite"] else ""
    unit = "" if studied(summary) == DEFAULT_KIND.KEYS.ROLE else " --unit UNIT"
    command = Text(f"marketsim trace {folder}SCENARIO{unit} --agent AGENT --date DATE", "code")
    yield Group("Worst days", [_grid(result, standings, worst), Text(remark, "quiet"), command])
    labels = ["scenario", "agent"]
    if result.yardsticks is not None:
        shares = shares_table(result.yardsticks, labels)
        yield Group("How near the optimum", [shares, Text(EXPLAINED, "quiet")])
    figures, metrics = result._figures()
    wins = metrics_table(summary, figures, labels, metrics)
    remark = "The leaderboard ranks the first win alone. Here it is for all the units together."
    yield Group("The three wins", [wins, Text(remark, "quiet")])


def _setting(summary: Summary) -> Iterator[Block]:
    scenarios = summary["scenarios"]
    days = sum(scenario["clock"]["days"] for scenario in scenarios.values())
    days -= sum(len(cell.get("skipped_days", ())) for cell in summary["cells"])
    title = f"Tournament on {summary['suite'] or count(len(scenarios), 'scenario')}"
    yield Text(title, "title")
    yield Text(f"{count(days, 'day')} in {listing(list(scenarios))}", "quiet")


def _assumptions(summary: Summary) -> Iterator[Block]:
    alike: dict[str, list[str]] = {}
    for (name, scenario), cell in zip(summary["scenarios"].items(), summary["cells"], strict=True):
        alike.setdefault(assumed(scenario, cell["loads"]), []).append(name)
    for text, names in alike.items():
        where = f"In {listing(names)}, this" if len(alike) > 1 else "This"
        yield Text(f"{where} assumes {text}.", "quiet")


def _verdicts(result: TournamentResult) -> Iterator[Block]:
    yield from verdicts(result.leaderboard, result.standings, _system(result))
    for agent, reason in result.failures.items():
        yield Verdict(f"{agent} failed, and is not ranked.", "", LOSS)
        yield Text(reason, "code")


def _leaderboard(result: TournamentResult) -> Iterator[Block]:
    summary, ranked, money = (
        result.summary,
        ranked_in(result.leaderboard),
        daily_money(result.summary),
    )
    digits = places(ranked["mean"])
    outcomes = result.comparison.groupby(["agent", "scenario"])["verdict"].agg(overall)
    worst = ["worst_scenario", "worst_date"][len(summary["scenarios"]) == 1 :]
    rows = []
    for place, row in enumerate(ranked.to_dict("records")):
        gain = Cell(number(row["mean"], digits), span(row["low"], row["high"], digits))
        gap = span(row["behind_low"], row["behind_high"], digits)
        behind = Cell(number(row["behind"], digits) if place else "", gap)
        day = Cell(number(row["worst_gain"], digits), "\n".join(row[key] for key in worst))
        time = Cell(number(1e3 * row["seconds_per_decision"]))
        rows.append([Cell(_rank(row, ranked)), Cell(row["agent"]), gain, behind, day, time])
    played = result.standings["agent"].value_counts()
    scenarios = result.standings["scenario"].nunique()
    unranked = {
        agent: f"in {played[agent]} of {scenarios}" for agent in partial_in(result.leaderboard)
    }
    unranked |= dict.fromkeys(result.failures, "failed")
    rows += [[Cell(""), Cell(agent), Cell(why), *[Cell("")] * 3] for agent, why in unranked.items()]
    headings = [Cell(""), Cell("Agent"), Cell("Gain", money), Cell("Behind first", money)]
    yield Table([*headings, Cell("Worst day", money), Cell("Time", "ms")], rows, labels=2)
    yield Text(
        f"The gain is for each {studied(summary)}, over staying passive, with the scenarios "
        "weighted alike. The time is for each decision, planning included.",
        "quiet",
    )
    if ranked["low"].notna().any():
        wins = [f"{agent} {(outcomes[agent] == WIN).sum()}" for agent in ranked["agent"]]
        yield Text("The intervals are at 95%, and paired for the gap. = is a tie.", "quiet")
        yield Text(f"Triple wins in {count(scenarios, 'scenario')}: {', '.join(wins)}.", "quiet")
    system = _system(result)
    if len(system := system[system["agent"].isin(ranked["agent"])]):
        means = system.groupby("agent")["mean"].mean()
        savings = ", ".join(f"{agent} {number(means[agent])}" for agent in ranked["agent"])
        yield Text(f"The system's saving with all the units, in {money}: {savings}.", "quiet")
        judged = system.set_index(["agent", "scenario"])["verdict"]
        hollow = judged[(judged != WIN) & (outcomes.reindex(judged.index) == WIN)]
        if doubts := [f"{agent} in {scenario}" for agent, scenario in hollow.index]:
            yield Text(f"These triple wins may be only transfers: {listing(doubts)}.", "quiet")


def _system(result: TournamentResult) -> pd.DataFrame:
    figures, _ = result._figures()
    return figures[figures["metric"] == SYSTEM]


def _by_scenario(result: TournamentResult) -> Iterator[Block]:
    standings, digits = result.standings, places(result.standings["mean"])

    def gain(row: _Row) -> Cell:
        rivals = standings[standings["scenario"] == row["scenario"]]
        return Cell(number(row["mean"], digits), _rank(row, rivals))

    yield _grid(result, standings, gain)
    money = daily_money(result.summary)
    dash = " A dash is for an agent that is not entered." * bool(partial_in(result.leaderboard))
    yield Text(f"The gain in each scenario, in {money}, above the rank.{dash}", "quiet")


def _shares(result: TournamentResult, yardsticks: pd.DataFrame) -> Iterator[Block]:
    means = yardsticks.set_index(["scenario", "agent", "metric"])["mean"]

    def shares(row: _Row) -> Cell:
        place = row["scenario"], row["agent"]
        bi, foresight = (as_share(means.get((*place, name), math.nan)) for name in SHARES)
        return Cell(bi, foresight)

    yield _grid(result, yardsticks, shares)
    key = "The share of BI's gain, above the share of perfect foresight's."
    yield Text(f"{key} The report has their intervals.", "quiet")


def _head_to_head(result: TournamentResult) -> Iterator[Block]:
    agents, digits = ranked_in(result.leaderboard)["agent"].tolist(), places(result.pairs["mean"])
    words = {WIN: "ahead", LOSS: "behind", UNCLEAR: "tie"}
    cells = {}
    for row in result.pairs.to_dict("records"):
        lead, ends = number(row["mean"], digits), span(row["low"], row["high"], digits)
        cells[row["agent"], row["other"]] = Cell(lead, ends, row["verdict"], words[row["verdict"]])
    rows = [[Cell(a), *(cells.get((a, b), Cell("")) for b in agents)] for a in agents]
    yield Table([Cell("Agent"), *map(Cell, agents)], rows, dense=len(agents) > 5)
    yield Text(f"The row's gain less the column's, in {daily_money(result.summary)}.", "quiet")


def _grid(result: TournamentResult, table: pd.DataFrame, write: Callable[[_Row], Cell]) -> Table:
    """Lay a table out by agent and scenario, whichever way round is narrower."""
    names, agents = (
        table["scenario"].unique().tolist(),
        list(ranked_in(result.leaderboard)["agent"]),
    )
    found = {(row["agent"], row["scenario"]): row for row in table.to_dict("records")}
    rows = [[Cell("Agent"), *map(Cell, names)]]
    for agent in [*agents, *partial_in(result.leaderboard)]:
        cells = (write(found[agent, it]) if (agent, it) in found else _ABSENT for it in names)
        rows.append([Cell(agent), *cells])
    turned = [list(column) for column in zip(*rows, strict=True)]
    turned[0][0] = Cell("Scenario")
    headings, *body = min(turned, rows, key=_width)
    return Table(headings, body)


def _width(rows: Sequence[Sequence[Cell]]) -> int:
    return sum(2 + max(len(cell.text) for cell in column) for column in zip(*rows, strict=True))


def _rank(row: _Row, rivals: pd.DataFrame) -> str:
    return f"{row['rank']:.0f}" + "=" * int((rivals["rank"] == row["rank"]).sum() > 1)
