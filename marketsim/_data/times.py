"""Reading a column of times as UTC instants, without guessing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from .._arrays import Integers
from .._errors import InputError
from .table import Table

_STAMP = re.compile(
    r"(?P<date>.+?)"
    r"(?:[T\s,]+(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]0+)?)?"
    r"\s*(?P<half>[AP]M)?\s*(?P<utc>Z|UTC|GMT)?\s*"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?)?",
    re.IGNORECASE,
)
_UNMISTAKABLE = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_NUMERIC = {True: ("%d %m %Y", "%d %m %y"), False: ("%m %d %Y", "%m %d %y")}


@dataclass(frozen=True)
class Times:
    """The rows of a table that have a time, earliest first."""

    rows: Integers
    instants: Integers
    local: bool
    """Whether any of them had no UTC offset, and was read in the given zone."""
    unsure_of_autumn: bool
    """Whether the order of the rows placed a repeated hour, though they were not oldest first."""


def not_a_time(table: Table, row: int) -> InputError:
    return table.error(
        row,
        f"'{table.column('time')[row]:.40}' is not a time. Write the period's start like "
        "2024-07-01T09:00:00+02:00.",
    )


def read_times(table: Table, zone: ZoneInfo, day_first: bool | None) -> Times:
    """Read the `time` column. Other rows, of units or totals, are passed over."""
    cells = table.column("time")
    stamps = _parse_column(table, cells, day_first)
    timed = [(row, stamp) for row, stamp in enumerate(stamps) if stamp is not None]
    if not timed:
        raise not_a_time(table, 0)
    if timed[0][1].replace(tzinfo=None) > timed[-1][1].replace(tzinfo=None):
        timed.reverse()

    seen: set[datetime] = set()
    instants, repeats = [], 0
    for row, stamp in timed:
        if stamp.tzinfo is None:
            # Autumn's repeated hour is in summer time when it first appears.
            placed = stamp.replace(tzinfo=zone, fold=stamp in seen)
            if placed.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != stamp:
                raise table.error(
                    row,
                    f"the clocks skip '{cells[row]}' in {zone}. Remove the row or, if the times "
                    'are in another zone, set data.timezone (to "UTC", say).',
                )
            repeats += stamp in seen and placed.utcoffset() != placed.replace(fold=0).utcoffset()
            seen.add(stamp)
            stamp = placed
        instants.append(round(stamp.timestamp()))
    rows = np.array([row for row, _ in timed])
    in_order = bool((np.diff(rows) > 0).all() and (np.diff(instants) > 0).all())
    order = np.argsort(instants, kind="stable")
    return Times(rows[order], np.array(instants)[order], bool(seen), repeats > 0 and not in_order)


def _parse_column(
    table: Table, cells: Sequence[str], day_first: bool | None
) -> list[datetime | None]:
    """Parse every cell, with the order of day and month that the whole column bears out."""
    stamps = [_parse(cell, day_first is not False) for cell in cells]
    if day_first is not None:
        return stamps
    others = [_parse(cell, False) for cell in cells]
    if others == stamps:
        return stamps
    if _fit(stamps) != _fit(others):
        return max(stamps, others, key=_fit)
    row = next(row for row, stamp in enumerate(stamps) if stamp != others[row])
    raise table.error(
        row,
        f"'{cells[row]}' could have the day or the month first. "
        "Set data.day_first = true or false in the scenario.",
    )


def _fit(stamps: Sequence[datetime | None]) -> tuple[int, bool]:
    """Rate a reading: by the cells it understands, then by whether its days are consecutive."""
    days = [stamp.toordinal() for stamp in stamps if stamp is not None]
    return len(days), bool(days) and max(days) - min(days) + 1 == len(set(days))


def _parse(cell: str, day_first: bool) -> datetime | None:
    try:
        stamp = datetime.fromisoformat(cell)
    except ValueError:
        try:
            stamp = _parse_spelling(cell, day_first)
        except ValueError:
            return None
    return stamp if 1800 < stamp.year < 2400 else None


def _parse_spelling(cell: str, day_first: bool) -> datetime:
    found = _STAMP.fullmatch(cell) if len(cell) < 80 else None
    if found is None:
        raise ValueError(cell)
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        hour = hour % 12 + (12 if found["half"].upper() == "PM" else 0)
    offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    zone = timezone(-offset if found["sign"] == "-" else offset)
    return datetime.combine(
        _parse_date(found["date"], day_first),
        time(hour, minute, second),
        zone if found["sign"] or found["utc"] else None,
    )


@lru_cache(maxsize=64)
def _parse_date(text: str, day_first: bool) -> date:
    words = re.sub(r"[-/.,\s]+", " ", text).strip()
    for layout in _UNMISTAKABLE + _NUMERIC[day_first]:
        try:
            return datetime.strptime(words, layout).date()
        except ValueError:
            continue
    raise ValueError(text)
