"""Converting each series to our unit and our sign, and all of them to one currency."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from marketsim._api.arrays import Flags, Floats, Integers
from marketsim._api.errors import InputError
from marketsim._data.file import ENERGIES
from marketsim._data.tables.numbers import read_numbers
from marketsim._data.tables.quantities import Unit, currency_in, energy_unit, price_unit
from marketsim._data.tables.table import Table, distinct, matching
from .recognition import Match, Recognised
from .request import Request
from .timing import HOUR, Timing

_DIRECTIONS = {"deficit": 1.0, "surplus": -1.0, "balanced": 0.0, "balance": 0.0}


@dataclass(frozen=True, eq=False)
class Extract:
    """The values that one table has for one of our columns, in one currency."""

    column: str
    file: str
    noun: str
    heading: str
    lines: Integers
    starts: Integers
    seconds: Integers
    values: Floats
    """MWh in each row's time, or currency/MWh."""
    currency: str
    is_proxy: bool
    conversions: tuple[str, ...]

    def where(self, row: int) -> str:
        return f"{self.file}, {self.noun} {self.lines[row]}"


class Conversion:
    """One series on its way to being ours, with a record of each conversion."""

    def __init__(
        self,
        table: Table,
        source: Recognised,
        match: Match,
        timing: Timing,
        decimal: str,
        request: Request,
    ) -> None:
        self._table, self._source, self._match, self._timing = table, source, match, timing
        self._decimal, self._request, self._name = decimal, request, match.series.column
        self._conversions: list[str] = []
        self.notes: list[str] = []

    def extracts(self) -> Iterator[Extract]:
        match, timing, grid = self._match, self._timing, self._table.header.grid
        values, unit = self._numbers(match.found.place), self._unit()
        values = self._as_energy(values, unit) if self._name in ENERGIES else self._as_price(values)
        if match.series.proxy:
            self.notes.append(f"{self._name} in {grid.name} is {match.series.proxy}.")
        self.notes += filter(None, [match.series.caution])
        heading = match.found.text + (f" minus {match.minus.text}" if match.minus else "")
        if match.rows:
            heading += f" where {match.rows.text} is {self._table.cell(match.rows.place, 0)}"
        for currency, rows in self._by_currency(unit, ~np.isnan(values)):
            yield Extract(
                self._name,
                grid.name,
                grid.noun,
                heading,
                self._table.lines[timing.rows[rows]],
                timing.starts[rows],
                timing.seconds[rows],
                values[rows] * unit.scale,
                currency,
                bool(match.series.proxy),
                tuple(self._conversions),
            )

    def _numbers(self, place: int) -> Floats:
        values = read_numbers(self._table, place, self._timing.rows, self._decimal)
        if not self._source.layout.single_precision:
            return values
        rounding = "rounded to four decimals"
        if rounding not in self._conversions and (np.abs(values.round(4) - values) > 1e-9).any():
            self._conversions.append(rounding)
        return values.round(4)

    def _unit(self) -> Unit:
        match, name = self._match, self._name
        text = (match.is_mapped and self._request.units.get(name)) or match.found.unit
        read = energy_unit if name in ENERGIES else price_unit
        if text and (unit := read(text)):
            own = read(match.found.unit)
            if own and (own[:2] != unit[:2] or own.currency not in ("", unit.currency)):
                self._overrule("--unit", f"is in {match.found.unit}")
            if unit.scale != 1 or unit.is_power:
                ours = "MWh per period" if name in ENERGIES else "a price per MWh"
                self._conversions.append(f"{text} to {ours}")
            return unit
        # In an hour, MW and MWh are the same number. A column with our name has our unit.
        is_ours = match.series.heading == name
        if not text and (name not in ENERGIES or is_ours or (self._timing.seconds == HOUR).all()):
            if name in ENERGIES and not is_ours:
                self._conversions.append("no unit stated: taken as MWh")
            return Unit()
        examples = f"MW or --unit {name}=MWh" if name in ENERGIES else "EUR/kWh"
        problem = f"is in {text}, which is no unit of {name}" if text else "does not state its unit"
        raise self._table.header.error(
            f"'{match.found.text}' {problem}. Give the one that it is in, as in --unit "
            f"{name}={examples}."
        )

    def _overrule(self, option: str, fact: str) -> None:
        self.notes.append(
            f"'{self._match.found.text}' in {self._table.header.grid.name} {fact}, but {option} "
            "says otherwise and is followed."
        )

    def _as_energy(self, values: Floats, unit: Unit) -> Floats:
        match, series = self._match, self._match.series
        if match.minus:
            values = np.abs(values) - np.abs(self._numbers(match.minus.place))
        if series.unsigned:
            values = np.abs(values)
        if match.direction:
            values = self._directed(values, match.direction.place)
            self._conversions.append(f"sign from {match.direction.text}: a deficit is positive")
        stated = self._request.signs.get(self._name) if match.is_mapped or not series.sign else None
        if (sign := stated or series.sign) is None:
            raise self._table.header.error(
                f"'{match.found.text}' does not say which way it counts. Give --sign imbalance=1 "
                "if a positive value is a deficit, or --sign imbalance=-1 if it is a surplus."
            )
        if series.sign == -1 and sign > 0:
            self._overrule("--sign", "counts a surplus as positive")
        if sign < 0:
            meaning = "a surplus" if self._name == "imbalance" else "production"
            self._conversions.append(f"sign turned, as the file counts {meaning} as positive")
        elif self._name == "imbalance" and not (match.direction or match.minus):
            self._conversions.append("sign kept: positive is a deficit")
        return sign * values * (self._timing.seconds / HOUR if unit.is_power else 1)

    def _directed(self, values: Floats, place: int) -> Floats:
        texts, which = distinct(self._table.cells[place].take(self._timing.rows))
        signs = np.array([_DIRECTIONS.get(text.casefold(), np.nan) for text in texts])[which]
        for at in np.flatnonzero(np.isnan(signs) & (np.abs(values) > 0)):
            raise self._table.error(
                self._timing.rows[at],
                f"the imbalance has no sign: {self._table.header.names[place]} is "
                f"'{texts[which[at]]:.40}'. Write Surplus or Deficit there, or empty the value.",
            )
        signed: Floats = np.abs(values) * np.nan_to_num(signs)
        return signed

    def _as_price(self, values: Floats) -> Floats:
        if other := self._match.surplus_price:
            differing = np.count_nonzero(np.abs(values - self._numbers(other.place)) > 0.005)
            if differing:
                self.notes.append(
                    f"{self._table.header.grid.name} has two imbalance prices in {differing:,} of "
                    f"{len(values):,} rows. That of a deficit is taken; for the other, give "
                    f'--column rt_price="{other.text}".'
                )
        return values

    def _by_currency(self, unit: Unit, rows: Flags) -> Iterator[tuple[str, Flags]]:
        """A row's own currency, in its cell or in a column, comes before the heading's."""
        if self._name in ENERGIES or (self._match.is_mapped and self._name in self._request.units):
            yield from [(unit.currency, rows)] * bool(rows.any())
            return
        names, currency_of = [unit.currency], np.zeros(len(rows), dtype=np.int64)
        for found in filter(None, (self._source.currency_column, self._match.found)):
            cells = self._table.cells[found.place].take(self._timing.rows)
            worded = np.flatnonzero(matching(cells, "[A-Z€£$]"))
            texts, which = distinct(cells.take(worded))
            own = [currency_in(text, unit.currency) for text in texts]
            names += [name for name in dict.fromkeys(own) if name and name not in names]
            numbers = np.array([names.index(name) if name else -1 for name in own], np.int64)[which]
            currency_of[worded[numbers >= 0]] = numbers[numbers >= 0]
        for number, name in enumerate(names):
            if (own_rows := rows & (currency_of == number)).any():
                yield name, own_rows


def in_one_currency(extracts: Sequence[Extract], request: Request) -> tuple[list[Extract], str]:
    """Return the extracts, and their currency if any of them or the user states it."""
    stated = [extract for extract in extracts if extract.currency]
    currency = request.currency or (stated[0].currency if stated else "")
    for extract in stated:
        if (own := extract.currency) != currency and own not in request.rates:
            other = "--currency asks for" if request.currency else f"{stated[0].where(0)} is in"
            raise InputError(
                f"{extract.where(0)}: {extract.column} is in {own}, but {other} {currency}. "
                "Download all prices in one currency, choose with --currency if a file has "
                f"several, or convert with --currency {currency} --rate {own}=RATE, where RATE is "
                f"the worth of one {own} in {currency}."
            )
    for code in sorted(request.rates.keys() - {extract.currency for extract in stated}):
        raise InputError(
            f"--rate {code} applies to no file: no price that is taken says it is in {code}. "
            f"Remove it, or say which is, as in --unit da_price={code}/MWh."
        )
    return [_converted(extract, currency, request) for extract in extracts], currency


def _converted(extract: Extract, currency: str, request: Request) -> Extract:
    if (rate := request.rates.get(extract.currency)) is None:
        return extract
    steps = (*extract.conversions, f"{extract.currency} to {currency} at {rate:.10g}")
    return replace(extract, values=extract.values * rate, currency=currency, conversions=steps)
