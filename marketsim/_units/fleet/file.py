"""A file of charging sessions: its times, its units, and what is wrong with a row."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._api.arrays import Flags, Floats
from marketsim._base.calendar import SECONDS_A_DAY
from marketsim._data.file import Form, find_header
from marketsim._data.settings import Settings
from marketsim._data.snapshot import Snapshot
from marketsim._data.tables.dates import Stamps
from marketsim._data.tables.dialect import KEYS, Dialect
from marketsim._data.tables.numbers import find_decimal_mark, read_numbers
from marketsim._data.tables.quantities import energy_unit
from marketsim._data.tables.stamps import TimeColumns, read_stamps
from marketsim._data.tables.table import distinct, matching
from marketsim._data.tables.times import readings
from .headings import SessionsHeader
from .keys import EVFleet
from .timetable import Visits

_SIDES = ("arrival", "departure")
_FORM = Form(
    ("arrival", "energy", "power"),
    frame="",
    example="arrival,departure,energy_kwh,power_kw",
    one_sheet="Put all the sessions on one",
    header=SessionsHeader,
    time="departure",
)
_ASK = KEYS._replace(
    timezone="write their UTC offsets, or name the zone in the headings, like arrival (UTC)",
    decimal=f"write the numbers without thousands separators, or {KEYS.decimal}",
)
_UNITS = {"energy": ("kWh", "MWh", "Wh"), "power": ("kW", "MW", "W")}
_WITH_UNIT = r"^(?P<number>.*\d|)[\s\pZ]*[(\[]?(?P<unit>(?i:[kmg]?wh?))[)\]]?$"


class SessionsFile:
    """`visits` has an item for each row of `table`."""

    def __init__(self, source: Path | Snapshot, fleet: EVFleet, scenario: Settings) -> None:
        header, self.sha256 = find_header(source, _FORM._replace(frame=fleet.file_key))
        assert isinstance(header, SessionsHeader)
        self._header, self._fleet, self.notes = header, fleet, list[str]()
        data, zone = scenario.data, scenario.clock.timezone
        self._dialect = Dialect(_ASK, zone, data.day_first, data.decimal, is_borrowed=True)
        when = [TimeColumns(header.needed(it), header.place(f"{it} date")) for it in _SIDES]
        places = {"energy": header.needed("energy", "Add it, like energy_kwh, or rename a column.")}
        if fleet.power_kw is None or header.place("power") is not None:
            remedy = f"Add it, like power_kw, or give every car's as {fleet.key}.power_kw."
            places["power"] = header.needed("power", remedy)
        self.table = header.table([*places.values(), *when[0].places, *when[1].places])
        self._when = [each.settled(self.table) for each in when]

        units = {name: self._take_units(name, place) for name, place in places.items()}
        stamps = self._without_margins(self._stamps())
        arrival, departure = map(self._instants, _SIDES, self._when, stamps)
        decimal, notes = find_decimal_mark(self.table, places.values(), self._dialect)
        rows, self.notes = np.arange(len(self.table)), list(dict.fromkeys(self.notes + notes))
        numbers = {it: read_numbers(self.table, at, rows, decimal) for it, at in places.items()}
        energy, power = (numbers.get(it, rows * np.nan) * units.get(it, 1.0) for it in _UNITS)
        power[np.isnan(power)] = (fleet.power_kw or np.nan) / 1000
        self.visits = Visits(arrival, departure, energy, power)
        self._check(places)

    def note(self, rows: Flags, text: str) -> None:
        """Remark on the first of some rows, if there are any."""
        grid = self._header.grid
        for line in self.table.lines[rows][:1]:
            self.notes.append(f"{grid.title}, {grid.noun} {line}: {text}{_others(rows)}")

    def _refuse(self, rows: Flags, problem: Callable[[int], str]) -> None:
        for row in np.flatnonzero(rows)[:1].tolist():
            raise self.table.error(row, problem(row) + _others(rows))

    def _take_units(self, name: str, place: int) -> float:
        """Return the MWh or MW in a column's unit: in its heading, or cut from its cells."""
        header, (usual, *others) = self._header, _UNITS[name]
        parts = pc.extract_regex(self.table.cells[place], _WITH_UNIT)
        cells = self.table.cells
        cells[place] = pc.coalesce(pc.struct_field(parts, "number"), cells[place])
        in_cells = distinct(pc.struct_field(parts, "unit").fill_null(""))[0]
        stated = {it.casefold(): it for it in (*in_cells, header.measure(place)) if it}
        title, written = header.grid.title, header.written[place]
        if not stated and (source := header.data_set):
            stated = {usual: usual}
            self.notes.append(f"{title}: '{written}' is read in {usual}, as in {source}.")
        unit = energy_unit(next(iter(stated), ""))
        if len(stated) != 1 or unit is None or unit.is_power != (name == "power"):
            found = " and ".join(f"'{each}'" for each in stated.values())
            raise header.error(
                f"'{written}' {f'is in {found}' if found else 'does not say its unit'}. Give the "
                f"{name} in one of {usual}, {' and '.join(others)}, and say which in the heading, "
                f"like {name}_{usual.lower()}."
            )
        if not header.is_known(place):
            self.notes.append(f"{title}: '{written}' is read as a session's {name}.")
        return unit.scale

    def _stamps(self) -> list[Stamps]:
        """Read both columns as one, so that either can show whether the day comes first."""
        table, blank = self.table, pa.repeat("", len(self.table))
        times, dates = (
            pa.concat_arrays([blank if place is None else table.cells[place] for place in places])
            for places in ([it.time for it in self._when], [it.date for it in self._when])
        )
        both = replace(table, cells={0: times, 1: dates}, lines=np.tile(table.lines, 2))
        has_dates = any(each.date is not None for each in self._when)
        written = read_stamps(both, TimeColumns(0, 1 if has_dates else None), self._dialect)
        self.notes += written.notes
        return [written.starts.take(rows) for rows in np.arange(len(both)).reshape(2, -1)]

    def _without_margins(self, stamps: list[Stamps]) -> list[Stamps]:
        """Leave out the rows above and below the sessions, such as units and totals."""
        cells = (self.table.cells[place] for each in self._when for place in each.places)
        timed = ~np.isnan(np.fmin(stamps[0].wall, stamps[1].wall))
        timed |= np.sum([matching(each, r"\d") for each in cells], axis=0) > 1
        if not timed.any():
            return stamps
        inside = np.maximum.accumulate(timed) & np.maximum.accumulate(timed[::-1])[::-1]
        has_energy = matching(self.table.cells[self._header.needed("energy")], r"\d")
        self.note(~inside & has_energy, "a row without times is left out.")
        self.table = self.table.take(rows := np.flatnonzero(inside))
        return [each.take(rows) for each in stamps]

    def _instants(self, side: str, when: TimeColumns, stamps: Stamps) -> Floats:
        def text(row: int) -> str:
            return f"'{it}'" if (it := when.text(self.table, row)) else "missing"

        remedy = "Write a date and a time, like 2024-07-01 18:30, or remove the row."
        cells = self.table.cells[when.time]
        unknown = np.isnan(stamps.wall) | ~matching(cells, ".")
        self._refuse(unknown, lambda row: f"{side} is {text(row)}. {remedy}")
        if not ((stamps.wall % SECONDS_A_DAY).any() or matching(cells, r"\d[:T]").any()):
            remedy = "Write each like 2024-07-01 18:30."
            raise self._header.error(f"{side} has dates but no times of day. {remedy}")
        local, instants = np.isnan(stamps.offset), stamps.wall - stamps.offset
        if not local.any():
            return instants
        named = self._header.zone(when.time)
        zone = named or ZoneInfo(str(self._dialect.timezone))
        first, last, exists = readings(stamps.wall.astype(np.int64), zone)
        remedy = f"Correct it or, if the times are in another zone, {_ASK.timezone}."
        self._refuse(
            local & ~exists, lambda row: f"the clocks skip {text(row)} in {zone}. {remedy}"
        )
        if not named:
            self.notes.append(
                f"{self._header.grid.title} has times without a UTC offset. They are read as "
                f"{zone}. If they are in another zone, {_ASK.timezone}."
            )
        taken, which = (first, "first") if side == "arrival" else (last, "second")
        repeated = f"the {side} is in autumn's repeated hour, and is taken to be in the {which}."
        self.note(local & (first != last), repeated)
        return np.where(local, taken, instants)

    def _check(self, places: dict[str, int]) -> None:
        (arrival, departure, energy, power), table = self.visits, self.table
        arrives, leaves = self._when
        self._refuse(
            departure < arrival,
            lambda row: (
                f"the car leaves at {leaves.text(table, row)}, before it arrives at "
                f"{arrives.text(table, row)}. Correct the times, or remove the row."
            ),
        )
        self._refuse(
            np.isnan(energy), lambda _: "energy is missing. Fill it in, or remove the row."
        )
        self._refuse(
            energy < 0,
            lambda row: (
                f"energy is {table.cell(places['energy'], row)}. Write what the car needs without "
                "a sign, or remove the row."
            ),
        )
        self._refuse(
            (energy > 0) & np.isnan(power),
            lambda _: f"power is missing. Fill it in, or set {self._fleet.key}.power_kw.",
        )
        self._refuse(
            (power < 0) | ((energy > 0) & (power == 0)),
            lambda row: (
                f"power is {table.cell(places['power'], row)}. Write the most at which the car "
                "charges, above 0, or remove the row."
            ),
        )


def _others(rows: Flags) -> str:
    return f" Rows like it: {count:,} in all." if (count := int(rows.sum())) > 1 else ""
