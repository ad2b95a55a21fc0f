"""A data file: its rows in time, and its columns by name. Scenarios and calibration read it."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from zoneinfo import ZoneInfo

from marketsim._api.arrays import Floats, Integers
from marketsim._api.errors import InputError
from marketsim._base.files import plain_key, read_bytes
from marketsim._base.limits import MOST_TABLE_BYTES
from .snapshot import Snapshot
from .tables.dialect import Dialect
from .tables.numbers import are_missing, find_decimal_mark, read_numbers
from .tables.stamps import TimeColumns, read_stamps
from .tables.table import Header, best_headers, file_grids
from .tables.times import place_times

COLUMNS = ("da_price", "da_volume", "imbalance", "rt_price")
ENERGIES = ("da_volume", "imbalance")
"""The columns in MWh per period. The others are prices."""


class DataFile:
    """`wanted` gives the remedy for the lack of each column. `zone` is for times with no offset."""

    def __init__(
        self,
        source: Path | Snapshot,
        wanted: Iterable[tuple[str, str]],
        dialect: Dialect,
        zone: ZoneInfo,
    ) -> None:
        if isinstance(source, Snapshot):
            header = Header(source.grid(), 0)
            path, self.sha256 = Path(header.grid.name), source.sha256
        else:
            path, content = source, read_bytes(source, MOST_TABLE_BYTES)
            header, self.sha256 = _find_header(content, path), hashlib.sha256(content).hexdigest()
        self.path = path
        self._places = {name: _place(header, name, remedy) for name, remedy in wanted}
        dates = [place for place, name in enumerate(header.names) if plain_key(name) == "date"]
        when = TimeColumns(_place(header, "time", ""), next(iter(dates), None))
        self.table = table = header.table([*self._places.values(), *when.places])
        self.when = when.settled(table)

        self._decimal, self.notes = find_decimal_mark(table, self._places.values(), dialect)
        written = read_stamps(table, self.when, dialect)
        self.stamps, self.notes = written.starts, self.notes + written.notes
        for row in written.late[:-1]:  # one alone may only close the table
            raise table.error(
                row,
                "no period starts at 24:00. If the times are the ends of the periods, convert the "
                "file with `marketsim import --column end=time`. Otherwise write the next day's "
                "00:00.",
            )
        self.times = times = place_times(self.stamps, zone)
        for place in self._places.values():  # some files keep an empty row for spring's lost hour
            for row in times.skipped[~are_missing(table.cells[place].take(times.skipped))]:
                raise self.when.skipped(table, row, zone, dialect)
        if not len(times.rows):
            raise self.when.not_a_time(table, 0)
        if times.assumed.size or times.unplaced.size:
            self.notes.append(
                f"{path.name} is not in time order and has no UTC offsets. Of the two rows for "
                "autumn's repeated hour, the one on the side of the file's earlier end is taken "
                "as summer time. Add the offsets to be sure."
            )

    def numbers(self, name: str, rows: Integers) -> Floats:
        """Return some rows of a column, with NaN where a value is missing."""
        return read_numbers(self.table, self._places[name], rows, self._decimal)


def _find_header(content: bytes, path: Path) -> Header:
    """Return the row that has the most of our column names."""
    known = {"time", *COLUMNS}
    grids = file_grids(content, path)
    headers = best_headers(grids, lambda row: len(known.intersection(map(plain_key, row.names))))
    if not headers:
        raise InputError(
            f"{path}: found no header. Start the file with a row that names the columns, like "
            "time,da_price,da_volume,imbalance, or convert it with `marketsim import`."
        )
    timed = [header for header in headers if header.place("time") is not None] or headers[:1]
    if len(timed) > 1:
        raise InputError(
            f"{path}: several sheets hold data. Keep one, or join them with `marketsim import`."
        )
    return timed[0]


def _place(header: Header, name: str, remedy: str) -> int:
    if (place := header.place(name)) is None:
        # No nearest name is offered: for da_price that would be rt_price.
        remedy = remedy or "Add it, or rename a column."
        raise header.error(f"no column '{name}' among {header.listed}. {remedy}")
    return place
