"""What follows from the size of a study, before any of it runs."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from marketsim._api.errors import InputError
from marketsim._base.files import nearest_existing
from marketsim._data.settings import origin
from marketsim._execution.resuming import FOLDER

from .batch import Batch
from .records import ENTRY_BYTES

_MOST_ROWS_IN_MEMORY = 100_000_000
_FEWEST_TO_SHARE = 5_000
"""Periods times units. Less is usually over before worker processes would have started."""


def worth_sharing(batches: Sequence[Batch]) -> bool:
    steps = sum(len(each) * len(each.setup.calendar) * len(each.agents) for each in batches)
    return steps >= _FEWEST_TO_SHARE


def check_ledger_fits(batches: Sequence[Batch], folder: Path | None, resume: bool) -> None:
    """Refuse a ledger that the memory cannot hold or, if it goes to a folder, the disk."""
    kept = [(len(each), each.setup) for each in batches if each.detail == "ledger"]
    sizes = [runs * len(setup.calendar) * len(setup.participants) for runs, setup in kept]
    rows, entries = sum(sizes), max((len(setup.columns.entries) for _, setup in kept), default=0)
    problem = f"{origin(batches[0].setup.scenario).name}: the ledger would have {rows:,} rows"
    if folder is None and rows > _MOST_ROWS_IN_MEMORY:
        raise InputError(
            f"{problem}, and at most {_MOST_ROWS_IN_MEMORY:,} are held in memory. Stream it to a "
            "folder with out=, use --record summary, or simulate less."
        )
    if folder is None or not rows:
        return
    saved = sum(path.stat().st_size for path in (folder / FOLDER).glob("*")) if resume else 0
    needed, free = (
        rows * entries * ENTRY_BYTES - saved,
        shutil.disk_usage(nearest_existing(folder)).free,
    )
    if needed > free:
        raise InputError(
            f"{problem}, which need more than {needed / 1e9:,.3f} GB, and the disk of {folder} has "
            f"{free / 1e9:,.3f} GB free. Make room, use --record summary, or simulate less."
        )
