"""How a study is carried out: its tasks run somewhere, and their records go to a store.

Every result is assembled from the store, in the order of the tasks. So it cannot depend on where
they ran, or on whether some ran before an interruption.
"""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from functools import cache, partial
from numbers import Integral
from pathlib import Path
from typing import TypeVar

from marketsim._api.errors import InputError
from marketsim._base.files import nearest_existing
from marketsim._data.settings import origin
from marketsim._execution.cluster import connect
from marketsim._execution.executor import Executor, packed
from marketsim._execution.process import LocalWorkers, cores
from marketsim._execution.store import FOLDER, Store, kept_progress
from marketsim._output.destination import Out, Output, check_output, write_output
from marketsim._output.folder import clear_staging
from marketsim._output.result import Result
from .batch import Batch
from .inputs import Inputs
from .progress_bar import progress_bar
from .records import ENTRY_BYTES
from .simulations import Simulations

_Result = TypeVar("_Result", bound=Result)
_MOST_ROWS_IN_MEMORY = 100_000_000
_FEWEST_TO_SHARE = 5_000
"""Periods times units. Less is usually over before worker processes would have started."""


class Study(ExitStack):
    """Constructing it checks the options. The store lasts until the end of its `with` block."""

    def __init__(
        self,
        kind: type[Result],
        record: str,
        workers: int | None,
        scheduler: str | None,
        out: Out,
        resume: bool,
        progress: bool,
    ) -> None:
        super().__init__()
        if record not in ("full", "summary"):
            raise InputError(f"record is {record!r}. Choose 'full' or 'summary'.")
        if workers is not None and (not isinstance(workers, Integral) or workers < 1):
            raise InputError(f"workers is {workers!r}. Give a whole number, 1 or more.")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError(
                f"scheduler is {scheduler!r:.60}. Give an address, like tcp://127.0.0.1:8786."
            )
        if resume and out is None:
            raise InputError("--resume needs the folder of the unfinished study. Add --out DIR.")
        self.full, self.progress = record == "full", progress
        self._workers, self._scheduler, self._resume = workers, scheduler, resume
        self._out = out if out is None or isinstance(out, Output) else Output(out)
        self._folder = check_output(self._out, kind, full=self.full) if self._out else None

    @contextmanager
    def simulating(self, batches: Sequence[Batch], *, apart: bool = False) -> Iterator[Simulations]:
        """Run the batches while the block lasts. `apart` keeps agents out of this process."""
        inputs = cache(partial(Inputs, batches))  # a study that stays in this process needs none
        check_ledger_fits(batches, self._folder, self._resume)
        store = self._open_store(batches, inputs)
        days = sum(len(batch) * batch.setup.calendar.traded_days for batch in batches)
        with (
            self._executor(batches, inputs, apart) as executor,
            progress_bar("Simulating", days, self.progress) as advance,
            closing(Simulations(batches, store, executor, advance)) as simulations,
        ):
            yield simulations

    def deliver(self, result: _Result) -> _Result:
        """Return a result that no longer needs the store: it is saved, or else in the memory."""
        return write_output(self._out, result) if self._out else result._in_memory()

    def _open_store(self, batches: Sequence[Batch], inputs: Callable[[], Inputs]) -> Store:
        if not self._folder:
            return Store(Path(self.enter_context(tempfile.TemporaryDirectory(prefix="marketsim-"))))
        tasks = sum(map(len, batches))
        store = self.enter_context(
            kept_progress(self._folder, inputs().identity(), tasks, self._resume)
        )
        clear_staging(self._folder)
        return store

    def _executor(
        self, batches: Sequence[Batch], inputs: Callable[[], Inputs], apart: bool
    ) -> AbstractContextManager[Executor]:
        if self._scheduler:
            return connect(self._scheduler, inputs().code, inputs().recipes)
        workers = self._workers or (cores() if apart or worth_sharing(batches) else 1)
        tasks = sum(map(len, batches))
        if workers == 1 or (tasks == 1 and not apart):
            return nullcontext(Executor())
        packed(inputs().recipes)
        return nullcontext(LocalWorkers(min(workers, tasks), inputs().code))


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
    needed = rows * entries * ENTRY_BYTES - saved
    free = shutil.disk_usage(nearest_existing(folder)).free
    if needed > free:
        raise InputError(
            f"{problem}, which need more than {needed / 1e9:,.3f} GB, and the disk of {folder} has "
            f"{free / 1e9:,.3f} GB free. Make room, use --record summary, or simulate less."
        )
