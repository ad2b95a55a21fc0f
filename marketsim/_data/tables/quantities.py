"""Units of energy and of price, as headings and users write them."""

import re
from typing import NamedTuple

ENERGY = r"[kMGT]Wh/h|[kMGT]Wh?"
_CURRENCIES = (
    "ALL|AUD|BAM|BGN|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|GEL|HRK|HUF|INR|ISK|JPY|KRW|MDL|MKD|MXN|NOK|"
    "NZD|PLN|RON|RSD|RUB|SEK|SGD|TRY|UAH|USD|ZAR"
)
_SYMBOLS = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "$": "$", "CURRENCY": ""}
_HUNDREDTHS = {
    **dict.fromkeys(("C", "CT", "CTS", "CENT", "CENTS", "¢", "ØRE", "ÖRE", "ORE", "SNT"), ""),
    **dict.fromkeys(("C€", "€CT", "CT€", "EURCT", "EUROCENT"), "EUR"),
    **dict.fromkeys(("P", "PENCE", "GBX"), "GBP"),
    "USC": "USD",
}
_MONEY = rf"{_CURRENCIES}|Euros?|[€£$]"
PRICE = rf"(?:(?-i:[A-Z]{{3}})|{_MONEY}|Currency|{'|'.join(_HUNDREDTHS)})/[kM]Wh|{_MONEY}"
_TIMES = r"(?:(?:10+|1[,. ]000|thousands?|millions?) ?)?"
_MEGA = {"": 1e-6, "K": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}


class Unit(NamedTuple):
    scale: float = 1.0
    """To MW, MWh or currency/MWh."""
    is_power: bool = False
    currency: str = ""
    """Empty if it is not stated."""


def energy_unit(text: str) -> Unit | None:
    """Return a unit such as MW or kWh, unless it is none."""
    if not re.fullmatch(f"{ENERGY}|Wh?", text, re.IGNORECASE):
        return None
    prefix, _, rest = text.upper().partition("W")
    return Unit(_MEGA[prefix], is_power=rest != "H")


def price_unit(text: str) -> Unit | None:
    """Return a unit such as EUR, NOK/kWh or ct/kWh, unless it is none."""
    if not re.fullmatch(PRICE, text, re.IGNORECASE):
        return None
    money, _, energy = text.replace("GBp", "GBX").upper().partition("/")
    scale = 1e3 if energy == "KWH" else 1.0
    if money in _HUNDREDTHS:
        return Unit(scale / 100, currency=_HUNDREDTHS[money])
    return Unit(scale, currency=_SYMBOLS.get(money, money))


def currency_in(cell: str, usual: str) -> str:
    """Return the currency that a cell such as 56.56 EUR names, if any. $ is the `usual` dollar."""
    found = re.search("[A-Z]{3}(?![A-Za-z])", cell) or re.search("[€£$]", cell)
    if not found or found[0] == "NAN" or (found[0] == "$" and usual.endswith("D")):
        return ""
    return _SYMBOLS.get(found[0], found[0])


def unit_in(heading: str) -> str:
    """Return the unit that a heading states anywhere, if any.

    One that is not known is returned too, so that it is refused and not passed over.

    >>> [unit_in(text) for text in ("Load [MW] - DK1", "price_eur", "kEUR per GWh", "Load")]
    ['MW', 'eur', 'kEUR/GWh', '']
    """
    words = in_words(heading)
    # In small letters, or far from the end, TRY and ALL are words.
    money = re.search(
        rf"(?i:\b(?:cents?|ct|øre|öre|pence)\b|(?<=[(\[])(?:{_MONEY}|[cp])(?=[)\]])|"
        rf"\b(?:{_MONEY})(?=$| [kM]Wh))|[€£$]|\b(?!ALL|TRY)(?:{_CURRENCIES}|(?i:eur(?:os?)?))\b",
        words,
    )
    if per := re.search(rf"(?i)([^\s(\[/]*)\s*(?:/|\bper\s)\s*({_TIMES}[kMGT]?Wh?)\b", words):
        if per[1] and not re.search(r"(?i)(price|cost|[)\]])$", per[1]):
            return f"{per[1]}/{per[2]}"
        return f"{money[0] if money else 'Currency' * (per[2].upper() == 'MWH')}/{per[2]}"
    energy = re.search(
        rf"(?i:\b{_TIMES}(?:{ENERGY})(?:/(?:d|day|a|y|year))?\b)|\bWh\b|(?<=[(\[])W(?=[)\]])", words
    )
    return "/".join(found[0] for found in (money, energy) if found)


def in_words(heading: str) -> str:
    """Return a heading with spaces between its words.

    >>> in_words("PriceEurPerKwh"), in_words("load_avgkW")
    ('Price Eur Per Kwh', 'load avg kW')
    """
    between = r"_|(?<=[a-z]{2})(?=kW|[kmg]wh|(?!Wh?(?![a-z]))[A-Z])"
    return re.sub(between, " ", heading).strip()
