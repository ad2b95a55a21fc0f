"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import io
import os
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import marketsim
from marketsim._api.errors import AgentError, InputError, in_cell
from . import agent_tools, data, options
from .options import option
from .output import explain, output_of, run_study, stop

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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
    scenario: options.Source,
    agent: Annotated[
        str | None,
        option("--agent", "AGENT", "Run every load, or else the only unit, with this agent."),
    ] = None,
    out: options.Out = None,
    assignments: options.Set = None,
    format: options.Format = "parquet",
    record: options.Record = "full",
    workers: options.Workers = 1,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
) -> None:
    """Simulate a scenario and show the bills."""
    loaded = options.read_scenario(scenario, assignments)
    study = partial(marketsim.run, loaded, agent=agent)
    run_study(study, output_of(out, format, None), workers, scheduler, resume, record)


@app.command()
def compare(
    scenario: options.Source,
    agents: options.Agents,
    loads: options.Load = None,
    baseline: options.Baseline = "passive",
    yardsticks: options.Yardsticks = True,
    late_signal: options.LateSignal = True,
    out: options.Out = None,
    assignments: options.Set = None,
    format: options.Format = "parquet",
    charts: options.Charts = None,
    record: options.Record = "summary",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
) -> None:
    """Measure each agent's wins for the unit, the grid and the utilities, and for the system."""
    loaded, names = options.read_scenario(scenario, assignments), ",".join(agents)
    study = partial(marketsim.compare, loaded, names, loads=loads, baseline=baseline)
    study = partial(study, yardsticks=yardsticks, late_signal=late_signal)
    run_study(study, output_of(out, format, charts), workers, scheduler, resume, record)


@app.command()
def contrast(
    a: Annotated[str, typer.Argument(metavar="A", help="The scenario to measure from.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The other one. It may be A again.")],
    loads: options.Load = None,
    out: options.Out = None,
    assignments: Annotated[
        list[str] | None,
        option("--set", "KEY=VALUE", "Change both scenarios. May be repeated."),
    ] = None,
    only_b: Annotated[
        list[str] | None,
        option("--set-b", "KEY=VALUE", "Change only B, as in real_time.settlement=dual."),
    ] = None,
    format: options.Format = "parquet",
    charts: options.Charts = None,
    record: options.Record = "summary",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
) -> None:
    """Set market design B against A on the same draws, and show who gains and who loses."""
    with in_cell("scenario A"):
        first = options.read_scenario(a, assignments)
    with in_cell("scenario B"):
        second = options.read_scenario(b, [*(assignments or ()), *(only_b or ())])
    study = partial(marketsim.contrast, first, second, loads=loads)
    run_study(study, output_of(out, format, charts), workers, scheduler, resume, record)


@app.command()
def sweep(
    scenario: options.Source,
    agents: options.Agents,
    variations: Annotated[
        list[str],
        option(
            "--vary",
            "KEY=A,B",
            "The values to try for a key, as in loads.fleet.energy=100,150,200. Repeat it "
            "to try every combination.",
        ),
    ],
    loads: options.Load = None,
    baseline: options.Baseline = "passive",
    yardsticks: options.Yardsticks = True,
    out: options.Out = None,
    assignments: options.Set = None,
    format: options.Format = "parquet",
    charts: options.Charts = None,
    record: options.Record = "summary",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
) -> None:
    """Repeat a comparison over scenario values, and map where the triple win holds."""
    from marketsim._scenario.documents import parse_assignments, parse_variations
    from marketsim._studies.sweep.grid import Grid

    vary, changes = parse_variations(variations), parse_assignments(assignments or [])
    for key in vary.keys() & changes.keys():
        raise InputError(f"{key} is given to both --set and --vary. Keep one of them.")
    loaded, names = Grid(vary).base(scenario, changes), ",".join(agents)
    study = partial(
        marketsim.sweep, loaded, names, vary, loads=loads, baseline=baseline, yardsticks=yardsticks
    )
    run_study(study, output_of(out, format, charts), workers, scheduler, resume, record)


@app.command()
def reproduce(
    scenario: options.Source = "paper",
    out: options.Out = None,
    assignments: options.Set = None,
    replications: Annotated[int, option("--replications", "N", "In place of the scenario's.")] = 1,
    format: options.Format = "parquet",
    charts: options.Charts = None,
    record: options.Record = "summary",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
) -> None:
    """Repeat the paper's Figures 2 to 8, and test each of its claims."""
    loaded = options.read_scenario(scenario, assignments)
    study = partial(marketsim.reproduce, loaded, replications=replications)
    run_study(study, output_of(out, format, charts), workers, scheduler, resume, record)


app.add_typer(data.app)
app.add_typer(agent_tools.app)


@app.command("list")
def list_names() -> None:
    """Show the bundled scenarios, and the installed agents, price rules and kinds of unit."""
    from marketsim._base.agent_recipe import AGENTS
    from marketsim._markets.real_time.keys import PRICE_RULES
    from marketsim._scenario.loading import bundled_scenarios
    from marketsim._units.registry import KINDS, UNITS

    print("Scenarios")
    for name, path in bundled_scenarios().items():
        print(f"  {name:<20} {marketsim.load_scenario(path).description}\n  {'':<20} {path}")
    for title, registry in (
        ("Agents", AGENTS),
        ("Price rules", PRICE_RULES),
        ("Kinds of unit", UNITS),
    ):
        print(title)
        built_in = {
            name: {"built in"} for name in (KINDS if registry is UNITS else registry.built_in)
        }
        for name, targets in {**built_in, **registry.registered()}.items():
            print(f"  {name:<20} {', '.join(sorted(targets))}")


def main() -> None:
    """Run a command, and turn the errors that a user can mend into a message and exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Before NumPy starts a thread for each core in every worker, where they would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.path.append(str(Path.cwd()))  # for agents named as module:Class
    try:
        app(prog_name="marketsim")
    except (InputError, AgentError, MemoryError) as error:
        stop(*explain(error))
