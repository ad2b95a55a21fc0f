"""When each row of a table begins, and how long it lasts."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from marketsim._api.arrays import Flags, Floats, Integers
from marketsim._base.calendar import SECONDS_A_DAY, usual_step, utc_offsets
from marketsim._data.tables.dates import Stamps
from marketsim._data.tables.dialect import Dialect
from marketsim._data.tables.numbers import read_numbers
from marketsim._data.tables.quantities import in_words
from marketsim._data.tables.stamps import TimeColumns, Written, read_stamps
from marketsim._data.tables.table import Table, matching
from marketsim._data.tables.times import Times, place_times
from .recognition import Recognised
from .request import Request

HOUR = 3600
_A_DAY_OF_ROWS, _AT_AN_EDGE = 23, 6
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SAYS_END = re.compile(
    r"(?i)^(?!.*(start|begin|from))(HE$|.*((\b|interval|period)end(time)?|end(ing|ed))\b)"
)


class Timing(NamedTuple):
    """The rows that have a time, earliest first."""

    rows: Integers
    starts: Integers
    seconds: Integers
    offsets: Floats
    """The UTC offset with which each start is written, or NaN."""
    how: str
    """How the times were read, for the user to check."""
    notes: list[str]


def read_timing(table: Table, source: Recognised, has_value: Flags, request: Request) -> Timing:
    """Place the rows in UTC. One that has a value, and no sure place, is refused."""
    layout, dialect = source.layout, request.dialect
    name = source.clock.timezone or dialect.timezone
    zone = ZoneInfo(name or "UTC")
    if layout.period_minutes:
        when, written = source.clock.when, _numbered_periods(table, source, zone, dialect)
    else:
        when = source.clock.when.settled(table)
        written = read_stamps(table, when, dialect, layout.day_first)
    place = partial(place_times, zone=zone, winter_first=request.repeated_hour == "winter")
    if source.clock.marks_ends:
        times = _place_ends(written.starts, place, beside_a_date=when.date is not None)
    else:
        _check_starts(table, when, written)
        times = place(written.starts)
    notes = written.notes + _check_untimed(table, when, np.isnan(written.starts.wall), has_value)

    for row in times.local[:1] if name is None else ():
        problem = f"'{when.text(table, row)}' does not say its time zone."
        raise table.error(row, f"{problem} To settle it, {dialect.ask.timezone}.")
    for row in times.skipped[has_value[times.skipped]]:
        raise when.skipped(table, row, zone, dialect)
    doubtful = times.unplaced[has_value[times.unplaced]]
    for row in doubtful[:1] if request.repeated_hour is None else ():
        raise table.error(
            row,
            f"the clocks show '{when.text(table, row)}' twice in {zone}, and the rows "
            "around it do not tell which is meant. Give --repeated-hour summer or winter for the "
            "first such row, or drop to leave a gap."
            + ("" if source.clock.timezone else " Or are the times in another --timezone?"),
        )
    if times.assumed.size:
        notes.append(
            f"{table.where(times.assumed[0])}: the file is not oldest first and has no UTC "
            "offsets. Of the rows for autumn's repeated hour, those on the side of its earlier "
            "end are taken as summer time."
        )

    seconds = _lengths(table, written, times, zone, source.clock.marks_ends, request)
    kept = ~np.isin(times.rows, times.unplaced if request.repeated_hour == "drop" else [])
    how = f"in {zone}" if times.local.size else "with their UTC offsets"
    if layout.period_minutes:
        how = f"as periods counted from midnight in {zone}"
    how += f", {_ORDERS[written.order]}" if written.order else ""
    how += ", as the ends of the periods" * source.clock.marks_ends
    starts = times.instants - seconds * source.clock.marks_ends
    rows = times.rows[kept]
    return Timing(rows, starts[kept], seconds[kept], written.starts.offset[rows], how, notes)


def _check_starts(table: Table, when: TimeColumns, written: Written) -> None:
    """Refuse ends that would be taken for starts, which would shift every row."""
    heading = table.header.names[when.time]
    remedy = f'If it holds the ends of the periods, give --column end="{heading}" and no time.'
    for row in written.late:
        problem = f"no period starts at '{when.text(table, row)}' in '{heading}'."
        raise table.error(row, f"{problem} {remedy} Otherwise write the next day's 00:00.")
    if written.ends is None and _SAYS_END.match(in_words(heading)):
        raise table.header.error(f"'{heading}' is taken for the start. {remedy} If not, rename it.")


def _place_ends(ends: Stamps, place: Callable[[Stamps], Times], *, beside_a_date: bool) -> Times:
    """Return the instants at which the periods end, for times such as "hour ending 24".

    Some write what the clock then shows, and others add the step to what it showed at the start.
    The two differ when the clocks change, and there only one of them fits.
    """
    wall = ends.wall.copy()
    step = usual_step(wall[~np.isnan(wall)].astype(np.int64)) or 0
    if beside_a_date:  # 23:00 may be followed by 00:00 under the same date
        last, beside = wall + SECONDS_A_DAY - step, np.pad(wall, 1, constant_values=np.nan)
        is_late = (wall % SECONDS_A_DAY == 0) & ((beside[:-2] == last) | (beside[2:] == last))
        wall[is_late] += SECONDS_A_DAY
    shown, counted = (place(Stamps(wall - shift, ends.offset)) for shift in (0, step))
    return min(shown, replace(counted, instants=counted.instants + step), key=_misfits)


def _misfits(times: Times) -> int:
    doubled = np.count_nonzero(np.diff(times.instants) == 0)
    return len(times.skipped) + len(times.unplaced) + int(doubled)


def _numbered_periods(
    table: Table, source: Recognised, zone: ZoneInfo, dialect: Dialect
) -> Written:
    """Count from local midnight, so that a day has 46, 48 or 50 half hours."""
    time, date, _ = source.clock.when
    assert date is not None
    written = read_stamps(table, TimeColumns(date), dialect, True)
    dates = written.starts
    rows, step = np.flatnonzero(~np.isnan(dates.wall)), 60 * source.layout.period_minutes
    days = dates.wall[rows].astype(np.int64) // SECONDS_A_DAY * SECONDS_A_DAY
    opens, closes = (each - utc_offsets(each, zone) for each in (days, days + SECONDS_A_DAY))
    numbers = read_numbers(table, time, rows, dialect.decimal or ".")
    starts = opens + step * (numbers - 1)
    for at in np.flatnonzero(~((numbers % 1 == 0) & (opens <= starts) & (starts < closes))):
        periods = f"has the periods 1 to {(closes[at] - opens[at]) // step}"
        day, number = table.cell(date, rows[at]), table.cell(time, rows[at])
        raise table.error(rows[at], f"{day} {periods}, and not '{number}'. Correct the row.")
    wall, offset = np.full(len(table), np.nan), np.zeros(len(table))
    wall[rows] = starts
    return written._replace(starts=Stamps(wall, offset), ends=Stamps(wall + step, offset))


def _check_untimed(table: Table, when: TimeColumns, untimed: Flags, has_value: Flags) -> list[str]:
    """Pass over rows of totals and units, but not over a period whose time is damaged."""
    if untimed.all():
        raise when.not_a_time(table, int(has_value.argmax()))
    timed, rows = np.flatnonzero(~untimed), np.flatnonzero(untimed & has_value)
    cells = table.cells[when.time if when.date is None else when.date].take(rows)
    inside = (timed[0] < rows) & (rows < timed[-1])
    is_total = matching(cells, r"(?i)^(sub)?(total|sum|min|max|mean|av)")
    for row in rows[matching(cells, r"^\d|\d:\d") | (inside & ~is_total)]:
        raise when.not_a_time(table, row)
    if not rows.size:
        return []
    more = f" and {len(rows) - 1:,} more like it are" if rows[1:].size else " is"
    return [f"{table.where(rows[0])} has no time. This row{more} passed over."]


def _lengths(
    table: Table, written: Written, times: Times, zone: ZoneInfo, marks_ends: bool, request: Request
) -> Integers:
    """Return the seconds that each row lasts: until its end if it has one, or by the spacing."""
    stated = np.full(len(times.rows), np.nan)
    if written.ends:
        stated = _until(written.starts.take(times.rows), written.ends.take(times.rows), times, zone)
        if "end" in request.columns and not (stated > 0).any():
            raise table.header.error(
                "no row ends after it starts. If the table has only ends, name the same column for "
                "both: --column time=HEADING --column end=HEADING."
            )
    if (stated > 0).all():
        seconds = stated.astype(np.int64)
    elif len(stated) and np.ptp(times.instants):
        way = -1 if marks_ends else 1
        spaced = _spacing(way * times.instants[::way])[::way]
        seconds = np.where(stated > 0, stated, spaced).astype(np.int64)
    elif request.step_minutes or not len(stated):
        seconds = np.full(len(stated), 60 * (request.step_minutes or 0))
    else:
        raise table.error(times.rows[0], "one row does not show its length. Give it with --step.")

    for at in np.flatnonzero((HOUR % seconds != 0) | (seconds % 60 != 0)):
        raise table.error(
            times.rows[at],
            f"this row lasts {seconds[at] / 60:g} minutes. Give rows of an hour, or of whole "
            "minutes that add up to one.",
        )
    gaps = np.diff(times.instants)
    for at in np.flatnonzero((gaps > 0) & (gaps < (seconds[1:] if marks_ends else seconds[:-1]))):
        if not (stated[at : at + 2] > 0).all():
            raise table.error(
                times.rows[at + 1],
                f"this row is {gaps[at] / 60:g} minutes after the one before, among rows of "
                f"{seconds[at] // 60} minutes. Correct its time.",
            )
    return seconds


def _until(starts: Stamps, ends: Stamps, times: Times, zone: ZoneInfo) -> Floats:
    seconds = ends.wall - starts.wall
    seconds[seconds <= -SECONDS_A_DAY / 2] += SECONDS_A_DAY  # 23 - 00
    # Publishers differ on whether the hour before the clocks change ends at 02:00 or at 03:00.
    changes = utc_offsets(times.instants, zone) != utc_offsets(times.instants + HOUR, zone)
    changes &= seconds <= 2 * HOUR
    exact = seconds - ends.offset + starts.offset
    seconds = np.where(np.isnan(exact), np.where(changes, (seconds - 1) % HOUR + 1, seconds), exact)
    # An end such as 00:59:59 or 00:59 includes its last second or minute.
    whole: Floats = np.ceil(seconds / 60) * 60
    return whole + 60 * np.isin(whole / 60, (14, 29, 59))


def _spacing(instants: Integers) -> Integers:
    """Tell a change of step from a gap: a step lasts a day, or is the commonest or the finest."""
    gaps = np.diff(instants)
    gaps, which = gaps[gaps > 0], np.append(0, np.cumsum(gaps > 0))
    firsts = np.flatnonzero(np.diff(gaps, prepend=-1))
    sizes, counts = gaps[firsts], np.diff(firsts, append=len(gaps))
    values, frequency = np.unique(gaps, return_counts=True)
    is_step = (sizes <= HOUR) & (counts >= _A_DAY_OF_ROWS) | (sizes == values[0]) & (counts >= 3)
    is_step[[0, -1]] |= (sizes[[0, -1]] == HOUR) & (counts[[0, -1]] >= _AT_AN_EDGE)
    is_commonest = sizes == values[frequency.argmax()]
    is_step |= is_commonest & (counts >= min(3, counts[is_commonest].max()))
    # Any other row is as long as the last step before it, or else the first after it.
    latest = np.maximum.accumulate(np.where(is_step, np.arange(len(sizes)), is_step.argmax()))
    lengths = np.repeat(sizes[latest], counts)
    return np.append(lengths, lengths[-1]).take(which)
