"""A load's `energy` and `window` on each day: always the same, by weekday, or from a column."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag

from marketsim._api.errors import suggest
from marketsim._base.calendar import DAY, format_time, minutes
from marketsim._data.case import Case
from marketsim._data.keys import Amount, Column, TimeOfDay
from marketsim._data.settings import bad_key

_Value = TypeVar("_Value")
_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_SPANS = ("weekdays",) * 5 + ("weekend",) * 2
Hours = tuple[str, str]


def _form(value: Any) -> str:
    if isinstance(value, Column) or (isinstance(value, Mapping) and "column" in value):
        return "<column>"
    return "<days>" if isinstance(value, Mapping) else "<same>"


def _names_days(table: Any) -> Any:
    names = dict.fromkeys((*_WEEK, *_SPANS, "column"))
    for key in table:
        if key not in names:
            raise ValueError(f"'{key}' is not a day. {suggest(str(key), names)}")
    if not table:
        raise ValueError("the table has no day. Give mon to sun, weekdays or weekend.")
    return table


def _is_a_pair(window: Any) -> Any:
    if not isinstance(window, list | tuple) or len(window) != 2:
        raise ValueError('give an opening and a closing time, like ["09:00", "19:00"].')
    return window


def _opens_on_its_own_day(window: Hours) -> Hours:
    if window[0] == "24:00":
        raise ValueError('a window that opens at midnight opens at "00:00".')
    return window


def _never_overlap(table: Mapping[str, Hours]) -> Mapping[str, Hours]:
    week = list(zip(_WEEK, by_weekday(table), strict=True))
    for (day, window), (next_day, following) in pairwise(week + week[:1]):
        if window and following and in_minutes(window)[1] - DAY > minutes(following[0]):
            raise ValueError(
                f"the window of {day} closes at {window[1]}, after that of {next_day} has opened "
                f"at {following[0]}. Close it earlier, or give that day a load of its own."
            )
    return table


if TYPE_CHECKING:
    DailyEnergy = float | Mapping[str, float] | Column
    DailyWindow = Hours | Mapping[str, Hours] | Column
else:
    _DAYS, _COLUMN = BeforeValidator(_names_days), Annotated[Column, Tag("<column>")]
    _Hours = Annotated[
        tuple[TimeOfDay, TimeOfDay],
        BeforeValidator(_is_a_pair),
        AfterValidator(_opens_on_its_own_day),
    ]
    DailyEnergy = Annotated[
        Annotated[Amount, Tag("<same>")]
        | Annotated[dict[str, Amount], _DAYS, Tag("<days>")]
        | _COLUMN,
        Discriminator(_form),
    ]
    DailyWindow = Annotated[
        Annotated[_Hours, Tag("<same>")]
        | Annotated[dict[str, _Hours], _DAYS, AfterValidator(_never_overlap), Tag("<days>")]
        | _COLUMN,
        Discriminator(_form),
    ]


def by_weekday(table: Mapping[str, _Value]) -> list[_Value | None]:
    """Return the values from Monday on. A day's own goes before that of its part of the week."""
    return [table.get(day, table.get(span)) for day, span in zip(_WEEK, _SPANS, strict=True)]


def in_minutes(window: Hours) -> tuple[int, int]:
    """Return the opening and the closing, in wall-clock minutes from the opening day's midnight."""
    opens, closes = map(minutes, window)
    return opens, closes if closes > opens else closes + DAY


def stated_hours(window: DailyWindow) -> list[Hours]:
    """Return the times of day that a key spells out."""
    if isinstance(window, Column):
        return []
    return list(filter(None, by_weekday(window))) if isinstance(window, Mapping) else [window]


def place_windows(key: str, window: DailyWindow, case: Case) -> dict[int, range]:
    """Return the periods of each window, by the day on which it opens."""
    if isinstance(window, Column):
        return _windows_in_column(key, window.column, case)
    if not isinstance(window, Mapping):
        return case.windows(in_minutes(window))
    week = [case.windows(in_minutes(hours)) if hours else {} for hours in by_weekday(window)]
    days = ((day, week[case.calendar.date_of(day).weekday()]) for day in case.days.tolist())
    return {day: windows[day] for day, windows in days if day in windows}


def energies(energy: DailyEnergy, windows: Mapping[int, range], case: Case) -> dict[int, float]:
    """Return the MWh needed in each window. A column is read in the period in which it opens."""
    if isinstance(energy, Column):
        column = case.data.columns[energy.column]
        return {day: column.item(window.start) for day, window in windows.items()}
    if not isinstance(energy, Mapping):
        return dict.fromkeys(windows, energy)
    week = by_weekday(energy)
    return {day: week[case.calendar.date_of(day).weekday()] or 0.0 for day in windows}


def _windows_in_column(key: str, column: str, case: Case) -> dict[int, range]:
    """Return the stretches in which it is not 0. One of over 24 hours is cut at each midnight."""
    calendar, is_open = case.calendar, case.data.columns[column] != 0
    day = calendar.wall // DAY
    begins = np.append(True, np.diff(calendar.starts) != calendar.step)
    is_edge = np.append(begins, True)  # of the run, or of a skipped day
    cuts = np.flatnonzero(is_edge | np.diff(is_open, prepend=False, append=False)).tolist()
    stretches: list[range] = []
    for first, stop in pairwise(cuts):
        is_long = calendar.wall[stop - 1] - calendar.wall[first] >= DAY
        midnights = first + 1 + np.flatnonzero(np.diff(day[first:stop]) * is_long)
        ends = [first, *midnights.tolist(), stop]
        stretches += map(range, ends, ends[1:]) if is_open[first] else ()
    # Where windows run past midnight, one that touches an edge is only a part of itself.
    if any(day[each.start] != day[each[-1]] for each in stretches):
        stretches = [each for each in stretches if not (is_edge[each.start] or is_edge[each.stop])]
    windows: dict[int, range] = {}
    for stretch in stretches:
        if windows.setdefault(day.item(stretch.start), stretch) is not stretch:
            raise bad_key(
                case.scenario,
                key,
                f"column '{column}' opens a second window at "
                f"{format_time(calendar.time_of(stretch.start))}. A load has one a day, so give "
                "the other a load and a column of its own.",
            )
    return {day: windows[day] for day in case.days.tolist() if day in windows}
