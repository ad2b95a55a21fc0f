"""Refusing an option that no file needed. Whoever gave it believes that it took effect."""

from marketsim._api.errors import InputError
from .headings import Headings
from .recognition import Recognised
from .request import Request


class Unused:
    def __init__(self, request: Request) -> None:
        self._headings = [(key, name) for key, names in request.columns.items() for name in names]
        self._units, self._signs = set(request.units), set(request.signs)
        self._seen: list[str] = []

    def see(self, source: Recognised) -> None:
        headings = Headings(source.header)
        self._headings = [(key, name) for key, name in self._headings if not headings.named(name)]
        self._seen.append(f"{source.header.grid.name} has {source.header.listed}.")
        for offer in source.offers:
            if offer.is_mapped:
                self._units.discard(offer.series.column)
            if offer.is_mapped or offer.series.sign is None:
                self._signs.discard(offer.series.column)

    def refuse(self) -> None:
        for key, name in self._headings:
            raise InputError(
                f"--column {key}={name}: no file has such a column. {' '.join(self._seen[:5])}"
            )
        for option, columns in (("--unit", self._units), ("--sign", self._signs)):
            for column in sorted(columns):
                raise InputError(
                    f"{option} {column} applies to no file: a known export has its own unit and "
                    f"sign. Remove it, or name the column that it is for with --column "
                    f"{column}=HEADING."
                )
