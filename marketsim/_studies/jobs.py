"""Running a study's simulations, here or in worker processes, with the same results."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from numbers import Integral

from rich.console import Console
from rich.progress import Progress

from .._engine.setup import Setup
from .._engine.simulation import Job, Outcome, simulate
from .._errors import AgentError, InputError
from .workers import map_in_workers


def run_jobs(setup: Setup, jobs: Sequence[Job], workers: int, progress: bool) -> list[Outcome]:
    """Return each job's outcome, in order."""
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers is {workers!r}. Give a whole number, 1 or more.")
    days = len(setup.calendar.days)
    with _progress_bar(days * len(jobs), progress) as advance:
        if workers == 1 or len(jobs) == 1:
            return [simulate(setup, job, partial(advance, 1)) for job in jobs]
        outcomes = []
        for outcome in _in_workers(setup, jobs, min(workers, len(jobs))):
            outcomes.append(outcome)
            advance(days)
        return outcomes


def _in_workers(setup: Setup, jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
    advice = (
        "Use one worker, or name agents as file.py:Class and call marketsim under "
        '`if __name__ == "__main__":`.'
    )
    try:
        pickle.dumps(jobs)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"an agent cannot be sent to a worker ({error}). {advice}") from None
    try:
        yield from map_in_workers(partial(simulate, setup), jobs, workers)
    except BrokenProcessPool:
        raise AgentError(f"a worker process died. {advice}") from None


@contextmanager
def _progress_bar(days: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    if not (wanted and (console.file.isatty() or console.is_jupyter)):
        yield lambda done: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        yield partial(bar.advance, bar.add_task("Simulating", total=days))
