"""Bidding zones: the names that publishers give them, and their local time."""

import re

_ALIASES = {
    # Nord Pool's legacy files name Norway's zones after cities.
    "OSLO": "NO1",
    "KRSAND": "NO2",
    "TRHEIM": "NO3",
    "MOLDE": "NO3",
    "BERGEN": "NO5",
    "GER": "DELU",
    "UK": "GB",
    "SYSTEM": "SYS",
}
_CITIES = {
    "AL": "Tirane", "AT": "Vienna", "BA": "Sarajevo", "BE": "Brussels", "BG": "Sofia",
    "CH": "Zurich", "CZ": "Prague", "DE": "Berlin", "DK": "Copenhagen", "EE": "Tallinn",
    "ES": "Madrid", "FI": "Helsinki", "FR": "Paris", "GB": "London", "GR": "Athens",
    "HR": "Zagreb", "HU": "Budapest", "IE": "Dublin", "IT": "Rome", "LT": "Vilnius",
    "LU": "Luxembourg", "LV": "Riga", "MD": "Chisinau", "ME": "Podgorica", "MK": "Skopje",
    "NL": "Amsterdam", "NO": "Oslo", "PL": "Warsaw", "PT": "Lisbon", "RO": "Bucharest",
    "RS": "Belgrade", "SE": "Stockholm", "SI": "Ljubljana", "SK": "Bratislava", "UA": "Kyiv",
}  # fmt: skip


def zone_name(label: str) -> str:
    """Return a zone without the publisher's decoration.

    >>> [zone_name(label) for label in ("BZN|DE-LU", "Netherlands (NL)", "CTY|Finland (FI)")]
    ['DE-LU', 'NL', 'FI']
    """
    name = label.rpartition("|")[2].strip()
    country = re.search(r" \(([A-Za-z]{2})\)$", name)
    return country[1].upper() if country else name


def zone_key(label: str) -> str:
    """Return what all the names of one zone have in common."""
    key = re.sub(r"[\W_]", "", zone_name(label).upper())
    return "NO4" if key.startswith("TROMS") else _ALIASES.get(key, key)  # its ø is often lost


def local_time_of(label: str) -> str | None:
    """Return the time zone of a European bidding zone."""
    key, name = zone_key(label), zone_name(label).upper()
    is_code = re.fullmatch(r"[A-Z]{2}\d?|DELU", key) or re.match(r"[A-Z]{2}\d?[-(]", name)
    return f"Europe/{_CITIES[key[:2]]}" if is_code and key[:2] in _CITIES else None
