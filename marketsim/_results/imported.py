"""What an import returns, and the data file that it becomes."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._errors import InputError
from marketsim._report.blocks import Block
from marketsim._report.imported import overview
from marketsim._text import user_path

from .base import Shown
from .files import check_writable, write_files


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportResult(Shown):
    """A data file's table. Print it for what came from where, the conversions and the gaps."""

    data: pd.DataFrame
    """`time`, and those of our columns that the inputs hold. A missing value is NaN."""
    zone: str | None
    currency: str | None
    """None if neither a file nor the user states it."""
    step_minutes: int
    sources: pd.DataFrame
    """A row for each series that was taken: its file, heading, span and conversions."""
    gaps: pd.DataFrame
    """A row for each gap between a column's first value and its last, filled or not."""
    notes: list[str]
    _inputs: tuple[Path, ...]

    def save(self, path: str | PathLike[str], *, replace: bool = False) -> None:
        """Write the data file. Only `replace` lets it take the place of a different file."""
        check_can_save(path := user_path(path), self._inputs)
        content = _as_csv(self.data)
        if not replace and path.exists() and path.read_bytes() not in (b"", content):
            raise InputError(
                f"{path} exists and holds something else. Give --replace, or another --out."
            )
        write_files({path: content})

    def _overview(self) -> list[Block]:
        return overview(self)


def check_can_save(path: Path, inputs: Iterable[Path]) -> None:
    if path.suffix.lower() in (".parquet", ".xlsx", ".xls", ".toml"):
        raise InputError(f"{path}: a data file is written as CSV. End its name with .csv.")
    check_writable(path, inputs)


def _as_csv(data: pd.DataFrame) -> bytes:
    """Write each number with the fewest digits that read back the same."""
    wall, utc = (data["time"].dt.tz_localize(None), data["time"].dt.tz_convert(None))
    minutes, which = np.unique((wall - utc) // pd.Timedelta(minutes=1), return_inverse=True)
    offsets = [
        f"{'+-'[each < 0]}{abs(each) // 60:02}:{abs(each) % 60:02}" for each in minutes.tolist()
    ]
    clock = pc.replace_substring(pa.array(wall.dt.as_unit("s")).cast(pa.string()), " ", "T")
    cells = [pc.binary_join_element_wise(clock, pa.array(offsets).take(which), "")]
    for name in data.columns[1:]:
        cells.append(pa.array(data[name], from_pandas=True).cast(pa.string()).fill_null(""))
    lines = pc.binary_join_element_wise(*cells, ",").to_pylist()
    return "\n".join([",".join(data.columns), *lines, ""]).encode()
