"""A data file as a market's history: a row for each period of its days, in its local time."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from marketsim._api.errors import InputError
from marketsim._base.calendar import DAY, Calendar, usual_step, zone_with
from marketsim._base.limits import MOST_DAYS
from marketsim._data.alignment import periods_of
from marketsim._data.file import COLUMNS, DataFile
from marketsim._data.settings import STEPS
from marketsim._data.tables.dialect import Dialect

_REMEDIES = {
    "da_price": "Import the day-ahead prices with the other files.",
    "da_volume": "Import a load forecast, or the day-ahead volumes, with the other files.",
    "imbalance": "There is nothing to fit without it: import the imbalance volumes too.",
    "rt_price": "There is nothing to fit without it: import the imbalance prices too.",
}


class History(NamedTuple):
    file: DataFile
    dialect: Dialect
    periods: pd.DataFrame
    """`time`, `day` and our four columns, which are all NaN in a period that lacks any."""
    calendar: Calendar


def read_history(path: Path, dialect: Dialect) -> History:
    file = DataFile(path, _REMEDIES.items(), dialect, ZoneInfo(dialect.timezone or "UTC"))
    rows, instants = file.times.rows, file.times.instants
    for row in file.times.local[:1] if dialect.timezone is None else ():
        raise file.table.error(
            row, f"the time does not say its time zone. To settle it, {dialect.ask.timezone}."
        )
    step = (usual_step(instants) or 3600) / 60
    if step not in STEPS:
        raise InputError(
            f"{path}: the rows are {step:g} minutes apart, and a market's periods last 60, 30, "
            "15, 5 or 1. Resample the file with `marketsim import`."
        )
    values = np.array([file.numbers(name, rows) for name in COLUMNS])
    for row in rows[values[COLUMNS.index("da_volume")] < 0]:
        raise file.table.error(
            row, "da_volume is negative. Give the MWh consumed as a positive number."
        )
    whole = ~np.isnan(values).any(axis=0)
    if not whole.any():
        raise InputError(
            f"{path}: no row has a value in each of {', '.join(COLUMNS)}. Import files that cover "
            "the same days."
        )

    if (name := dialect.timezone) is None:
        name = zone_with(instants, file.stamps.offset[rows].astype(np.int64))
        file.notes.append(
            f"The market's time zone is taken as {name}, from the file's UTC offsets. It sets the "
            "days and the load's window: give --timezone to change it."
        )
    zone = ZoneInfo(name)
    first, last = (datetime.fromtimestamp(each, zone).date() for each in instants[whole][[0, -1]])
    if (days := (last - first).days + 1) > MOST_DAYS:
        raise InputError(
            f"{path} spans {days:,} days, and the limit is {MOST_DAYS:,}. Check its years."
        )
    calendar = Calendar.build(first, zone, int(step), days * DAY)
    span = slice(*np.searchsorted(instants, [calendar.starts[0], calendar.end]))
    table = np.full((len(calendar), len(COLUMNS)), np.nan)
    places = periods_of(file, rows[span], instants[span], calendar)
    table[places] = np.where(whole, values, np.nan).T[span]
    if lacking := len(rows) - np.count_nonzero(whole):
        file.notes.append(f"{lacking:,} of the {len(rows):,} rows lack a value, and are left out.")
    periods = pd.DataFrame(table, columns=list(COLUMNS)).assign(
        time=pd.to_datetime(calendar.starts, unit="s", utc=True).tz_convert(name),
        day=np.repeat(np.arange(days), list(map(len, calendar.days))),
    )
    return History(file, dialect, periods, calendar)
