"""Local days and their periods. Instants are UTC seconds since 1970, and periods are numbered."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from marketsim._api.arrays import Flags, Integers

DAY = 24 * 60
"""Minutes on the wall clock from one midnight to the next."""
SECONDS_A_DAY = 60 * DAY
_LIKELY_ZONES = (
    "UTC",
    *(f"Europe/{city}" for city in ("Brussels", "London", "Helsinki")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
)


def local_time(instant: int, zone: ZoneInfo) -> datetime:
    """Return an instant with its local offset fixed.

    Two datetimes in one ZoneInfo compare by the wall clock, so autumn's two 02:00s would be equal.
    """
    offset = datetime.fromtimestamp(instant, zone).utcoffset()
    return datetime.fromtimestamp(instant, timezone(offset or timedelta()))


def utc_offsets(instants: Integers, zone: ZoneInfo) -> Integers:
    """Return the seconds by which the wall clock is ahead of UTC at each instant."""

    def look_up(some: Integers) -> Integers:
        offsets = (datetime.fromtimestamp(each, zone).utcoffset() for each in some.tolist())
        return np.array([each.total_seconds() if each else 0 for each in offsets], dtype=np.int64)

    if not len(instants):
        return instants
    days = instants // SECONDS_A_DAY
    first = days.min()
    at_midnight = look_up(np.arange(first, days.max() + 2) * SECONDS_A_DAY)
    offsets: Integers = at_midnight[days - first]
    changing = offsets != at_midnight[days - first + 1]
    offsets[changing] = look_up(instants[changing])
    return offsets


def zone_with(instants: Integers, offsets: Integers) -> str:
    """Return a time zone that has these UTC offsets at these instants, or else UTC."""
    daily = np.unique(instants // SECONDS_A_DAY, return_index=True)[1]
    samples = (daily[:1], daily)
    for name in _zone_names():
        if all((utc_offsets(instants[at], ZoneInfo(name)) == offsets[at]).all() for at in samples):
            return name
    return "UTC"


def _zone_names() -> Iterator[str]:
    """Yield the likely ones first, as listing the others searches the disk."""
    yield from _LIKELY_ZONES
    yield from sorted(each for each in available_timezones() if "/" in each)


def usual_step(instants: Integers) -> int | None:
    """Return the commonest distance between neighbouring instants, if there are two."""
    gaps, counts = np.unique(np.diff(np.unique(instants)), return_counts=True)
    return int(gaps[counts.argmax()]) if gaps.size else None


def wall_instant(day: date, minutes: int, zone: ZoneInfo) -> int:
    """Return when the wall clock first shows `minutes` past midnight on `day`."""
    return int((datetime.combine(day, time(), zone) + timedelta(minutes=minutes)).timestamp())


@dataclass(frozen=True, eq=False)
class Calendar:
    """A run of periods from a local midnight. It is unbroken unless days are skipped."""

    first_date: date
    zone: ZoneInfo
    step: int
    """The length of a period, in seconds."""
    starts: Integers
    """The instant at which each period starts."""
    wall: Integers
    """Its wall-clock minutes since the first midnight: these skip in spring, repeat in autumn."""
    days: tuple[range, ...]
    """The periods of each local day."""

    @classmethod
    def build(cls, first_date: date, zone: ZoneInfo, step_minutes: int, until: int) -> "Calendar":
        """Return the periods until the wall clock shows `until` minutes past the first midnight."""
        step = 60 * step_minutes
        first = wall_instant(first_date, 0, zone)
        # The margin covers any change of the clocks.
        starts = np.arange(first, first + 60 * (until + 2 * DAY), step, dtype=np.int64)
        local = (datetime.fromtimestamp(start, zone) for start in starts.tolist())
        origin = first_date.toordinal()
        wall = np.array([(t.toordinal() - origin) * DAY + t.hour * 60 + t.minute for t in local])
        edges = _first_showing(wall, np.append(np.arange(0, until, DAY), until)).tolist()
        days = tuple(map(range, edges, edges[1:]))
        return cls(first_date, zone, step, starts[: edges[-1]], wall[: edges[-1]], days)

    def keeping(self, kept: Flags) -> "Calendar":
        """Return the calendar without some periods. A day that loses all of them is empty."""
        before = np.append(0, np.cumsum(kept)).tolist()
        days = tuple(range(before[day.start], before[day.stop]) for day in self.days)
        return replace(self, starts=self.starts[kept], wall=self.wall[kept], days=days)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def end(self) -> int:
        """The instant at which the last period ends."""
        return int(self.starts[-1]) + self.step

    @property
    def traded_days(self) -> int:
        """How many days have any period."""
        return sum(map(bool, self.days))

    @property
    def slots_a_day(self) -> int:
        """The periods in a day of 24 hours."""
        return 60 * DAY // self.step

    def periods_at(self, wall: Integers) -> Integers:
        """Return the first period in which the wall clock has reached each of the given times."""
        return _first_showing(self.wall, wall)

    def slots(self, periods: range) -> Integers:
        """Return the place that each period's time of day has in a day of 24 hours."""
        return self.wall[periods.start : periods.stop] % DAY // (self.step // 60)

    def date_of(self, day: int) -> date:
        return self.first_date + timedelta(days=day)

    def day_before(self, day: int, time_of_day: str) -> int:
        """Return the instant of a local time on the day before `day`."""
        instant = wall_instant(self.date_of(day - 1), minutes(time_of_day), self.zone)
        # Where spring skips the last hour, a time within it would fall after midnight.
        return min(instant, wall_instant(self.date_of(day), 0, self.zone) - 1)

    def time_of(self, period: int) -> datetime:
        return local_time(int(self.starts[period]), self.zone)


def _first_showing(wall: Integers, times: Integers) -> Integers:
    return np.searchsorted(np.maximum.accumulate(wall), times)


def format_time(time: datetime) -> str:
    """Write a time as messages do: 2024-07-01 09:00+02:00."""
    return time.isoformat(" ", "minutes")


def format_instant(instant: int | np.integer, zone: ZoneInfo) -> str:
    return format_time(local_time(int(instant), zone))


@cache
def _time_zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}


def time_zone(name: str) -> str:
    zones, wanted = _time_zones(), name.strip().lower()
    if wanted in zones:
        return zones[wanted]
    cities = [zone for zone in zones if zone.endswith(f"/{wanted}")]
    nearest = sorted(cities) or difflib.get_close_matches(wanted, zones, n=1)
    example = zones[nearest[0]] if nearest else "Europe/Copenhagen"
    raise ValueError(f"unknown time zone '{name}'. Use an IANA name such as '{example}'.")


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def minutes(time_of_day: str) -> int:
    """Return the minutes from midnight to a time such as "09:30"."""
    return 60 * int(time_of_day[:2]) + int(time_of_day[3:])
