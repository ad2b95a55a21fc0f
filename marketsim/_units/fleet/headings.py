"""Which column of a file of sessions is which, as data sets and charge points head them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

from marketsim._data.tables.quantities import energy_unit, in_words
from marketsim._data.tables.table import Header
from marketsim._data.tables.units import HeaderWithUnits

# A heading is matched by its words, joined, without its unit and without these.
_FILLERS = re.compile(
    "date|time(stamp)?|datetime|dt|ts|at|on|of|local|utc|gmt|session|transaction|total|ac|ev|car"
    "|vehicle|datum|zeit|uhrzeit|dato|tid|tijd"
)
_CHARGING = "(charge|charging|lade)"
_TIMES = (
    (
        "arrival|arrive[ds]?|arr|ankunft|ankomst|aankomst|arrivee",
        "departure|depart(s|ed)?|dep|leaves?|abfahrt|avreise|afgang|vertrek",
    ),
    ("(start)?plug(ged)?in", "(end)?(plug(ged)?out|unplug(ged)?)"),
    (
        "(plug)?connect(ion|ed)?|(connection|parking)start",
        "(plug)?disconnect(ion|ed)?|(connection|parking)(end|stop)",
    ),
    (
        "start(ed)?(date)?(time|zeit|tid|tijd|datum)?|begin|beginn|debut|from|von",
        "(end(ed|e)?|eind|stop(ped)?|slutt?)(date)?(time|zeit|tid|tijd|datum)?|finish(ed)?|fin"
        "|to|until|bis",
    ),
    (
        f"{_CHARGING}(start(ed)?|beginn?)|start{_CHARGING}",
        f"{_CHARGING}(end(ed|e)?|stop(ped)?)|(end|stop){_CHARGING}",
    ),
)
"""The best pair first. Pairs matter, since a lone ConnectedTime is a duration."""
_ENERGY = (
    "(energy|energie?|energia)",
    "(energy)?(delivered|consumed|charged|supplied|used|added|need(ed)?|required|demand)(energy)?"
    "|(energy)?(consumption|usage)|chargingenergy|el|volume|verbrauch|verbruik|forbru[kg]",
    "(energy)?requested(energy)?",
)
_POWER = (
    "(max(imum)?|rated|nominal)?(charger|charging|charge|lade)?(power|leistung|effekt|vermogen)"
    "(max|limit|rating)?|max(imum)?(charge|charging)rate|puissance|p?max",
    "peak(power)?",
)
_NOT_THE_SESSION = re.compile(
    "price|cost|fee|per|tariff|eur|usd|gbp|[dns][koe]k|capacity|battery|meter|soc|co2|cumul"
)
_DATA_SETS = {
    "UTCTransactionStart": "ElaadNL's data",
    "CPID": "the UK's chargepoint data",
    "plugout_time": "the Norwegian residential data",
}
"""By a column that marks each. They are in kWh and kW, and do not say so."""
_SPELLED_OUT = re.compile(
    r"(?i)(?<![a-z])(k|m|g)(?:ilo|ega|iga)?[\s_.-]*(w)(?:atts?)?(?:[\s_.·-]*(h)(?:ours?)?)?(?![a-z])"
)


class Heading(NamedTuple):
    name: str
    unit: str
    words: Sequence[str]

    @classmethod
    def of(cls, text: str) -> "Heading":
        """
        >>> [Heading.of(text)[:2] for text in ("kWhDelivered", "Max. power (kW)", "UTCStartTime")]
        [('delivered', 'kwh'), ('maxpower', 'kw'), ('start', '')]
        """
        text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = _SPELLED_OUT.sub(r"\1\2\3", text)
        spaced = re.sub(r"((?i:[kmg]wh)|UTC|(?<=[a-z]{3})(?<!k)Wh?$)", r" \1 ", text)
        words = re.findall(r"[^\W_]+", in_words(spaced).casefold())
        units = [word for word in words if energy_unit(word)]
        plain = re.sub(r"[(\[].*[)\]]| in (?=[kmg]?wh?\W*$)", " ", in_words(spaced).casefold())
        named = (it for it in re.findall(r"[^\W_]+", plain) if it not in units)
        name = "".join(word for word in named if not _FILLERS.fullmatch(word))
        return cls(name, "/".join(dict.fromkeys(units)), words)

    @property
    def is_date(self) -> bool:
        return bool(re.search("dat(e|o|um)(?!.*(time|zeit|tid|tijd))", "".join(self.words)))


class SessionsHeader(HeaderWithUnits):
    """Its names are ours for the columns that are known, and `written` are the file's."""

    ROW = "session"

    @cached_property
    def written(self) -> list[str]:
        return Header(self.grid, self.position).names

    @cached_property
    def _headings(self) -> list[Heading]:
        return list(map(Heading.of, self.written))

    @cached_property
    def names(self) -> list[str]:
        names = [""] * len(self.written)
        found = [(self._called(arrives), self._called(leaves)) for arrives, leaves in _TIMES]
        sides = [[pair[side] for pair in found if pair[side]] or [[]] for side in (0, 1)]
        times = next(filter(all, found), (sides[0][0], sides[1][0]))
        for name, places in zip(("arrival", "departure"), times, strict=True):
            dates = [place for place in places if self._headings[place].is_date]
            for place in places:
                names[place] = f"{name} date" if place in dates != places else name
        for name, patterns in (("energy", _ENERGY), ("power", _POWER)):
            by_unit = self._measured(is_power=name == "power")
            bare = [place for place in by_unit if not self._headings[place].name]
            for place in next(filter(None, [*map(self._called, patterns), bare]), by_unit):
                names[place] = names[place] or name
        return names

    @property
    def listed(self) -> str:
        return Header(self.grid, self.position).listed

    def place(self, name: str) -> int | None:
        places = [place for place, own in enumerate(self.names) if own == name]
        if len(places) > 1:
            both = " and ".join(f"'{self.written[place]}'" for place in places)
            raise self.error(f"{both} could each be the {name}. Keep only one.")
        return places[0] if places else None

    def is_known(self, place: int) -> bool:
        """Whether a column of numbers was found by its name, and not by its unit alone."""
        return bool(re.fullmatch("|".join(["", *_ENERGY, *_POWER]), self._headings[place].name))

    def measure(self, place: int) -> str:
        """Return the unit that a heading states. One like 1000 kWh is returned to be refused."""
        bracketed = self.unit(place)
        return (
            bracketed if re.search(r"[\d/]", bracketed) else self._headings[place].unit or bracketed
        )

    @property
    def data_set(self) -> str | None:
        return next(filter(None, map(_DATA_SETS.get, self.written)), None)

    def zone(self, place: int) -> ZoneInfo | None:
        is_utc = {"utc", "gmt"}.intersection(self._headings[place].words)
        return super().zone(place) or (ZoneInfo("UTC") if is_utc else None)

    def _called(self, pattern: str) -> list[int]:
        return [at for at, each in enumerate(self._headings) if re.fullmatch(pattern, each.name)]

    def _measured(self, *, is_power: bool) -> list[int]:
        return [
            place
            for place, each in enumerate(self._headings)
            if (unit := energy_unit(each.unit)) and unit.is_power == is_power
            if not (_NOT_THE_SESSION.search(each.name) or "/" in self.unit(place))
        ]
