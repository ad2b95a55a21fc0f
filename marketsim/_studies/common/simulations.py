"""A study's batches while they run: each task is found in the store, or run and put there."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from marketsim._api.errors import in_cell
from marketsim._execution.executor import (
    Executor,
    ProcessDiedError,
    RunTask,
    Wanted,
    WorkerLostError,
    tell,
)
from marketsim._execution.scheduling import TaskList, TaskPool
from marketsim._execution.store import Store
from .batch import Batch
from .records import Runs


class Simulations:
    def __init__(
        self,
        batches: Sequence[Batch],
        store: Store,
        executor: Executor,
        advance: Callable[[int], None],
    ) -> None:
        self._store, self._advance, self._here = store, advance, type(executor) is Executor
        self._numbers = {batch: number for number, batch in enumerate(batches)}
        self._lists = {batch: TaskList(partial(self._step, batch), len(batch)) for batch in batches}
        self._pool = TaskPool(executor, list(self._lists.values()))

    def runs(self, batch: Batch) -> Runs:
        """Wait for a batch. Return its records, or raise the error of its first failed task."""
        self._pool.wait(self._lists[batch])
        return Runs(lambda number: self._store.path(self._name(batch, number)), len(batch))

    def drop(self, batches: Iterable[Batch]) -> None:
        """Give up some batches, which nobody will wait for."""
        for batch in batches:
            self._pool.drop(self._lists[batch])

    def close(self) -> None:
        self._pool.close()

    def _name(self, batch: Batch, replication: int) -> str:
        return f"{self._numbers[batch]}-{replication}"

    def _step(self, batch: Batch, replication: int, run: RunTask, wanted: Wanted) -> None:
        name, task = self._name(batch, replication), partial(batch.simulate, replication)
        days = batch.setup.calendar.traded_days
        if self._here:
            task = partial(task, each_day=partial(self._advance, 1))

        def attempt() -> None:
            with self._store.writing(name) as path:
                run(task, path, wanted)

        if self._store.has(name):
            self._advance(days)
            return
        if self._store.path(name).exists():
            tell(f"{self._store.path(name)} is damaged, so its simulation is repeated.")
        with in_cell(batch.cell):
            try:
                attempt()
            except (ProcessDiedError, WorkerLostError):
                with _second_death(batch, replication):
                    attempt()
        self._advance(0 if self._here else days)


@contextmanager
def _second_death(batch: Batch, replication: int) -> Iterator[None]:
    """One death may be anybody's doing. Only a second is blamed on the agents."""
    try:
        yield
    except ProcessDiedError as error:
        agents = ", ".join(dict.fromkeys(recipe.label for recipe in batch.agents.values()))
        raise ProcessDiedError(
            f"{error}\n  That happened twice in replication {replication}, with {agents}."
        ) from None
