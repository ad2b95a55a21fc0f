"""Units of energy and of price, as headings and users write them."""

import re
from typing import NamedTuple

ENERGY = r"[kMG]Wh/h|[kMG]Wh?"
_CURRENCIES = (
    "ALL|AUD|BAM|BGN|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|GEL|HRK|HUF|INR|ISK|JPY|KRW|MDL|MKD|MXN|NOK|"
    "NZD|PLN|RON|RSD|RUB|SEK|SGD|TRY|UAH|USD|ZAR"
)
_SYMBOLS = {"€": "EUR", "£": "GBP", "$": "$", "CURRENCY": ""}
PRICE = rf"(?:[A-Z]{{3}}|[€£$]|Currency)/[kM]Wh|{_CURRENCIES}|[€£$]"
_MEGA = {"K": 1e-3, "M": 1.0, "G": 1e3}


class Unit(NamedTuple):
    scale: float = 1.0
    """To MW, MWh or currency/MWh."""
    is_power: bool = False
    currency: str = ""
    """Empty if it is not stated."""


def energy_unit(text: str) -> Unit | None:
    """Return a unit such as MW or kWh, unless it is none."""
    if not re.fullmatch(ENERGY, text, re.IGNORECASE):
        return None
    return Unit(_MEGA[text[0].upper()], is_power=len(text) != len("MWh"))


def price_unit(text: str) -> Unit | None:
    """Return a unit such as EUR or NOK/kWh, unless it is none."""
    if not re.fullmatch(PRICE, text, re.IGNORECASE):
        return None
    currency, _, energy = text.upper().partition("/")
    return Unit(1e3 if energy == "KWH" else 1.0, currency=_SYMBOLS.get(currency, currency))


def currency_in(cell: str) -> str:
    """Return the currency that a cell such as 56.56 EUR names, if any."""
    found = re.search("[€£]|[A-Z]{3}(?![A-Za-z])", cell)
    return _SYMBOLS.get(found[0], found[0]) if found and found[0] != "NAN" else ""


def unit_in(heading: str) -> str:
    """Return the unit that a heading states in brackets or at its end, if any.

    One that is not known is returned too, so that it is refused and not passed over.

    >>> [unit_in(text) for text in ("Load [MW] - DK1", "price_eur", "Price (ct/kWh)", "Load")]
    ['MW', 'eur', 'ct/kWh', '']
    """
    unit = rf"[^\s_(\[]+[/_][kMG]Wh?|{ENERGY}|{PRICE}"
    found = re.search(rf"(?i)[(\[]({unit})[)\]]", heading) or re.search(
        rf"(?i)(?:^|[\s_])((?:{_CURRENCIES})_(?:per_)?[kM]Wh|[^\s_]+/[kMG]Wh?|{ENERGY}|{PRICE})$",
        heading,
    )
    return re.sub("_(per_)?", "/", found[1]) if found else ""
