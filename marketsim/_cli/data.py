"""The commands that turn downloads into a market. Each imports what it needs when it runs."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import marketsim
from marketsim._api.errors import InputError
from . import options
from .options import option
from .output import save_and_show

app = typer.Typer()

_MAPPING, _DOUBTS = "Tables that are no known export", "Ambiguous files"


_DayFirst = Annotated[
    bool | None, option("--day-first/--month-first", None, "How to read 01/07/2024.", _DOUBTS)
]
_Decimal = Annotated[str | None, option("--decimal", ".|,", "The decimal mark.", _DOUBTS)]


@app.command("import")
def import_files(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Exports, or any other tables.")
    ],
    zone: Annotated[
        str | None, option("--zone", "ZONE", "Like DK1. Give DE-LU,DE if its name varies.")
    ] = None,
    out: Annotated[Path | None, option("--out", "FILE.csv", "Write the data file here.")] = None,
    replace: Annotated[
        bool, option("--replace", None, "Let --out replace a different file.")
    ] = False,
    step: Annotated[
        int | None,
        option("--step", "MINUTES", "60, 30, 15, 5 or 1. By default the finest, down to 15."),
    ] = None,
    fill: Annotated[
        list[str] | None,
        option("--fill", "[NAME=]METHOD", "Fill gaps by previous, linear or zero."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        option(
            "--column",
            "NAME=HEADING",
            "Where to find time, da_price, da_volume, imbalance or rt_price, or else date, end or "
            "zone.",
            _MAPPING,
        ),
    ] = None,
    units: Annotated[
        list[str] | None,
        option("--unit", "NAME=UNIT", "Like imbalance=MW or da_price=NOK/kWh.", _MAPPING),
    ] = None,
    signs: Annotated[
        list[str] | None,
        option("--sign", "NAME=1|-1", "imbalance=-1 if a surplus is positive.", _MAPPING),
    ] = None,
    timezone: Annotated[
        str | None,
        option("--timezone", "NAME", "Of times that do not say, like Europe/Oslo.", _MAPPING),
    ] = None,
    day_first: _DayFirst = None,
    decimal: _Decimal = None,
    repeated_hour: Annotated[
        Literal["summer", "winter", "drop"] | None,
        option(
            "--repeated-hour",
            None,
            "For a row in autumn's repeated hour that nothing places.",
            _DOUBTS,
        ),
    ] = None,
    prefer: Annotated[
        Literal["first", "last"] | None,
        option("--prefer", None, "The file that wins if two disagree.", _DOUBTS),
    ] = None,
    currency: Annotated[
        str | None, option("--currency", "CODE", "The currency to take, like DKK.", _DOUBTS)
    ] = None,
    rates: Annotated[
        list[str] | None,
        option("--rate", "CODE=RATE", "Another's worth in it, like NOK=0.085.", _DOUBTS),
    ] = None,
) -> None:
    """Join the exports of exchanges and grid operators into a data file."""
    from marketsim._base.files import user_path
    from marketsim._data.file import COLUMNS
    from marketsim._importing.result import check_can_save

    files = [each for file in map(user_path, files) for each in _expanded(file)]
    if out:
        check_can_save(user_path(out), files)
    mapping: dict[str, list[str]] = {}
    for name, heading in _assigned("--column", columns, "da_price=Price"):
        mapping.setdefault(name, []).append(heading)
    fills = [f"{name}={each}" for each in fill or [] if "=" not in each for name in COLUMNS]
    fills += [each for each in fill or [] if "=" in each]
    stated: dict[str, Any] = {
        "units": dict(_assigned("--unit", units, "imbalance=MW")),
        "signs": dict(_assigned("--sign", signs, "imbalance=-1", int)),
        "rates": dict(_assigned("--rate", rates, "NOK=0.085", float)),
        "fill": dict(_assigned("--fill", fills, "da_volume=linear")),
        "decimal": decimal,
    }
    result = marketsim.import_data(
        files,
        zone=zone,
        columns=mapping,
        timezone=timezone,
        day_first=day_first,
        step_minutes=step,
        currency=currency,
        prefer=prefer,
        repeated_hour=repeated_hour,
        **stated,
    )
    save_and_show(result, out, partial(result.save, replace=replace))
    if not out:
        print("Add --out FILE.csv to write the data file.")
        return
    print(f"Wrote {out}.")
    if all(column in result.data for column in COLUMNS):
        command = ["marketsim", "calibrate", out, "--timezone", result.data["time"].dt.tz]
        command += ["--currency", result.currency] * (result.currency not in (None, "EUR"))
        print(f"Next: {shlex.join(map(str, [*command, '--out', out.with_suffix('.toml')]))}")


@app.command()
def calibrate(
    file: Annotated[Path, typer.Argument(metavar="FILE.csv", help="A data file.")],
    out: Annotated[
        Path | None,
        option("--out", "FILE.toml", "Write the scenario here, and a report beside it."),
    ] = None,
    holdout: Annotated[
        float, option("--holdout", "SHARE", "The last days to hold back, to test the fit.")
    ] = 0.25,
    timezone: Annotated[
        str | None,
        option("--timezone", "NAME", "The market's. By default, one that fits the offsets."),
    ] = None,
    currency: Annotated[str, option("--currency", "CODE", "A label for the prices.")] = "EUR",
    charts: options.Charts = None,
    day_first: _DayFirst = None,
    decimal: _Decimal = None,
) -> None:
    """Fit the real-time price and the imbalance to a data file, and write a scenario."""
    from marketsim._studies.calibrate.result import paths_for

    if charts and not out:
        raise InputError("--charts needs a place for the files. Add --out FILE.toml.")
    stated: dict[str, Any] = {"timezone": timezone, "day_first": day_first, "decimal": decimal}
    result = marketsim.calibrate(file, holdout=holdout, currency=currency, **stated)
    save_and_show(result, out, partial(result.save, charts=charts))
    if not out:
        print("Add --out FILE.toml to write the scenario, and a report with charts.")
        return
    scenario, page = paths_for(out, file)
    print(f"Wrote {scenario}. The report is {page}")
    print(f"Next: marketsim compare {shlex.quote(str(scenario))} --agents greedy,bi")


def _expanded(path: Path) -> list[Path]:
    """Expand *.csv, which the shells of Windows leave alone."""
    is_pattern = "*" in path.name and "**" not in path.name and not path.exists()
    return (is_pattern and sorted(path.parent.glob(path.name))) or [path]


def _assigned(
    option: str, assignments: list[str] | None, example: str, kind: Callable[[str], Any] = str
) -> Iterator[tuple[str, Any]]:
    for assignment in assignments or []:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"{option} {assignment}: write NAME=VALUE, like {option} {example}.")
        with suppress(ValueError):  # the request says what it should have been
            value = kind(value)
        yield name, value
