"""The sheets of a workbook as grids."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from marketsim._api.errors import InputError
from marketsim._base.limits import MOST_TABLE_BYTES
from marketsim._base.text import too_large

from .grids import Grid, Row


def workbook_grids(content: bytes, path: Path) -> list[Grid]:
    """Return the sheets of an Excel or OpenDocument workbook."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.infolist()) > MOST_TABLE_BYTES:
                    raise too_large(path, MOST_TABLE_BYTES)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is not a text file, nor a workbook that can be read. Unpack it if it is an "
            "archive, or save it again as xlsx or CSV, without a password."
        ) from None
    return [
        Grid(
            f"{path}, sheet '{sheet.name}'" if len(sheets) > 1 else str(path),
            partial(_sheet_rows, sheet.iter_rows),
        )
        for sheet in sheets
        if sheet.start is not None
    ]


def _sheet_rows(rows: Callable[[], Iterable[Sequence[object]]]) -> Iterator[Row]:
    return enumerate(([as_text(value) for value in row] for row in rows()), 1)


def as_text(value: object) -> str:
    """Write a typed value so that it reads back the same, whatever the file's other cells."""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." else text  # 1.234 could be a thousand
    if isinstance(value, datetime):  # a spreadsheet's 09:00 may be 08:59:59.999
        return (value + timedelta(seconds=0.5)).replace(microsecond=0).isoformat()
    return str(value)
