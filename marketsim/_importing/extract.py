"""One series from one table, in our units and sign, and bringing them all into one currency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from marketsim._api.arrays import Floats, Integers
from marketsim._api.errors import InputError
from .request import Request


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
    is_stand_in: bool
    conversions: tuple[str, ...]

    def where(self, row: int) -> str:
        return f"{self.file}, {self.noun} {self.lines[row]}"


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
    conversions = (*extract.conversions, f"{extract.currency} to {currency} at {rate:.10g}")
    return replace(
        extract, values=extract.values * rate, currency=currency, conversions=conversions
    )
