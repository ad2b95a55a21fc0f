"""Matching a data file's rows to the calendar's periods: exactly one each."""

import numpy as np
import pandas as pd

from .._arrays import Integers
from .._calendar import DAY, Calendar, local_time, spell
from .._scenario.model import STEPS, Scenario, bad_key
from .table import Table
from .times import Times, not_a_time


def simulated_rows(table: Table, times: Times, calendar: Calendar, scenario: Scenario) -> Integers:
    """Return each period's row, or refuse a wrong step, a short file, a duplicate or a gap."""
    span = slice(*np.searchsorted(times.instants, [calendar.starts[0], calendar.end]))
    rows, instants = times.rows[span], times.instants[span]
    _check_step(table, instants, calendar, scenario)
    _check_span(table, times, calendar, scenario)

    def when(instant: int) -> str:
        return spell(local_time(int(instant), calendar.zone))

    if (strays := np.flatnonzero((instants - calendar.starts[0]) % calendar.step)).size:
        raise table.error(
            rows[strays[0]],
            f"{when(instants[strays[0]])} is not the start of a {calendar.step // 60}-minute "
            f"period in {calendar.zone}. Correct the time, clock.step_minutes or clock.timezone.",
        )
    if (repeats := np.flatnonzero(np.diff(instants) == 0)).size:
        first, second = sorted(rows[repeats[0] : repeats[0] + 2])
        raise table.error(
            second,
            f"a duplicate of {when(instants[repeats[0]])}, which is also on line "
            f"{table.lines[first]}. Keep one row for each period.",
        )
    if (missing := np.setdiff1d(calendar.starts, instants)).size:
        before = times.rows[np.searchsorted(times.instants, missing[0]) - 1]
        for neighbour in (before + 1, before - 1):
            if 0 < neighbour < len(table.rows) - 1 and neighbour not in times.rows:
                raise not_a_time(table, neighbour)
        zone_advice = " If the times are not local, set data.timezone." if times.local else ""
        raise table.error(
            before,
            f"a gap follows: no row for {when(missing[0])} ({missing.size} missing in the "
            "simulated span). Add the rows, or choose clock.start and clock.days to avoid them."
            + zone_advice,
        )
    return rows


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
    utc = pd.to_datetime(times.instants, unit="s", utc=True)
    local = utc.tz_convert(calendar.zone).tz_localize(None).as_unit("s").to_numpy().astype(np.int64)
    dates, seconds = np.divmod(local, 60 * DAY)
    starts = np.arange(0, 60 * DAY, calendar.step)
    days = np.split(np.arange(len(dates)), np.flatnonzero(np.diff(dates)) + 1)
    whole = [times.rows[day] for day in days if np.array_equal(seconds[day], starts)]
    return np.array(whole, dtype=np.int64).reshape(-1, len(starts))


def _check_step(table: Table, instants: Integers, calendar: Calendar, scenario: Scenario) -> None:
    gaps, counts = np.unique(np.diff(np.unique(instants)), return_counts=True)
    if gaps.size and (step := int(gaps[counts.argmax()])) != calendar.step:
        choice = f"Set it to {step // 60}, or resample" if step / 60 in STEPS else "Resample"
        raise bad_key(
            scenario,
            "clock.step_minutes",
            f"is {calendar.step // 60}, but the rows of {table.path} are {step / 60:g} minutes "
            f"apart. {choice} the file.",
        )


def _check_span(table: Table, times: Times, calendar: Calendar, scenario: Scenario) -> None:
    first, last = int(times.instants[0]), int(times.instants[-1])
    if first <= calendar.starts[0] and calendar.starts[-1] <= last:
        return
    overrun = len(calendar.days) > scenario.clock.days
    raise bad_key(
        scenario,
        "clock.days" if first <= calendar.starts[0] <= last else "clock.start",
        f"the simulation needs the periods from {spell(calendar.time_of(0))} to "
        f"{spell(calendar.time_of(-1))}{', to finish the last window' if overrun else ''}, "
        f"but {table.path} runs from {spell(local_time(first, calendar.zone))} to "
        f"{spell(local_time(last, calendar.zone))}. Choose clock.start and clock.days "
        "within the data.",
    )
