"""The arguments and options that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from marketsim import Scenario


Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML file, or a bundled name: see `marketsim list`."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write the results to this folder."),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change the scenario, as in loads.fleet.energy=200. May be repeated.",
    ),
]
Agents = Annotated[
    list[str],
    typer.Option(
        "--agents",
        metavar="A,B",
        help="The agents to compare: names, file.py:Class or package.module:Class.",
    ),
]
Load = Annotated[
    list[str] | None,
    typer.Option(
        "--load",
        "--unit",
        metavar="NAME",
        help="Study this load or other unit instead of all the loads. May be repeated.",
    ),
]
Baseline = Annotated[
    str,
    typer.Option("--baseline", metavar="AGENT", help="The agent that the others are set against."),
]
Yardsticks = Annotated[
    bool,
    typer.Option(
        "--yardsticks/--no-yardsticks",
        help="Measure a lone load against BI and perfect foresight, which takes a run of BI.",
    ),
]
Charts = Annotated[
    Literal["svg", "png"] | None,
    typer.Option("--charts", help="Also write each chart of the report to a file of this format."),
]
Format = Annotated[
    Literal["parquet", "csv"], typer.Option("--format", help="The tables' file format.")
]
Record = Annotated[
    Literal["full", "summary"],
    typer.Option("--record", help="Keep the ledger of every period, or only totals."),
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="Simulate in this many processes. Except in run, the default is one for each core, "
        "unless the study is tiny.",
        show_default=False,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Simulate on the workers of this Dask scheduler instead.",
    ),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Finish the study that was interrupted in --out.")
]


def read_scenario(source: str, assignments: list[str] | None) -> "Scenario":
    """Return the scenario that the argument and `--set` describe."""
    from marketsim._scenario.documents import parse_assignments
    from marketsim._scenario.loading import load_scenario

    return load_scenario(source, parse_assignments(assignments or []))
