"""How to describe an export. `sources.py` is a table of these.

A heading is given as a template. Its case, spaces, underscores and brackets do not matter, and
it may hold:

    {energy}  a unit such as MW or MWh         {zone}   a zone, in one word
    {price}   a unit such as EUR or £/MWh      {area}   a zone, to the end of the heading
    {clock}   a time zone such as CET/CEST     *        anything
    a|b       at the top level, either; the first that is there wins
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Series:
    """A column that an export may have, and how it becomes one of ours."""

    column: str
    heading: str
    unit: str = ""
    """Unless the file states it."""
    sign: int | None = 1
    """−1 if it counts a surplus as positive. None if the export does not say."""
    unsigned: bool = False
    """Whether only its size counts."""
    minus: str = ""
    """The heading of a column for the same zone, whose size is taken from the size of this one."""
    direction: str = ""
    """The heading of a column that says Surplus or Deficit."""
    surplus_price: str = ""
    """The heading of the price for the other side, which is the same under single pricing."""
    beside: str = ""
    """A heading or a title that must be there too. It may state the unit or the zone."""
    rows: tuple[str, str] | None = None
    """Only the rows in which the column with this heading matches this pattern."""
    proxy: str = ""
    """What it is, if it only resembles our column. It yields to the real thing from any file."""
    caution: str = ""


@dataclass(frozen=True)
class Layout:
    """An export. A file has this layout if it has the headings of its times and of any series."""

    name: str
    time: str
    series: tuple[Series, ...]
    """For each of our columns, the first that has any value is taken."""
    date: str = ""
    """If `time` holds only the time of day, or the number of a period. The nearest is taken."""
    end: str = ""
    """Optional in a file."""
    period_minutes: int = 0
    """If `time` counts periods of this length from midnight, beginning with 1."""
    timezone: str = ""
    """Of times without an offset, unless their heading says."""
    day_first: bool | None = True
    """Where the dates themselves leave it open."""
    needs: str = ""
    """A heading that tells this export from other tables."""
    zone: str = ""
    """The only zone that the publisher covers."""
    zone_column: str = ""
    currency_column: str = ""
    single_precision: bool = False
    """Whether 402.3 is published as 402.299988."""
    marker: str = "*"
    """A heading that identifies a report with other series, which can then be mapped."""
