"""A file's sessions on a run's calendar, and what a reader should know about them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from marketsim._base.calendar import SECONDS_A_DAY, format_instant
from marketsim._data.case import Case
from marketsim._data.file import check_exists
from marketsim._data.snapshot import Snapshot
from ..base import ROUNDING
from .file import SessionsFile
from .keys import EVFleet
from .timetable import Timetable, Visits, lay_out

_SILENCE = 7 * SECONDS_A_DAY
"""A file that has no car for longer, at either end of a run, probably does not cover it."""


class RecordedSessions(NamedTuple):
    timetable: Timetable
    sha256: str
    notes: tuple[str, ...]


def read_sessions(fleet: EVFleet, case: Case) -> RecordedSessions:
    source = fleet.sessions if isinstance(fleet.sessions, Snapshot) else Path(str(fleet.sessions))
    check_exists(source, case.scenario, fleet.file_key)
    file, calendar = SessionsFile(source, fleet, case.scenario), case.calendar
    arrival, departure, energy, power = file.visits
    simulated = (departure > calendar.starts[0]) & (arrival < calendar.end) & (energy > 0)

    has_time = departure > arrival
    file.note(simulated & ~has_time, "the car leaves as it arrives, so its session is left out.")
    lacking = energy - power * (departure - arrival) / 3600
    short = simulated & has_time & (lacking > ROUNDING * energy)
    file.note(
        short,
        "the car cannot take its energy at its power before it leaves. Such sessions leave "
        f"{fleet.scale * lacking[short].sum():,.4g} MWh unmet, whatever the agent does.",
    )
    first, last = int(arrival.min()), int(departure.max())
    if not simulated.any() or max(first - calendar.starts[0], calendar.end - last) > _SILENCE:
        span = " to ".join(format_instant(each, calendar.zone) for each in (first, last))
        file.notes.append(
            f"{file.table.header.grid.title} has sessions only from {span}. Check clock.start and "
            "clock.days."
        )
    visits = Visits(*np.array(file.visits)[:, has_time & (energy > 0)])
    return RecordedSessions(lay_out(visits, fleet, calendar), file.sha256, tuple(file.notes))
