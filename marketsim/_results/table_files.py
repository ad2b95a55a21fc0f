"""A table as a Parquet or CSV file, and back."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

FORMATS = ("parquet", "csv")
_TYPES = {"M": "time", "i": "int64", "f": "float64"}
# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. Text that
# is empty or starts with an apostrophe gets one too, so that reading back is exact.
_NEEDS_APOSTROPHE = re.compile(r"\s*[=+\-@]|['\t\r]|$")


def column_types(table: pd.DataFrame) -> dict[str, str]:
    """Return the type of each column, which a CSV file does not record."""
    return {str(name): _TYPES.get(dtype.kind, "text") for name, dtype in table.dtypes.items()}


def write_table(table: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".parquet":
        table.to_parquet(path, index=False)
        return
    escaped = {
        name: table[name].map({text: _escape(str(text)) for text in table[name].unique()})
        for name, kind in column_types(table).items()
        if kind == "text"
    }
    table.assign(**escaped).rename(columns=_escape).to_csv(path, index=False, lineterminator="\n")


def read_table(path: Path, types: Mapping[str, str], timezone: str) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    table = pd.read_csv(path, dtype=str, keep_default_na=False).rename(columns=_unescape)
    for name, kind in types.items():
        cells = table[name]
        if kind == "time":
            table[name] = pd.to_datetime(cells, utc=True).dt.as_unit("us").dt.tz_convert(timezone)
        elif kind == "text":
            table[name] = cells.map({text: _unescape(text) for text in cells.unique()}).astype(
                cells.dtype
            )
        else:
            table[name] = cells.replace("", "nan").astype(pd.api.types.pandas_dtype(kind))
    return table


def _escape(text: str) -> str:
    return f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text


def _unescape(text: str) -> str:
    return text.removeprefix("'")
