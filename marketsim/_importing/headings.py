"""Finding the columns whose headings fit a template. `layout.py` explains the templates."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

from marketsim._base.files import plain_key
from marketsim._data.tables.quantities import ENERGY, PRICE, unit_in
from marketsim._data.tables.table import Header

CLOCKS = {
    "UTC": "UTC",
    "GMT": "UTC",
    # Publishers head a column CET, and mean summer time in summer.
    "CET": "Europe/Brussels",
    "EET": "Europe/Helsinki",
    "WET": "Europe/Lisbon",
}
_BETWEEN = r"[\s_()\[\]]*"
_VALUE = re.compile(r"[^A-Za-z]*\d[^A-Za-z]*$|\s*\d.*\d:\d\d")
"""A number or a time, which a row of units does not have."""
_FIELDS = {
    "{energy}": f"(?P<unit>{ENERGY})",
    "{price}": f"(?P<unit>{PRICE})",
    "{clock}": f"(?P<clock>{'|'.join(CLOCKS)})(?:/[CEW]EST)?",
    "{zone}": r"(?P<zone>[^\s_()\[\]]+?)",
    "{area}": r"(?P<zone>\S.*)",
    "*": ".*",
}


class Found(NamedTuple):
    """A heading, and what it states."""

    place: int
    text: str
    unit: str = ""
    zone: str = ""
    clock: str = ""


class Headings:
    """A row of a file that may be its header, with the titles above it."""

    def __init__(self, header: Header, mapping: Mapping[str, Sequence[str]]) -> None:
        """`mapping` holds the headings that the user gives for our columns."""
        self.header, self.mapping = header, mapping

    def all(self, template: str) -> list[Found]:
        """Return the columns that fit the first alternative that any does."""
        for pattern in _patterns(template):
            if found := {each.place: each for each in _fitting([pattern], self._labels)}:
                return sorted(found.values())
        return []

    def first(self, template: str) -> Found | None:
        return next(iter(self.all(template)), None)

    def in_zone(self, template: str, zone: str) -> Found | None:
        """Return the first column that fits, and is not for another zone."""
        return next((each for each in self.all(template) if each.zone in ("", zone)), None)

    def nearest(self, template: str, place: int) -> Found | None:
        """Return the column that is closest to another, of those that fit any alternative."""
        fitting = _fitting(_patterns(template), self._labels)
        others = (each for each in fitting if each.place != place)
        return min(others, key=lambda each: abs(each.place - place), default=None)

    def nearby(self, template: str) -> Found | None:
        """Return a heading or else a title that fits."""
        above = self.header.grid.top[: self.header.position]
        titles = [(0, cell.strip()[:200]) for _, row in above for cell in row if cell]
        return self.first(template) or next(_fitting(_patterns(template), titles), None)

    def named(self, name: str) -> Found | None:
        """Return the column that a user means, who may leave out its unit and what follows."""
        key = plain_key(name)
        for cut in (r"$^", r"\s*[(\[].*"):
            places = {at for at, text in self._labels if plain_key(re.sub(cut, "", text)) == key}
            if len(places) > 1:
                raise self.header.error(
                    f"several columns are called '{name}'. Give more of the heading, or rename one."
                )
            for place in places:
                text = self.in_full(place)
                return Found(place, self.header.names[place] or text, unit_in(text))
        return None

    def in_full(self, place: int) -> str:
        """Return a column's heading with its second row, if it has one."""
        return [text for at, text in self._labels if at == place][-1]

    def mapped(self, key: str) -> Found | None:
        """Return the column that the user names for one of ours, if this table has it."""
        return next(filter(None, map(self.named, self.mapping.get(key, ()))), None)

    @cached_property
    def _labels(self) -> list[tuple[int, str]]:
        """Each column's name, and that name continued by a second row, such as one of units."""
        names, top = self.header.names, self.header.grid.top[self.header.position + 1 :]
        labels = [(place, name[:200]) for place, name in enumerate(names)]
        below = top[0][1] if top and sum(map(bool, names)) > 1 else []
        if not any(map(_VALUE.match, below)):
            upper = ""
            for place, (name, lower) in enumerate(zip(names, below, strict=False)):
                upper = name or upper  # a merged cell spans the columns that follow
                if lower.strip(" -"):
                    labels.append((place, f"{upper} {lower}".strip()[:200]))
        return labels


def _fitting(patterns: list[re.Pattern[str]], labels: list[tuple[int, str]]) -> Iterator[Found]:
    for pattern, (place, text) in product(patterns, labels):
        if found := pattern.fullmatch(text):
            yield Found(place, text, **found.groupdict())


@cache
def _patterns(template: str) -> list[re.Pattern[str]]:
    patterns = []
    for alternative in re.split(r"(?<!\\)\|", template) if template else ():
        # A hyphen within a word is as good as a space.
        words = re.sub(r"(?<=\w)-(?=\w)", " \0 ", alternative.replace(r"\|", "|"))
        tokens = re.findall(r"\{\w+\}|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\s()\[\]]", words)
        parts = ["-?" if each == "\0" else _FIELDS.get(each) or re.escape(each) for each in tokens]
        patterns.append(re.compile(_BETWEEN.join([*parts, ""]), re.IGNORECASE))
    return patterns
