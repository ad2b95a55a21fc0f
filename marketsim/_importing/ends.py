"""Tables whose times are the ends of their periods, as in "hour ending 24"."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from marketsim._base.calendar import SECONDS_A_DAY, usual_step
from marketsim._data.tables.dates import Stamps
from marketsim._data.tables.stamps import TimeColumns, Written
from marketsim._data.tables.table import Table
from marketsim._data.tables.times import Times, written_time
from .units import in_words

_SAYS_END = re.compile(
    r"(?i)^(?!.*(start|begin|from))(HE$|.*((\b|interval|period)end(time)?|end(ing|ed))\b)"
)


def check_starts(table: Table, when: TimeColumns, written: Written) -> None:
    """Refuse ends that would be taken for starts, which would shift every row."""
    heading = table.header.names[when.time]
    remedy = f'If it holds the ends of the periods, give --column end="{heading}" and no time.'
    for row in written.late:
        problem = f"no period starts at '{written_time(table, when, row)}' in '{heading}'."
        raise table.error(row, f"{problem} {remedy} Otherwise write the next day's 00:00.")
    if written.ends is None and _SAYS_END.match(in_words(heading)):
        raise table.header.error(f"'{heading}' is taken for the start. {remedy} If not, rename it.")


def place_ends(ends: Stamps, place: Callable[[Stamps], Times], *, beside_a_date: bool) -> Times:
    """Return the instants at which the periods end.

    Some write what the clock then shows, and others add the step to what it showed at the start.
    The two differ when the clocks change, and there only one of them fits.
    """
    wall = ends.wall.copy()
    step = usual_step(wall[~np.isnan(wall)].astype(np.int64)) or 0
    if beside_a_date:  # 23:00 may be followed by 00:00 under the same date
        last, beside = wall + SECONDS_A_DAY - step, np.pad(wall, 1, constant_values=np.nan)
        wall[(wall % SECONDS_A_DAY == 0) & ((beside[:-2] == last) | (beside[2:] == last))] += (
            SECONDS_A_DAY
        )
    shown, counted = (place(Stamps(wall - shift, ends.offset)) for shift in (0, step))
    return min(shown, replace(counted, instants=counted.instants + step), key=_misfits)


def _misfits(times: Times) -> int:
    doubled = np.count_nonzero(np.diff(times.instants) == 0)
    return len(times.skipped) + len(times.unplaced) + int(doubled)
