"""Choosing one zone among those that a table's headings or rows name."""

from collections.abc import Iterable, Sequence

import numpy as np

from marketsim._api.errors import InputError
from marketsim._data.tables.table import Table, distinct

from .recognition import Offer, Recognised
from .zones import zone_key, zone_name

_SHOWN = 30


def offers_in_zone(source: Recognised, wanted: Sequence[str]) -> tuple[list[Offer], str]:
    """Return the series for the zone, and its name if the headings give one."""
    labels = [offer.found.zone for offer in source.offers if offer.found.zone]
    if source.layout.zone:
        labels = [source.layout.zone]
    grid = source.header.grid
    where = f"{grid.name}, {grid.noun} {grid.top[source.header.position][0]}"
    zone = zone_name(_choose(dict.fromkeys(labels, where), wanted))
    return [each for each in source.offers if zone_name(each.found.zone) in ("", zone)], zone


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
