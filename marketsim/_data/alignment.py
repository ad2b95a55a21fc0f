"""Matching a data file's rows to the calendar's periods: at most one each."""

import numpy as np

from marketsim._api.arrays import Integers
from marketsim._base.calendar import (
    SECONDS_A_DAY,
    Calendar,
    format_instant,
    format_time,
    usual_step,
    utc_offsets,
)
from .file import DataFile
from .settings import STEPS, Settings, bad_key
from .tables.times import Times

NO_ROW = -1
SKIPPING = "or set data.skip_incomplete_days = true"


def simulated_rows(file: DataFile, calendar: Calendar, scenario: Settings) -> Integers:
    """Return each period's row. Refuse a wrong step, a duplicate and, unless allowed, a gap."""
    span = slice(*np.searchsorted(file.times.instants, [calendar.starts[0], calendar.end]))
    rows, instants = file.times.rows[span], file.times.instants[span]
    _check_step(file, span, calendar, scenario)
    if not ((skipping := scenario.data.skip_incomplete_days) and len(rows)):
        _check_span(file, calendar, scenario)
    found = np.full(len(calendar), NO_ROW)
    found[periods_of(file, rows, instants, calendar)] = rows

    if (missing := calendar.starts[found == NO_ROW]).size and not skipping:
        before = file.times.rows[np.searchsorted(file.times.instants, missing[0]) - 1]
        for neighbour in (before + 1, before - 1):
            if 0 < neighbour < len(file.table) - 1 and np.isnan(file.stamps.wall[neighbour]):
                raise file.when.not_a_time(file.table, neighbour)
        advice = " If the times are not local, set data.timezone." if file.times.local.size else ""
        raise file.table.error(
            before,
            f"a gap follows: no row for {format_instant(missing[0], calendar.zone)} "
            f"({missing.size} missing in the simulated span). Add the rows, choose clock.start and "
            f"clock.days to avoid them, {SKIPPING}.{advice}",
        )
    return found


def periods_of(file: DataFile, rows: Integers, instants: Integers, calendar: Calendar) -> Integers:
    """Return the period that each of some rows starts, which no other may."""
    periods, late = np.divmod(instants - calendar.starts[0], calendar.step)
    for stray in np.flatnonzero(late):
        raise file.table.error(
            rows[stray],
            f"{format_instant(instants[stray], calendar.zone)} is not the start of a "
            f"{calendar.step // 60}-minute period in {calendar.zone}. Correct the time, "
            "clock.step_minutes or clock.timezone.",
        )
    for repeat in np.flatnonzero(np.diff(instants) == 0):
        first, second = sorted(rows[repeat : repeat + 2])
        raise file.table.error(
            second,
            f"a duplicate of {format_instant(instants[repeat], calendar.zone)}, which is also on "
            f"{file.table.header.grid.noun} {file.table.lines[first]}. Keep one row for each "
            "period.",
        )
    return np.asarray(periods)


def history_rows(times: Times, past: Calendar) -> list[Integers]:
    """Return the usable rows of each earlier day. Unlike the simulated span, it may have holes."""
    rows, instants = times.rows, times.instants
    days = []
    for day in past.days:
        starts = past.starts[day.start : day.stop]
        first = np.searchsorted(instants, starts, side="left")
        on_time = np.searchsorted(instants, starts, side="right") - first
        in_period = np.searchsorted(instants, starts + past.step, side="left") - first
        sound = (on_time == 1) & (in_period == 1)
        # With no two rows in adjacent periods, the day is at a longer step and in other units.
        days.append(rows[first[sound]] if (sound[1:] & sound[:-1]).any() else rows[:0])
    return days


def whole_days(times: Times, calendar: Calendar) -> Integers:
    """Return the rows of every local day of 24 hours that has exactly one for each period."""
    local = times.instants + utc_offsets(times.instants, calendar.zone)
    dates, seconds = np.divmod(local, SECONDS_A_DAY)
    starts = np.arange(0, SECONDS_A_DAY, calendar.step)
    days = np.split(np.arange(len(dates)), np.flatnonzero(np.diff(dates)) + 1)
    whole = [times.rows[day] for day in days if np.array_equal(seconds[day], starts)]
    return np.array(whole, dtype=np.int64).reshape(-1, len(starts))


def _check_step(file: DataFile, span: slice, calendar: Calendar, scenario: Settings) -> None:
    if (step := usual_step(file.times.instants[span]) or calendar.step) != calendar.step:
        choice = f"Set it to {step // 60}, or resample" if step / 60 in STEPS else "Resample"
        raise bad_key(
            scenario,
            "clock.step_minutes",
            f"is {calendar.step // 60}, but the rows of {file.path} are {step / 60:g} minutes "
            f"apart. {choice} the file with `marketsim import --step {calendar.step // 60}`.",
        )


def _check_span(file: DataFile, calendar: Calendar, scenario: Settings) -> None:
    first, last = file.times.instants[[0, -1]]
    if first <= calendar.starts[0] and calendar.starts[-1] <= last:
        return
    overrun = len(calendar.days) > scenario.clock.days
    raise bad_key(
        scenario,
        "clock.days" if first <= calendar.starts[0] <= last else "clock.start",
        f"the simulation needs the periods from {format_time(calendar.time_of(0))} to "
        f"{format_time(calendar.time_of(-1))}{', to finish the last window' if overrun else ''}, "
        f"but {file.path} runs from {format_instant(first, calendar.zone)} to "
        f"{format_instant(last, calendar.zone)}. Choose clock.start and clock.days "
        "within the data.",
    )
