"""The arguments and options that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from marketsim import Scenario


def option(flag: str, metavar: str | None, help: str, panel: str | None = None) -> Any:
    """Declare an option. A switch or a choice needs no `metavar`, and `panel` groups the help."""
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)


_SOURCE = "A TOML file, or a bundled name: see `marketsim list`."
Source = Annotated[str, typer.Argument(metavar="SCENARIO", help=_SOURCE)]
Out = Annotated[Path | None, option("--out", "DIR", "Write the results to this folder.")]
Set = Annotated[
    list[str] | None,
    option(
        "--set", "KEY=VALUE", "Change the scenario, as in loads.fleet.energy=200. May be repeated."
    ),
]
Agents = Annotated[
    list[str],
    option(
        "--agents", "A,B", "The agents to compare: names, file.py:Class or package.module:Class."
    ),
]
Load = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        "--load",
        metavar="NAME",
        help="Study this unit, or all the units of this owner, instead of all the loads. "
        "May be repeated.",
    ),
]
Baseline = Annotated[
    str, option("--baseline", "AGENT", "The agent that the others are set against.")
]
Yardsticks = Annotated[
    bool,
    typer.Option(
        "--yardsticks/--no-yardsticks",
        help="Measure a lone unit or owner against BI and perfect foresight, which takes a "
        "run of BI.",
    ),
]
LateSignal = Annotated[
    bool,
    typer.Option(
        "--late-signal/--no-late-signal",
        help="If the signal is exact, also run each agent with one that is a period late.",
    ),
]
Charts = Annotated[
    Literal["svg", "png"] | None,
    option("--charts", None, "Also write each chart of the report to a file of this format."),
]
Format = Annotated[Literal["parquet", "csv"], option("--format", None, "The tables' file format.")]
Record = Annotated[
    Literal["full", "summary"],
    option("--record", None, "Keep the ledger of every period, or only totals."),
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
    option("--scheduler", "ADDRESS", "Simulate on the workers of this Dask scheduler instead."),
]
Resume = Annotated[
    bool, option("--resume", None, "Finish the study that was interrupted in --out.")
]


def read_scenario(source: str, assignments: list[str] | None) -> "Scenario":
    """Return the scenario that the argument and `--set` describe."""
    from marketsim._scenario.documents import parse_assignments
    from marketsim._scenario.loading import load_scenario

    return load_scenario(source, parse_assignments(assignments or []))
