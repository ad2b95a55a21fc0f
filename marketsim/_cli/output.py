"""Where a command's result goes: checked before the study, then saved and shown."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NoReturn

from .._errors import InputError
from .options import Charts, Format, Record

if TYPE_CHECKING:
    from .._results.base import Result


class Output:
    """The options that decide what is written. Constructing it refuses what saving would."""

    def __init__(
        self,
        kind: "type[Result]",
        folder: Path | None,
        format: Format,
        record: Record,
        charts: Charts | None = None,
    ) -> None:
        from .._results.base import check_can_save

        self._folder, self._format = folder, format
        self._charts = {"charts": charts.value} if charts else {}
        # Without a folder, nobody would see the ledger.
        self.record: Literal["full", "summary"] = record.value if folder else "summary"
        self._has_report = hasattr(kind, "charts")
        if folder:
            check_can_save(kind, folder, format.value, full=record is Record.full, charts=charts)
        elif charts:
            raise InputError("--charts needs a folder for the files. Add --out DIR.")

    def deliver(self, result: "Result") -> None:
        save = partial(result.save, format=self._format.value, **self._charts)
        save_and_show(result, self._folder, save)
        if self._folder:
            print(f"Results are in {self._folder}")
        if self._has_report:
            page = self._folder / "report.html" if self._folder else None
            print(f"The report is {page}" if page else "Add --out DIR for a report with charts.")


def save_and_show(result: object, out: Path | None, save: Callable[[Path], None]) -> None:
    """Save first, as a closed pipe must not cost the files; show it even if saving fails."""
    from rich.console import Console

    try:
        if out:
            save(out)
    except OSError as error:
        stop(f"could not write to {out}: {error}. No earlier result was lost.", 1)
    finally:
        Console().print(result)


def stop(message: str, code: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(code)
