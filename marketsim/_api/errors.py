"""The two errors that marketsim raises, and helpers for wording them."""

import difflib
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A scenario, data file, agent or option cannot be used. The message gives the remedy."""


class AgentError(RuntimeError):
    """An agent raised or returned something unusable, which stops the run."""


@contextmanager
def in_cell(cell: str) -> Iterator[None]:
    """Say which part of a study an error belongs to, if any."""
    try:
        yield
    except (InputError, AgentError) as error:
        if not cell:
            raise
        raise type(error)(f"{error}\n  in {cell}") from error.__cause__


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, if any, and lists them all."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    shown = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return (f"Did you mean '{nearest[0]}'? " if nearest else "") + f"Choose from: {shown}."


def describe_failure(error: BaseException) -> str:
    """Describe an exception from an agent's code, with the line of that code that led to it."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SyntaxError) and error.text:
        place = f"{error.filename}, line {error.lineno}: {error.text.strip()}"
        return f"{type(error).__name__}: {error.msg}\n  {place}"
    package = Path(__file__).parents[1]
    theirs = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(package) and "importlib" not in frame.filename
    ]
    if not theirs:
        return text
    # The deepest frame in the file that marketsim called, not one inside a library that it uses.
    frame = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
    return f"{text}\n  {frame.filename}, line {frame.lineno}: {frame.line}".removesuffix(": ")
