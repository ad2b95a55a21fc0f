"""Sessions laid out on a run's periods, and the standing orders that follow from them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._api.flexibility import Sessions
from marketsim._base.calendar import SECONDS_A_DAY, Calendar, utc_offsets
from marketsim._data.series import HISTORY_DAYS
from .keys import EVFleet
from .site import Site

DAYS_BEFORE = HISTORY_DAYS + 2
"""How far before a run sessions matter: for a standing order, which is due a day ahead."""


class Visits(NamedTuple):
    """Single cars' sessions in UTC seconds, MWh and MW."""

    arrival: Floats
    departure: Floats
    energy: Floats
    power: Floats


class Timetable(NamedTuple):
    sessions: Sessions
    """Those of the run, in the order of arrival."""
    standing_orders: Floats
    unmet: float
    """What they leave without, if they charge on arrival."""


def lay_out(visits: Visits, fleet: EVFleet, calendar: Calendar) -> Timetable:
    """Cut each session to the simulated periods, as if it charged on arrival in all others."""
    step, before = calendar.step, DAYS_BEFORE * calendar.slots_a_day
    starts = np.arange(calendar.starts[0] - before * step, calendar.end, step)
    places = (calendar.starts - starts[0]) // step
    sessions = _in_periods(visits, fleet, int(starts[0]), step)
    site, passive = Site(sessions, fleet.site_limit(step / 3600)), np.zeros(len(starts))

    def charge_until(stop: int) -> Floats:
        for period in range(site.now, stop):
            site.begin()
            passive[period] = site.most
            site.charge(site.on_arrival())
        return site.needed.copy()

    pieces = []
    for stretch in np.split(np.arange(len(places)), np.flatnonzero(np.diff(places) > 1) + 1):
        first, stop = int(places[stretch[0]]), int(places[stretch[-1]]) + 1
        energy = charge_until(first) - charge_until(stop) * (sessions.departure > stop)
        times = np.clip([sessions.arrival, sessions.departure], first, stop) - (first - stretch[0])
        kept = (times[0] < times[1]) & (energy > 0)
        pieces.append(np.array([energy, sessions.max_energy, *times])[:, kept])
    energy, most, arrival, departure = np.hstack(pieces)
    cut = replace(sessions, energy=energy, max_energy=most, arrival=arrival, departure=departure)
    since = max(float(visits.arrival.min(initial=calendar.end)), float(starts[0]))
    orders = _usual(passive, starts, int(since), calendar)[places]
    return Timetable(cut, orders, float(energy.sum() - passive[places].sum()))


def _in_periods(visits: Visits, fleet: EVFleet, origin: int, step: int) -> Sessions:
    """Cars that arrive together are put in one order, whatever the order of their rows."""
    rows = np.array(visits)[:, visits.departure > origin]
    arrival, departure, energy, power = rows[:, np.lexsort(rows[::-1])]
    earlier = power * np.maximum(origin - arrival, 0) / 3600
    return Sessions(
        energy=fleet.scale * np.maximum(energy - earlier, 0),
        max_energy=fleet.scale * power * (step / 3600),
        arrival=(arrival - origin) / step,
        departure=(departure - origin) / step,
        shortfall=fleet.session_shortfall,
    )


def _usual(energy: Floats, starts: Integers, since: int, calendar: Calendar) -> Floats:
    """Return the mean at each period's time of day, over the days that end before its gate closes.

    Those before the day of the first arrival, at `since`, say nothing about the fleet.
    """
    instants = np.append(starts, since)
    days, seconds = np.divmod(instants + utc_offsets(instants, calendar.zone), SECONDS_A_DAY)
    day, slot, counted = days[:-1] - days[0], seconds[:-1] // calendar.step, days[:-1] >= days[-1]
    tables = np.zeros((2, day[-1] + 2, calendar.slots_a_day))
    for table, values in zip(tables, (energy * counted, counted), strict=True):
        np.add.at(table, (day + 1, slot), values)
    earlier = tables.cumsum(axis=1)
    stop, first = (np.maximum(day - back, 0) for back in (1, 1 + HISTORY_DAYS))
    total, count = earlier[:, stop, slot] - earlier[:, first, slot]
    mean: Floats = total / np.maximum(count, 1)
    return mean
