"""A table as a Parquet or CSV file, and back."""

import re
from pathlib import Path

import pandas as pd

FORMATS = ("parquet", "csv")
_TEXT = ["agent", "metric", "participant", "role"]
_WHOLE = ["replication", "clipped_actions"]
# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. Text that
# starts with an apostrophe gets one too, so that reading back is exact.
_NEEDS_APOSTROPHE = re.compile(r"\s*[=+\-@]|['\t\r]")


def write_table(table: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".parquet":
        table.to_parquet(path, index=False)
        return
    for name in table.columns.intersection(_TEXT):
        table = table.assign(
            **{name: table[name].map({text: _escape(text) for text in table[name].unique()})}
        )
    table.rename(columns=_escape).to_csv(path, index=False, lineterminator="\n")


def read_table(path: Path, timezone: str) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    table = pd.read_csv(path, dtype=str, keep_default_na=False).rename(columns=_unescape)
    for name in table.columns:
        cells = table[name]
        if name == "time":
            table[name] = pd.to_datetime(cells, utc=True).dt.as_unit("us").dt.tz_convert(timezone)
        elif name in _TEXT:
            table[name] = cells.str.removeprefix("'")
        else:
            table[name] = cells.replace("", "nan").astype("int64" if name in _WHOLE else "float64")
    return table


def _escape(text: str) -> str:
    return f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text


def _unescape(text: str) -> str:
    return text.removeprefix("'")
