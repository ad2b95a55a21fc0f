"""A scenario's data file, read and checked against what the scenario needs from it."""

import hashlib
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._calendar import Calendar
from .._scenario.load import ColumnSchedule
from .._scenario.model import Scenario, bad_key
from .._text import decode, read_bytes
from .alignment import history_rows, simulated_rows
from .numbers import find_decimal_mark, read_numbers
from .series import Background, MarketData
from .table import split_table
from .times import read_times


def read_recorded(path: Path, scenario: Scenario, calendar: Calendar, past: Calendar) -> MarketData:
    """Return the file's values for the calendar's periods, and the imbalance before them."""
    if not path.exists():
        raise bad_key(
            scenario,
            "data.file",
            f"there is no {path}. Give a path from the scenario's folder (from the working "
            "folder, with --set).",
        )
    content = read_bytes(path)
    table = split_table(decode(content, path).text, path)
    shapes = [
        load.schedule.column for load in scenario.loads if isinstance(load.schedule, ColumnSchedule)
    ]
    names = ["da_price", "da_volume", *shapes]
    if scenario.imbalance is None:
        remedy = 'Add it, or draw imbalances with an [imbalance] table: model = "normal", std.'
        table.column("imbalance", remedy)
        names.append("imbalance")
    stated = scenario.data.decimal
    decimal, notes = (stated, []) if stated else find_decimal_mark(table, names)
    zone = ZoneInfo(scenario.data.timezone or scenario.clock.timezone)
    times = read_times(table, zone, scenario.data.day_first)
    rows = simulated_rows(table, times, calendar, scenario)

    def refuse(faulty: NDArray[np.bool_], problem: str) -> None:
        if faulty.any():
            raise table.error(rows[faulty.argmax()], problem)

    def complete(name: str) -> Floats:
        values = read_numbers(table, name, rows.tolist(), decimal)
        refuse(
            np.isnan(values),
            f"{name} is missing. Fill it in, or choose clock.start and clock.days to avoid it.",
        )
        return values

    price, volume = complete("da_price"), complete("da_volume")
    refuse(volume < 0, "da_volume is negative. Give the MWh consumed as a positive number.")
    if scenario.real_time.rule != "slope":
        refuse(
            volume < 1e-9,
            f"da_volume is 0, and the price rule '{scenario.real_time.rule}' divides by it. "
            'Correct the row, or use real_time.rule = "slope".',
        )
    schedule_shapes = {name: complete(name) for name in shapes}
    for name, shape in schedule_shapes.items():
        refuse(shape < 0, f"{name} is negative, but it shapes a load's schedule. Use 0 or more.")

    def recorded_background() -> Background:
        days = history_rows(times, past)
        values = read_numbers(table, "imbalance", [row for day in days for row in day], decimal)
        by_day = np.split(values, np.cumsum([len(day) for day in days]))[:-1]
        return Background(complete("imbalance"), tuple(day[~np.isnan(day)] for day in by_day))

    if times.unsure_of_autumn:
        notes.append(
            f"{path.name} is not in time order and has no UTC offsets. Of the two rows for "
            "autumn's repeated hour, the one on the side of the file's earlier end is taken as "
            "summer time. Add the offsets to be sure."
        )
    if times.local and scenario.data.timezone is None:
        notes.append(
            f"{path.name} has times without a UTC offset. They are read as {zone}; "
            "set data.timezone to confirm or change that."
        )
    return MarketData(
        da_price=price,
        da_volume=volume,
        background=scenario.imbalance or recorded_background(),
        schedule_shapes=schedule_shapes,
        sha256=hashlib.sha256(content).hexdigest(),
        notes=tuple(notes),
    )
