"""Where a command's result goes, and what is said when it does not get there."""

import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

import marketsim
from marketsim._api.errors import AgentError, InputError
from . import options

if TYPE_CHECKING:
    from marketsim._output.result import Result

_Result = TypeVar("_Result", bound="Result")


class _Terminated(KeyboardInterrupt):
    """A plain `kill`, or a batch system's time limit. It is cleaned up after like Ctrl-C."""


def output_of(
    folder: Path | None, format: options.Format, charts: options.Charts
) -> "marketsim.Output | None":
    if charts and not folder:
        raise InputError("--charts needs a folder for the files. Add --out DIR.")
    return marketsim.Output(folder, format=format, charts=charts) if folder else None


def run_study(
    study: Callable[..., _Result],
    out: "marketsim.Output | None",
    workers: int | None,
    scheduler: str | None,
    resume: bool,
    record: options.Record | None = None,
) -> _Result:
    """Run a study and show its result. One that is not kept streams to a folder all the same."""
    from rich.console import Console

    if record:  # without a folder, nobody would see the ledger
        study = partial(study, record=record if out else "summary")
    with ExitStack() as stack:
        place = out
        if not (out or resume):
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="marketsim-"))
            place = marketsim.Output(scratch, report=False)
        with _explained(resumable=bool(out)):
            result = study(
                out=place, workers=workers, scheduler=scheduler, resume=resume, progress=True
            )
        Console().print(result)
    say_where(result, out)
    return result


def say_where(result: "Result", out: "marketsim.Output | None") -> None:
    if out:
        print(f"Results are in {out.folder}")
    if hasattr(result, "charts"):
        page = out and Path(out.folder, "report.html")
        print(f"The report is {page}" if page else "Add --out DIR for a report with charts.")


@contextmanager
def _explained(resumable: bool) -> Iterator[None]:
    """Say why a study stopped and, from the error's notes, how to go on with it."""

    def terminate(*_: object) -> NoReturn:
        raise _Terminated

    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except (InputError, AgentError, MemoryError, OSError, KeyboardInterrupt) as error:
        message, code = explain(error)
        stop("\n".join([message, *(getattr(error, "__notes__", ()) if resumable else ())]), code)
    finally:
        signal.signal(signal.SIGTERM, before)


def explain(error: BaseException) -> tuple[str, int]:
    """Return the message and the exit code for an error that a user can mend."""
    match error:
        case InputError() | AgentError():
            return str(error), 2
        case MemoryError():
            return "out of memory. Use --record summary or fewer --workers, or simulate less.", 1
        case _Terminated():
            return "terminated.", 143
        case KeyboardInterrupt():
            return "interrupted.", 130
        case ConnectionError():
            return str(error), 1
    return f"could not write the results: {error}. No earlier result was lost.", 1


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
