"""Running a study's simulations, here or in worker processes, with the same results."""

import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import partial
from numbers import Integral
from typing import NamedTuple

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from .._engine.ledger import DayLedger
from .._engine.setup import Setup
from .._engine.simulation import Job, Outcome, simulate
from .._errors import AgentError, InputError, in_cell
from .tally import Gauge, Tally
from .workers import map_in_workers


class Task(NamedTuple):
    """One simulation, and what to measure it by if it is part of a comparison."""

    setup: Setup
    job: Job
    gauge: Gauge | None = None
    cell: str = ""


Finished = tuple[Outcome, Tally | None]
_Advance = Callable[[int], None]


@contextmanager
def run_tasks(
    tasks: Sequence[Task],
    workers: int,
    progress: bool,
    title: str = "Simulating",
    *,
    apart: bool = False,
) -> Iterator[Iterator[Finished]]:
    """Give what each task leaves, in order and as it is ready. Workers end with the block.

    A single task is not worth starting a worker for, unless it must be kept `apart`.
    """
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers is {workers!r}. Give a whole number, 1 or more.")
    days = sum(task.setup.calendar.traded_days for task in tasks)
    with progress_bar(title, days, progress) as advance:
        if workers == 1 or (len(tasks) == 1 and not apart):
            yield (_perform(task, advance) for task in tasks)
        else:
            with closing(_in_workers(tasks, min(workers, len(tasks)), advance)) as finished:
                yield finished


@contextmanager
def progress_bar(title: str, steps: int, wanted: bool) -> Iterator[_Advance]:
    """Give a function that advances a bar, which shows on a terminal or in a notebook."""
    console = Console(stderr=True)
    if not (wanted and (console.file.isatty() or console.is_jupyter)):
        yield lambda done: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        yield partial(bar.advance, bar.add_task(escape(title), total=steps))


def _perform(task: Task, advance: _Advance = lambda days: None) -> Finished:
    setup, job, gauge, cell = task
    tally = Tally(setup, gauge) if gauge else None

    def watch(day: DayLedger) -> None:
        if tally and gauge:
            tally.record(gauge, day)
        advance(1)

    with in_cell(cell):
        return simulate(setup, job, watch), tally


def _in_workers(
    tasks: Sequence[Task], workers: int, advance: _Advance
) -> Generator[Finished, None, None]:
    advice = 'name agents as file.py:Class and call marketsim under `if __name__ == "__main__":`.'
    try:
        pickle.dumps([task.job for task in tasks])
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"an agent cannot be sent to a worker ({error}). Use one worker, or {advice}"
        ) from None
    try:
        with closing(map_in_workers(_perform, tasks, workers)) as answers:
            for task, finished in zip(tasks, answers, strict=True):
                advance(task.setup.calendar.traded_days)
                yield finished
    except BrokenProcessPool:
        raise AgentError(
            "a worker process died. An agent may have crashed it or used up the memory. If it died "
            f"as it started, {advice}"
        ) from None
