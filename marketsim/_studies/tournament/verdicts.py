"""Who has won a tournament, in words."""

from collections.abc import Iterator

import pandas as pd

from marketsim._base.statistics import FEWEST_DAYS, LOSS, UNCLEAR, WIN
from marketsim._output.blocks import Block, Text, Verdict
from marketsim._output.wording import listing
from .tables import PARTIAL


def ranked_in(board: pd.DataFrame) -> pd.DataFrame:
    return board.dropna(subset="rank")


def partial_in(board: pd.DataFrame) -> list[str]:
    """Return the agents that finished, but could not be entered in every scenario."""
    return board[board["status"] == PARTIAL]["agent"].tolist()


def verdicts(board: pd.DataFrame, standings: pd.DataFrame, system: pd.DataFrame) -> Iterator[Block]:
    """Yield who has won, given the leaderboard and the system's saving in each scenario."""
    ranked, partial = ranked_in(board), partial_in(board)
    first = ranked[ranked["rank"] == 1]["agent"].tolist()
    among = " of those that play every scenario" * bool(partial)
    if len(ranked) > 1 and ranked["low"].isna().all():
        headline = f"No ranking: it takes at least {FEWEST_DAYS} days in every scenario."
        yield Verdict(headline, "", UNCLEAR)
    elif len(first) > 1:
        yield Verdict(f"{listing(first)} are tied for first place{among}.", "", UNCLEAR)
    elif len(ranked) > 1:
        yield Verdict(f"{first[0]} comes first{among}.", "", WIN)
    if len(ranked) and ranked["high"].iloc[0] < 0 and not partial:
        yield Verdict("No agent does as well as staying passive.", "", LOSS)
    if partial:
        yield from _winners(board, standings)
    harms = system[(system["verdict"] == LOSS) & system["agent"].isin(first)]
    for agent, rows in harms.groupby("agent", sort=False):
        where = listing(rows["scenario"].tolist())
        yield Verdict(f"{agent} is a loss to the system in {where}.", "", LOSS)


def _winners(board: pd.DataFrame, standings: pd.DataFrame) -> Iterator[Block]:
    """Yield who comes first in each scenario, for agents that did not all play the same ones."""
    whom = f" for {listing(partial_in(board), 'or')}" * is_contested(board)
    detail = "An agent is entered only where it can run the kind of unit."
    yield Verdict(f"There is no overall rank{whom}.", detail, UNCLEAR)
    for scenario, rows in standings.groupby("scenario", sort=False):
        first = listing(rows[rows["rank"] == 1]["agent"].tolist())
        how = "are tied for first" if (rows["rank"] == 1).sum() > 1 else "comes first"
        yield Text(f"In {scenario}, {first} {how if len(rows) > 1 else 'has no rival'}.", "item")


def is_contested(board: pd.DataFrame) -> bool:
    """An agent is not first just by being the only one that can play everywhere."""
    return len(ranked_in(board)) > bool(partial_in(board))
