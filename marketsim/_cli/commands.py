"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

import marketsim

from .._errors import AgentError, InputError
from .options import (
    Format,
    FormatOption,
    OutOption,
    Record,
    RecordOption,
    ScenarioArgument,
    SetOption,
    WorkersOption,
)

if TYPE_CHECKING:
    from .. import ComparisonResult, RunResult, Scenario

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"marketsim {marketsim.__version__}")
        raise typer.Exit


@app.callback()
def _marketsim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate two-settlement electricity markets, and test agents that trade in them."""


@app.command()
def run(
    scenario: ScenarioArgument,
    agent: Annotated[
        str | None,
        typer.Option("--agent", metavar="AGENT", help="Run every load with this agent instead."),
    ] = None,
    out: OutOption = None,
    assignments: SetOption = None,
    format: FormatOption = Format.parquet,
    record: RecordOption = Record.full,
    workers: WorkersOption = 1,
) -> None:
    """Simulate a scenario and show the bills."""
    loaded = _load(scenario, assignments)
    _check_out(marketsim.RunResult, out, format, record)
    kept = record if out else Record.summary  # nobody would see the ledger
    result = marketsim.run(loaded, agent=agent, record=kept.value, workers=workers, progress=True)
    _deliver(result, out, format)


@app.command()
def compare(
    scenario: ScenarioArgument,
    agents: Annotated[
        list[str],
        typer.Option(
            "--agents",
            metavar="A,B",
            help="The agents to compare: names, file.py:Class or package.module:Class.",
        ),
    ],
    loads: Annotated[
        list[str] | None,
        typer.Option(
            "--load", metavar="NAME", help="Study this load instead of all. May be repeated."
        ),
    ] = None,
    out: OutOption = None,
    assignments: SetOption = None,
    format: FormatOption = Format.parquet,
    record: RecordOption = Record.summary,
    workers: WorkersOption = 1,
) -> None:
    """Measure each agent's three wins: for the load, the grid and the utilities."""
    loaded = _load(scenario, assignments)
    _check_out(marketsim.ComparisonResult, out, format, record)
    result = marketsim.compare(
        loaded,
        ",".join(agents),
        loads=loads or None,
        record=record.value,
        workers=workers,
        progress=True,
    )
    _deliver(result, out, format)


@app.command("list")
def list_names() -> None:
    """Show the bundled scenarios and the installed agents."""
    from .._plugins import registered_agents
    from .._scenario.loading import bundled_scenarios

    print("Scenarios")
    for name, path in bundled_scenarios().items():
        print(f"  {name:<10} {marketsim.load_scenario(path).description}\n  {'':<10} {path}")
    print("Agents")
    for name, targets in registered_agents().items():
        print(f"  {name:<10} {', '.join(sorted(targets))}")


def main() -> None:
    """Run a command, and turn the errors that a user can mend into a message and exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.path.append(str(Path.cwd()))  # for agents named as module:Class
    try:
        app(prog_name="marketsim")
    except (InputError, AgentError) as error:
        _stop(str(error), 2)
    except MemoryError:
        _stop("out of memory. Use --record summary, or simulate less.", 1)


def _load(source: str, assignments: list[str] | None) -> "Scenario":
    from .._scenario.overrides import parse_assignments

    return marketsim.load_scenario(source, parse_assignments(assignments or []))


def _check_out(
    kind: "type[RunResult | ComparisonResult]", out: Path | None, format: Format, record: Record
) -> None:
    from .._results.result import check_can_save

    if out is not None:
        check_can_save(kind, out, format.value, ledger=record is Record.full)


def _deliver(result: "RunResult | ComparisonResult", out: Path | None, format: Format) -> None:
    """Save first, as a closed pipe must not cost the files; show the table even if saving fails."""
    from rich.console import Console

    try:
        if out is not None:
            result.save(out, format=format.value)
    except OSError as error:
        _stop(f"could not write to {out}: {error}. No earlier result was lost.", 1)
    finally:
        Console().print(result)
    if out is not None:
        print(f"Results are in {out}")


def _stop(message: str, code: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(code)
