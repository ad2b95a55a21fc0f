"""How people and programs spell one date, or one time of day."""

import math
import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache

from marketsim._base.calendar import SECONDS_A_DAY

ORDERS = ("dmy", "mdy", "ymd")
"""The ways to read three numbers, of which none is plainly the year's beginning."""
ABBREVIATIONS = {
    "CET": (1, "Europe/Brussels"),
    "CEST": (2, "Europe/Brussels"),
    "EET": (2, "Europe/Helsinki"),
    "EEST": (3, "Europe/Helsinki"),
    "WET": (0, "Europe/Lisbon"),
    "WEST": (1, "Europe/Lisbon"),
    "BST": (1, "Europe/London"),
}
"""The hours by which each is ahead of UTC, and a zone that uses it."""

_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "jan", "feb fév fev", "mar mär mrz maa mrt", "apr avr abr", "may mai maj mei", "jun juin",
    "jul juil", "aug aoû aou ago", "sep", "oct okt", "nov", "dec déc dez des dic",
)  # fmt: skip
_MONTHS = {name: at for at, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLERS = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)|[年月日]")
_WORDS = re.compile(r"\d+|[^-/.,\s\d]+")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)[:.](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d)(?P<fraction>[.,]\d+)?)?"
    rf"\s*(?:(?P<half>[AP])\.?M\.?)?\s*\(?(?P<zone>Z|UTC|GMT|{'|'.join(ABBREVIATIONS)})?\s*"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?\)?"
)
_NOT_A_TIME = (math.nan, math.nan)


@lru_cache(maxsize=2**15)
def parse_date(text: str, order: str) -> float:
    """Return the days since 1970, or NaN.

    >>> [parse_date(text, "dmy") for text in ("1970-01-03", "3/1/70", "Jan 3rd, 1970", "19700103")]
    [2, 2, 2, 2]
    """
    words = _WORDS.findall(_FILLERS.sub(" ", text.casefold()))
    if len(words) == 1 and len(text) == len("20240701"):
        words = [text[:4], text[4:6], text[6:]]
    if len(words) != 3:
        return math.nan
    if len(words[0]) == 4 and words[0].isdecimal():
        order = "ymd"
    elif not words[0].isdecimal():
        order = "mdy"
    elif not words[1].isdecimal():
        order = "dmy"
    year, month, day = (words[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdecimal():
        return math.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    with suppress(ValueError, OverflowError):
        number = _MONTHS.get(month[:4]) or _MONTHS.get(month[:3]) or int(month)
        found = date(century + int(year), number, int(day))
        return found.toordinal() - _EPOCH if 1800 < found.year < 2400 else math.nan
    return math.nan


def plain_date(text: str) -> date:
    """Return a date that has a four-digit year and only one reading, or raise a ValueError."""
    readings = {day for order in ORDERS[:2] if not math.isnan(day := parse_date(text, order))}
    if len(readings) == 1 and re.search(r"\d{4}", text):
        return date.fromordinal(_EPOCH + int(readings.pop()))
    problem = "could have the day or the month first" if len(readings) > 1 else "is not a date"
    raise ValueError(f"'{text}' {problem}. Write it like 2024-07-01.")


def parse_clock(text: str) -> tuple[float, float]:
    """Return the seconds since midnight and the seconds ahead of UTC, each NaN if not given.

    >>> parse_clock("1:30 PM +02:00"), parse_clock("24:00 (CET)")
    ((48600, 7200), (86400, 3600))
    """
    found = _CLOCK.fullmatch(text.upper() or "0:00")
    if found is None:
        return _NOT_A_TIME
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "P" else 0)
    seconds = 3600 * hour + 60 * minute + second + ((found["fraction"] or ".0")[1] >= "5")
    if seconds > SECONDS_A_DAY:
        return _NOT_A_TIME
    if found["sign"]:
        offset = 3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        return seconds, -offset if found["sign"] == "-" else offset
    return seconds, 3600 * ABBREVIATIONS.get(found["zone"], (0,))[0] if found["zone"] else math.nan


def parse_whole(text: str) -> tuple[float, float]:
    """Read a time that has no separate date: return its wall clock and offset, in seconds.

    >>> parse_whole("25570,5"), parse_whole("1719817200"), parse_whole("19700102T12")[0]
    ((129600, nan), (1719817200, 0), 129600)
    """
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):  # a spreadsheet's days since 1899-12-30
        return 60 * round((float(text.replace(",", ".")) - 25_569) * 24 * 60), math.nan
    if re.fullmatch(r"1[0-8]\d{8}(000)?", text):  # Unix time, in seconds or milliseconds
        return int(text[:10]), 0
    try:
        time = datetime.fromisoformat(re.sub(r"^(\d{8})(\d\d|\d{4})$", r"\1T\2", text))
    except ValueError:
        return _NOT_A_TIME
    if not 1800 < time.year < 2400:
        return _NOT_A_TIME
    offset, wall = time.utcoffset(), time.replace(tzinfo=None) - datetime(1970, 1, 1)
    return round(wall.total_seconds()), math.nan if offset is None else offset.total_seconds()
