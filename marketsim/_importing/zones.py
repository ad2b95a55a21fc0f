"""Bidding zones: their names, their local time, and choosing one among those in a table."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from marketsim._api.errors import InputError
from marketsim._data.tables.table import Table, distinct
from .recognition import Match, Recognised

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
_SHOWN = 30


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


def matches_in_zone(source: Recognised, wanted: Sequence[str]) -> tuple[list[Match], str]:
    """Return the series for the zone, and its name if the headings give one."""
    labels = [match.found.zone for match in source.matches if match.found.zone]
    if source.layout.zone:
        labels = [source.layout.zone]
    grid = source.header.grid
    where = f"{grid.name}, {grid.noun} {grid.top[source.header.position][0]}"
    zone = zone_name(_choose(dict.fromkeys(labels, where), wanted))
    return [each for each in source.matches if zone_name(each.found.zone) in ("", zone)], zone


def rows_in_zone(table: Table, place: int, wanted: Sequence[str]) -> tuple[Table, str]:
    """Return the rows of the zone, and its name, from a table that stacks several."""
    labels, which = distinct(table.cells[place])
    firsts = np.unique(which, return_index=True)[1].tolist()
    places = {label: table.where(row) for label, row in zip(labels, firsts, strict=True) if label}
    zone = _choose(places, wanted)
    own = np.array([zone_key(label) == zone_key(zone) for label in labels])
    blank = np.array([not label for label in labels])
    # Beside other zones, a row without one belongs to nobody.
    kept = own | blank if (own | blank).all() else own
    return table.take(np.flatnonzero(kept[which])), zone_name(zone)


def _choose(places: dict[str, str], wanted: Sequence[str]) -> str:
    """Return the label that is meant. `places` says where each first appears."""
    if not places:
        return ""
    for name in wanted:
        exact = [label for label in places if zone_name(label).casefold() == name.casefold()]
        # Trondheim, and not Molde, is the usual name of NO3.
        if same := exact or [label for label in places if zone_key(label) == zone_key(name)][::-1]:
            return same[0]
    first = next(iter(places))
    others = [label for label in places if zone_key(label) != zone_key(first)]
    if wanted:
        advice = "Choose one of those"
        if not others:
            advice = f"If that is the same market, give --zone {wanted[0]},{zone_name(first)}"
        raise InputError(
            f"{places[first]}: has no zone {' or '.join(wanted)}, only {_listed(places)}. {advice}."
        )
    if others:
        raise InputError(
            f"{places[others[0]]}: holds several zones: {_listed(places)}. Choose one with --zone."
        )
    return first


def _listed(labels: Iterable[str]) -> str:
    names = list(dict.fromkeys(f"{zone_name(label):.40}" for label in labels))
    return ", ".join(names[:_SHOWN]) + (", ..." if names[_SHOWN:] else "")
