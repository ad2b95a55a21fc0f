"""What every planner is given."""

from dataclasses import dataclass

from marketsim import Agent


@dataclass(eq=False, kw_only=True)
class Planner(Agent):
    """An agent for one kind of problem. `bi` leaves out its bids, and `bidder` makes them."""

    knots: int = 128
    """How fine its grids are."""
    days: int = 28
    """Its bids take tomorrow to be like one of this many past days."""
