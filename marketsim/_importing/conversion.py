"""Converting a series to our unit and our sign, and telling its currency."""

from collections.abc import Iterator

import numpy as np

from marketsim._api.arrays import Flags, Floats
from marketsim._data.file import ENERGIES
from marketsim._data.tables.numbers import read_numbers
from marketsim._data.tables.table import Table, distinct, matching
from .extract import Extract
from .recognition import Offer, Recognised
from .request import Request
from .timing import HOUR, Timing
from .units import Unit, currency_in, energy_unit, price_unit

_DIRECTIONS = {"deficit": 1.0, "surplus": -1.0, "balanced": 0.0, "balance": 0.0}


class Conversion:
    """One series on its way to being ours, with a record of each conversion."""

    def __init__(
        self,
        table: Table,
        source: Recognised,
        offer: Offer,
        timing: Timing,
        decimal: str,
        request: Request,
    ) -> None:
        self._table, self._source, self._offer, self._timing = table, source, offer, timing
        self._decimal, self._request, self._name = decimal, request, offer.series.column
        self._conversions: list[str] = []
        self.notes: list[str] = []

    def extracts(self) -> Iterator[Extract]:
        offer, timing, grid = self._offer, self._timing, self._table.header.grid
        values, unit = self._numbers(offer.found.place), self._unit()
        values = self._as_energy(values, unit) if self._name in ENERGIES else self._as_price(values)
        if offer.series.stand_in:
            self.notes.append(f"{self._name} in {grid.name} is {offer.series.stand_in}.")
        self.notes += filter(None, [offer.series.caution])
        heading = offer.found.text + (f" minus {offer.minus.text}" if offer.minus else "")
        if offer.rows:
            heading += f" where {offer.rows.text} is {self._table.cell(offer.rows.place, 0)}"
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
                bool(offer.series.stand_in),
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
        offer, name = self._offer, self._name
        text = (offer.is_mapped and self._request.units.get(name)) or offer.found.unit
        read = energy_unit if name in ENERGIES else price_unit
        if text and (unit := read(text)):
            if (own := read(offer.found.unit)) and (
                own[:2] != unit[:2] or own.currency not in ("", unit.currency)
            ):
                self._overrule("--unit", f"is in {offer.found.unit}")
            if unit.scale != 1 or unit.is_power:
                ours = "MWh per period" if name in ENERGIES else "a price per MWh"
                self._conversions.append(f"{text} to {ours}")
            return unit
        # In an hour, MW and MWh are the same number. A column with our name has our unit.
        is_ours = offer.series.heading == name
        if not text and (name not in ENERGIES or is_ours or (self._timing.seconds == HOUR).all()):
            self._conversions += ["no unit stated: taken as MWh"] * (
                name in ENERGIES and not is_ours
            )
            return Unit()
        examples = f"MW or --unit {name}=MWh" if name in ENERGIES else "EUR/kWh"
        problem = f"is in {text}, which is no unit of {name}" if text else "does not state its unit"
        raise self._table.header.error(
            f"'{offer.found.text}' {problem}. Give the one that it is in, as in --unit "
            f"{name}={examples}."
        )

    def _overrule(self, option: str, fact: str) -> None:
        self.notes.append(
            f"'{self._offer.found.text}' in {self._table.header.grid.name} {fact}, but {option} "
            "says otherwise and is followed."
        )

    def _as_energy(self, values: Floats, unit: Unit) -> Floats:
        offer, series = self._offer, self._offer.series
        if offer.minus:
            values = np.abs(values) - np.abs(self._numbers(offer.minus.place))
        if series.unsigned:
            values = np.abs(values)
        if offer.direction:
            values = self._directed(values, offer.direction.place)
            self._conversions.append(f"sign from {offer.direction.text}: a deficit is positive")
        stated = self._request.signs.get(self._name) if offer.is_mapped or not series.sign else None
        if (sign := stated or series.sign) is None:
            raise self._table.header.error(
                f"'{offer.found.text}' does not say which way it counts. Give --sign imbalance=1 "
                "if a positive value is a deficit, or --sign imbalance=-1 if it is a surplus."
            )
        if series.sign == -1 and sign > 0:
            self._overrule("--sign", "counts a surplus as positive")
        if sign < 0:
            meaning = "a surplus" if self._name == "imbalance" else "production"
            self._conversions.append(f"sign turned, as the file counts {meaning} as positive")
        elif self._name == "imbalance" and not (offer.direction or offer.minus):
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
        if other := self._offer.surplus_price:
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
        if self._name in ENERGIES or (self._offer.is_mapped and self._name in self._request.units):
            yield from [(unit.currency, rows)] * bool(rows.any())
            return
        names, currency_of = [unit.currency], np.zeros(len(rows), dtype=np.int64)
        for found in filter(None, (self._source.currency_column, self._offer.found)):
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
