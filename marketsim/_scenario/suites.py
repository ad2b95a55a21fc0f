"""Several scenarios under short names: a bundled suite, or the user's own."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from marketsim._api.errors import InputError
from marketsim._data.settings import origin
from .loading import ScenarioSource, bundled_scenarios, load_scenario
from .model import Scenario

Scenarios = ScenarioSource | Iterable[ScenarioSource] | Mapping[str, ScenarioSource]

SUITES = {
    "suite-1": ("calm", "volatile", "negative", "15-minute", "late-signal", "crowded"),
    "suite-2": ("load", "battery", "fleet", "heat-pump", "generator", "wind", "owner"),
}
"""A suite never changes, so that its scores stay comparable. A revision gets the next number."""


def load_scenarios(
    sources: Scenarios, overrides: Mapping[str, Any] | None = None
) -> dict[str, Scenario]:
    """Return scenarios under a mapping's keys, or else under the names of their files."""
    if isinstance(sources, Mapping):
        named = {str(name): load_scenario(each, overrides) for name, each in sources.items()}
    else:
        single = isinstance(sources, str | PathLike | Scenario) or not isinstance(sources, Iterable)
        listed: list[Any] = [sources] if single else list(sources)  # type: ignore[arg-type]
        named = _by_name([load_scenario(each, overrides) for one in listed for each in _parts(one)])
    if not named:
        raise InputError("no scenario to play. Name at least one, or leave them out for the suite.")
    return named


def suite_of(scenarios: Mapping[str, Scenario]) -> str | None:
    """Return the name of the suite that these are, whole and unchanged."""
    bundled = bundled_scenarios()
    for suite, names in SUITES.items():
        if scenarios == {name: load_scenario(bundled[f"{suite}/{name}"]) for name in names}:
            return suite
    return None


def _parts(source: ScenarioSource) -> list[ScenarioSource]:
    if isinstance(source, str) and source in SUITES and not Path(source).is_file():
        return [f"{source}/{name}" for name in SUITES[source]]
    return [source]


def _by_name(scenarios: list[Scenario]) -> dict[str, Scenario]:
    sources = [origin(scenario).name for scenario in scenarios]
    stems = [Path(source).name.removesuffix(".toml") for source in sources]
    named: dict[str, Scenario] = {}
    for scenario, source, stem in zip(scenarios, sources, stems, strict=True):
        name = stem if stems.count(stem) == 1 else source
        if name in named:
            raise InputError(
                f"the scenario '{name}' is listed twice. List it once or, from Python, pass a "
                "dict that names each variant."
            )
        named[name] = scenario
    return named
