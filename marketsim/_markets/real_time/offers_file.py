"""A file of balancing offers: its rows, and which of them are in force when."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from marketsim._api.arrays import Flags, Floats, Integers
from marketsim._base.calendar import SECONDS_A_DAY, Calendar, format_instant, utc_offsets
from marketsim._data.case import Case
from marketsim._data.file import Form, TimedFile, find_header
from marketsim._data.settings import Settings, bad_key
from marketsim._data.snapshot import Snapshot
from marketsim._data.tables.dialect import KEYS, Dialect
from marketsim._data.tables.numbers import are_missing, parse_numbers
from marketsim._data.tables.shared_times import place_shared_times
from marketsim._data.tables.table import distinct, matching
from marketsim._data.tables.units import MEGAWATTS, PER_MWH, HeaderWithUnits

_FORM = Form(
    ("direction", "price", "power"),
    frame="real_time.offers",
    example="time,direction,price,power",
    one_sheet="Put all the offers on one",
    header=HeaderWithUnits,
)
_ASK = KEYS._replace(
    timezone="write their UTC offsets or set data.timezone",
    decimal=f"write the numbers without thousands separators, or {KEYS.decimal}",
)
_UNITS = {"price": (PER_MWH, "currency/MWh"), "power": (MEGAWATTS, "MW")}
_UP = "up upward upwards upregulation pos positive positiv +"
_DOWN = "down downward downwards downregulation neg negative negativ - − –"
_SIGNS = dict.fromkeys(_UP.split(), 1) | dict.fromkeys(_DOWN.split(), -1)


@dataclass(frozen=True, eq=False)
class RecordedOffers:
    """Within a time, the down offers come first, and both kinds rise by price and then power."""

    times: Integers
    """Distinct UTC seconds, rising."""
    edges: Integers
    """The rows of `times[i]` are `edges[i]:edges[i + 1]`."""
    is_up: Flags
    price: Floats
    power: Floats
    """In MW, 0 or more."""
    sha256: str
    notes: tuple[str, ...]
    _lapses: Integers = field(default_factory=lambda: np.empty(0, np.int64), kw_only=True)
    """The instants at which offers cease to be in force and resume, by turns."""

    def at(self, instant: int) -> int | None:
        """Return the index in `times` of the rows in force, or None if there are none."""
        index = int(self.times.searchsorted(instant, "right")) - 1
        return None if index < 0 or self._lapses.searchsorted(instant, "right") % 2 else index


def read_offers(source: Path | Snapshot, case: Case) -> RecordedOffers:
    """Return the offers of the simulated periods, and the sound ones of the days before."""
    if isinstance(source, Path) and not source.exists():
        raise bad_key(
            case.scenario,
            "real_time.offers",
            f"there is no {source}. Give a path from the scenario's folder (from the working "
            "folder, with --set).",
        )
    file = _OffersFile(source, case.scenario)
    cuts, in_force, simulated = _timeline(file, case)
    kept = np.isin(file.time_of, in_force)
    rows, time_of, blamed = file.rows[kept], file.time_of[kept], file.blamed[kept]
    price, power = (
        parse_numbers(file.table.cells[place].take(rows), file.decimal) + 0.0  # no -0.0
        for place in file.places.values()
    )
    faulty = (blamed >= 0) | ~np.isfinite(price + power) | (power < 0) | (file.signs[rows] == 0)
    blamed = np.where(blamed >= 0, blamed, rows)
    for row in blamed[faulty & np.isin(time_of, in_force[simulated])]:
        file.refuse(row)
    unsound = np.unique(time_of[faulty])
    for row in blamed[faulty][:1]:
        left_out = f"Times before the first day that have one are left out: {unsound.size:,}."
        file.note(row, f"a faulty offer. {left_out}")

    sound, is_up = ~np.isin(time_of, unsound), file.signs[rows] > 0
    order = np.lexsort((power, price, is_up, time_of))
    order = order[sound[order]]
    used, counts = np.unique(time_of[order], return_counts=True)
    return RecordedOffers(
        times=file.times[used],
        edges=np.append(0, np.cumsum(counts)),
        is_up=is_up[order],
        price=price[order],
        power=power[order],
        sha256=file.sha256,
        notes=tuple(file.notes),
        _lapses=cuts[np.diff(~np.isin(in_force, used), prepend=False)],
    )


class _OffersFile(TimedFile):
    """`rows` are those that have a time, and `time_of` is the place of each one's in `times`."""

    def __init__(self, source: Path | Snapshot, scenario: Settings) -> None:
        header, self.sha256 = find_header(source, _FORM)
        assert isinstance(header, HeaderWithUnits)
        data, self._header, self._direction = scenario.data, header, header.needed("direction")
        self._dialect = Dialect(_ASK, data.timezone, data.day_first, data.decimal, is_borrowed=True)
        places = {name: header.needed(name) for name in _UNITS}
        super().__init__(header, places, self._dialect, [self._direction])
        words, which = distinct(self.table.cells[self._direction])
        signs = [
            _SIGNS.get(re.sub(r"(?<=\w)[\s_-](?=\w)", "", word.casefold()), 0) for word in words
        ]
        self.signs: Integers = np.array(signs, dtype=np.int64)[which]
        self._check_units()
        self._place(scenario)

    def _tidy(self) -> None:
        cells, place = self.table.cells, self.places["power"]
        if pc.any(pc.ends_with(cells[place], "MW")).as_py():
            cells[place] = pc.replace_substring_regex(cells[place], r"(\d)[\s\pZ]?MW$", r"\1")

    def _check_units(self) -> None:
        """A unit may be in the heading, in a row below it, or after each number."""
        has_row = np.isnan(self.stamps.wall[0]) and not self.signs[0]
        for name, (fitting, wanted) in _UNITS.items():
            cells = self.table.cells[place := self.places[name]]
            units = [self._header.unit(place)]
            if has_row and not (are_missing(cells[:1]) | matching(cells[:1], r"\d"))[0]:
                units.append(self.table.cell(place, 0).strip("()[] "))
            if name == "power" and pc.any(pc.ends_with(cells, "MWh")).as_py():
                units.append("MWh")
            for unit in units:
                if not fitting.fullmatch(unit):
                    raise self._header.error(
                        f"{name} is in '{unit}'. Convert it to {wanted}, and name that unit."
                    )

    def _place(self, scenario: Settings) -> None:
        timed, stated = ~np.isnan(self.stamps.wall), scenario.data.timezone
        is_local = np.isnan(self.stamps.offset[timed]).any()
        named = self._header.zone(self.when.time) if is_local else None
        self._zone = zone = named or ZoneInfo(stated or scenario.clock.timezone)
        if is_local and not (named or stated):
            self.notes.append(
                f"{self._header.grid.title} has times without a UTC offset. They are read as "
                f"{zone}; set data.timezone to confirm or change that."
            )
        rows = np.flatnonzero(timed)
        placed = place_shared_times(self.stamps.take(rows), self.signs[rows] > 0, zone)
        hour = "the file's order does not show which of autumn's repeated hours this is."
        for row in rows[placed.assumed][:1]:
            self.note(row, f"{hour} All its rows are taken as the first. Add UTC offsets.")
        for row in rows[placed.mixed][:1]:
            self.note(row, f"{hour} The offers before hold through both. Add UTC offsets.")
        self._skipped = rows[placed.skipped]
        empty = placed.skipped.copy()  # some files keep an empty row for spring's lost hour
        for place in self.places.values():
            empty[placed.skipped] &= are_missing(self.table.cells[place].take(self._skipped))
        for row in rows[placed.skipped & ~empty][:1]:
            self.note(row, f"the clocks skip this time in {zone}. Check the file's time zone.")

        kept = ~placed.mixed & ~empty
        self.rows, instants = rows[kept], placed.instants[kept]
        if not len(self.rows):
            self.refuse(0)
        self.times, self.time_of = np.unique(instants, return_inverse=True)
        untrue = np.isin(self.rows, np.append(self._skipped, self.written.late))
        self.blamed = np.where(untrue, self.rows, -1)
        """For each of `rows`, a row with a faulty time that may belong with it, or -1."""
        # An offer without a time belongs beside its neighbours, or in a shuffled file anywhere.
        lost, steps = np.flatnonzero(~timed & (self.signs != 0)), np.diff(instants)
        if lost.size and (steps < 0).any() and (steps > 0).any():
            self.refuse(lost[0])
        for side in (0, 1):
            self.blamed[np.clip(self.rows.searchsorted(lost) - side, 0, len(instants) - 1)] = lost

    def note(self, row: int, text: str) -> None:
        grid = self._header.grid
        self.notes.append(f"{grid.title}, {grid.noun} {self.table.lines[row]}: {text}")

    def refuse(self, row: int) -> NoReturn:
        """Say what is wrong with a faulty row."""
        table = self.table
        if np.isnan(self.stamps.wall[row]):
            raise self.when.not_a_time(table, row)
        if row in self._skipped:
            raise self.when.skipped(table, row, self._zone, self._dialect)
        if row in self.written.late:
            raise table.error(row, "no offer starts at 24:00. Write the time from which it holds.")
        if not self.signs[row]:
            word = table.cell(self._direction, row)
            problem = f"'{word}'" if word else "missing"
            raise table.error(row, f"direction is {problem}. Write up or down.")
        for name in self.places:
            if np.isnan(self.numbers(name, np.array([row]))[0]):
                raise table.error(row, f"{name} is missing. Fill it in, or remove the row.")
        raise table.error(
            row,
            f"power is {table.cell(self.places['power'], row)}. Write it without a sign, in both "
            "directions.",
        )


def _timeline(file: _OffersFile, case: Case) -> tuple[Integers, Integers, Flags]:
    """Cut time into stretches. Return their starts, the time in force or -1, and if simulated."""
    calendar, past, zone = case.calendar, case.past.prices, case.calendar.zone
    if len(file.times) == 1:
        if file.times[0] > calendar.starts[0]:
            file.note(file.rows[0], "the file's only time. Its offers hold before it as well.")
        file.times = np.minimum(file.times, past.starts[0])
    times = file.times
    dates = _dates(times, zone)
    is_daily, gaps = _is_daily(times, dates), np.diff(times)
    expiry = times[-1] + gaps[(np.diff(dates) <= 1) | (not is_daily)].max(initial=0)

    starts = np.append(past.starts, calendar.starts)
    cuts = np.unique(np.concatenate([starts, starts + calendar.step, times, [expiry]]))
    in_force, on = times.searchsorted(cuts, "right") - 1, _dates(cuts, zone)
    expired = (cuts >= expiry) & (on > dates[-1]) & (len(times) > 1)
    lacking = (in_force < 0) | expired | (is_daily & ~np.isin(on, dates))
    simulated = _within(cuts, calendar)
    # The hours by which a window overhangs a simulated day make do with the last offers.
    days = on - _dates(calendar.starts[:1], zone)[0] + case.days[0]
    needed = np.isin(cuts, calendar.starts) & np.isin(days, case.days)
    for at in np.flatnonzero(lacking & needed):
        index = max(in_force[at], 0)
        rows, time = file.rows[file.time_of == index], format_instant(times[index], zone)
        if in_force[at] < 0:
            row, reason = rows[0], f"the file's first time is {time}"
        elif index == len(times) - 1:
            row, reason = rows[-1], f"the file's last time is {time}"
        else:
            row, reason = rows[-1], f"the file has a time on most days, but a gap follows {time}"
        raise file.table.error(
            row,
            f"no offers for {format_instant(cuts[at], zone)}: {reason}. Add that day's offers, or "
            "choose clock.start and clock.days to avoid it.",
        )
    if file.written.order and not is_daily and len(times) > 1:
        text, time = file.when.text(file.table, row := file.rows[-1]), times[file.time_of[-1]]
        remedy = "Write dates like 2024-07-01 to be sure."
        file.note(row, f"'{text}' is read as {format_instant(time, zone)}. {remedy}")
    return cuts, np.where(simulated | (_within(cuts, past) & ~lacking), in_force, -1), simulated


def _is_daily(times: Integers, dates: Integers) -> bool:
    """Whether most dates follow one another, or most times are one step of at most a day apart."""
    days, gaps = np.diff(np.unique(dates)), np.diff(times)
    alike = np.unique(gaps[gaps <= SECONDS_A_DAY], return_counts=True)[1].max(initial=0)
    return bool(2 * (days == 1).sum() > len(days) or 2 * alike > len(gaps))


def _dates(instants: Integers, zone: ZoneInfo) -> Integers:
    return (instants + utc_offsets(instants, zone)) // SECONDS_A_DAY


def _within(instants: Integers, calendar: Calendar) -> Flags:
    period = calendar.starts.searchsorted(instants, "right") - 1
    return (period >= 0) & (instants < calendar.starts[period] + calendar.step)
