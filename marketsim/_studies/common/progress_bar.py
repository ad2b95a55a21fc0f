"""Showing how far a study has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress


@contextmanager
def progress_bar(title: str, steps: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """Give a function that advances a bar, which shows on a terminal or in a notebook."""
    console = Console(stderr=True)
    if not (wanted and (console.file.isatty() or console.is_jupyter)):
        yield lambda done: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        yield partial(bar.advance, bar.add_task(escape(title), total=steps))
