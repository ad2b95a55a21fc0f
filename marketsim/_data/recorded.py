"""A scenario's data file, read and checked against what the scenario needs from it."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers
from .._calendar import Calendar
from .._errors import InputError
from .._scenario.model import Scenario, bad_key, imbalance_of, units_of
from .._text import decode, read_bytes
from .alignment import history_rows, simulated_rows, whole_days
from .numbers import find_decimal_mark, read_numbers
from .series import Background, MarketData, Past, PastDay
from .table import split_table
from .times import read_times

_REMEDIES = {
    "imbalance": 'Add it, or draw imbalances with an [imbalance] table: model = "normal", std.',
    "rt_price": 'Add it, or use another real_time.rule than "replay".',
}


def read_recorded(path: Path, scenario: Scenario, calendar: Calendar, past: Past) -> MarketData:
    """Return the file's values for the calendar's periods, and what it knows of earlier days."""
    file, model = _File(path, scenario, calendar), imbalance_of(scenario).model
    auction, rule = scenario.day_ahead.is_auction, scenario.real_time.rule
    price = np.full(len(calendar), np.nan) if auction else file.complete("da_price")
    volume = file.complete("da_volume")
    file.refuse(volume < 0, "da_volume is negative. Give the MWh consumed as a positive number.")
    if rule in ("proportional", "premium"):
        file.refuse(
            volume < 1e-9,
            f"da_volume is 0, and the price rule '{rule}' divides by it. "
            'Correct the row, or use real_time.rule = "slope".',
        )
    return MarketData(
        da_price=price,
        da_volume=volume,
        columns=dict(_units_columns(file, scenario)),
        past_days=() if auction else tuple(_past_days(file, past.prices)),
        background=_background(file, past.imbalances) if model == "recorded" else None,
        recorded_days=_recorded_days(file, scenario, calendar) if model == "resampled" else None,
        rt_price=file.complete("rt_price") if rule == "replay" else None,
        sha256=file.sha256,
        notes=tuple(file.notes),
    )


class _File:
    """A data file whose dialect is settled and whose rows are matched to the calendar."""

    def __init__(self, path: Path, scenario: Scenario, calendar: Calendar) -> None:
        if not path.exists():
            raise bad_key(
                scenario,
                "data.file",
                f"there is no {path}. Give a path from the scenario's folder (from the working "
                "folder, with --set).",
            )
        content = read_bytes(path)
        self.sha256 = hashlib.sha256(content).hexdigest()
        self._table = table = split_table(decode(content, path).text, path)
        names = list(_needed_columns(scenario))
        for name in filter(_REMEDIES.__contains__, names):
            table.column(name, _REMEDIES[name])
        stated = scenario.data.decimal
        self._decimal, self.notes = (stated, []) if stated else find_decimal_mark(table, names)
        zone = ZoneInfo(scenario.data.timezone or scenario.clock.timezone)
        self.times = read_times(table, zone, scenario.data.day_first)
        self._rows = simulated_rows(table, self.times, calendar, scenario)
        if self.times.unsure_of_autumn:
            self.notes.append(
                f"{path.name} is not in time order and has no UTC offsets. Of the two rows for "
                "autumn's repeated hour, the one on the side of the file's earlier end is taken "
                "as summer time. Add the offsets to be sure."
            )
        if self.times.local and scenario.data.timezone is None:
            self.notes.append(
                f"{path.name} has times without a UTC offset. They are read as {zone}; "
                "set data.timezone to confirm or change that."
            )

    def numbers(self, name: str, rows: Integers) -> Floats:
        return read_numbers(self._table, name, rows.tolist(), self._decimal)

    def complete(self, name: str) -> Floats:
        """Return a column's value for every simulated period."""
        values = self.numbers(name, self._rows)
        self.refuse(
            np.isnan(values),
            f"{name} is missing. Fill it in, or choose clock.start and clock.days to avoid it.",
        )
        return values

    def refuse(self, faulty: NDArray[np.bool_], problem: str) -> None:
        if faulty.any():
            raise self._table.error(self._rows[faulty.argmax()], problem)


def _needed_columns(scenario: Scenario) -> Iterator[str]:
    if not scenario.day_ahead.is_auction:
        yield "da_price"
    yield "da_volume"
    for unit in units_of(scenario):
        yield from unit.columns.values()
    if not imbalance_of(scenario).is_drawn:
        yield "imbalance"
    if scenario.real_time.rule == "replay":
        yield "rt_price"


def _units_columns(file: _File, scenario: Scenario) -> Iterator[tuple[str, Floats]]:
    for unit in units_of(scenario):
        for key, name in unit.columns.items():
            values = file.complete(name)
            if key == "schedule":
                problem = "is negative, but it shapes a load's schedule. Use 0 or more."
                file.refuse(values < 0, f"{name} {problem}")
            else:
                problem = f"is outside 0 to 1, but {unit.key}.{key} takes a share of capacity."
                file.refuse((values < 0) | (values > 1), f"{name} {problem} Divide MW by it.")
            yield name, values


def _background(file: _File, past: Calendar) -> Background:
    days = history_rows(file.times, past)
    values = file.numbers("imbalance", np.concatenate([file.times.rows[:0], *days]))
    by_day = np.split(values, np.cumsum([len(day) for day in days]))[:-1]
    simulated, history = file.complete("imbalance"), tuple(day[~np.isnan(day)] for day in by_day)
    return Background(simulated, history, float(simulated.std()))


def _past_days(file: _File, past: Calendar) -> Iterator[PastDay]:
    """Yield the earlier days that are sound. A run can do without any, so none stops it."""
    for day, rows in zip(past.days, history_rows(file.times, past), strict=True):
        if not day or len(rows) < len(day):
            continue
        try:
            price, volume = file.numbers("da_price", rows), file.numbers("da_volume", rows)
        except InputError:
            continue
        if not np.isnan(price).any() and (volume >= 0).all():
            yield PastDay(day, price, volume)


def _recorded_days(file: _File, scenario: Scenario, calendar: Calendar) -> Floats:
    rows = whole_days(file.times, calendar)
    days = file.numbers("imbalance", rows.ravel()).reshape(rows.shape)
    days = days[~np.isnan(days).any(axis=1)]
    if not len(days):
        raise bad_key(
            scenario,
            "imbalance.model",
            "the data file has no whole day of imbalances to resample. Fill in a day of 24 "
            'hours, or use "normal".',
        )
    file.notes.append(
        f"Each day's imbalances are drawn from the data file's whole days, of which it has "
        f"{len(days):,}."
    )
    return days
