"""The cells of a sweep: every combination of the varied values, each a checked scenario."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from marketsim._api.errors import InputError, in_cell
from marketsim._scenario.loading import ScenarioSource, load_scenario
from marketsim._scenario.model import Scenario
from marketsim._scenario.toml_text import label_text, place_name, toml_value
from marketsim._studies.common.notes import plain
from marketsim._studies.compare.cells import Label, Labels

MOST_CELLS = 10_000


class Grid:
    """The values to try for each key. The last key changes fastest."""

    def __init__(self, vary: Mapping[str, Iterable[Any]]) -> None:
        if not isinstance(vary, Mapping) or not vary:
            raise InputError(
                "nothing to vary. Give each key with its values, like --vary seed=1,2,3 or, from "
                'Python, {"seed": [1, 2, 3]}.'
            )
        self._values = {key: _listed(key, values) for key, values in vary.items()}
        if (size := math.prod(map(len, self._values.values()))) > MOST_CELLS:
            raise InputError(
                f"the sweep would have {size:,} cells or more, and at most {MOST_CELLS:,} are "
                "run. Try fewer values, or split it."
            )
        self.labels = {key: _labels(key, values) for key, values in self._values.items()}
        """The values as the tables hold them."""

    def base(self, source: ScenarioSource, changes: Mapping[str, Any]) -> Scenario:
        """Load the scenario to vary. It may lack a key that every cell sets, such as a slope."""
        try:
            return load_scenario(source, changes)
        except InputError:
            first = next(_combinations(self._values))
            return load_scenario(source, {**changes, **_tables_first(first)})

    def cells(self, scenario: Scenario) -> Iterator[tuple[Labels, Scenario]]:
        """Yield each cell's labels and scenario."""
        cells = zip(_combinations(self.labels), _combinations(self._values), strict=True)
        for labels, values in cells:
            with in_cell(place_name(labels)):
                cell = load_scenario(scenario, _tables_first(values))
            yield labels, cell


def _combinations(lists: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(lists, each, strict=True)) for each in itertools.product(*lists.values()))


def _tables_first(values: Mapping[str, Any]) -> dict[str, Any]:
    """Put a whole table before any key inside it, which it would otherwise wipe out."""
    return {key: values[key] for key in sorted(values, key=lambda key: key.count("."))}


def _listed(key: object, values: Iterable[Any]) -> list[Any]:
    if not isinstance(key, str):
        raise InputError(f"{key!r} is not a scenario key. Write it like 'loads.fleet.energy'.")
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key}: {values!r:.60} is not a list. Give the values to try in a list.")
    listed = [
        value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for value in itertools.islice(values, MOST_CELLS + 1)
    ]
    if not listed:
        raise InputError(f"{key}: no values to try. List at least one.")
    return listed


def _labels(key: str, values: list[Any]) -> list[Label]:
    """Return the values as numbers of one type if they all are numbers, and as text otherwise."""
    labels: list[Label]
    if all(type(value) in (int, float) and abs(value) < 2**53 for value in values):
        labels = values if all(type(v) is int for v in values) else list(map(float, values))
    else:
        values = [
            f"DataFrame {number}" if isinstance(value, pd.DataFrame) else value
            for number, value in enumerate(values, 1)
        ]
        labels = [item if isinstance(item, str) else toml_value(item) for item in plain(values)]
    seen: set[str] = set()
    for label in labels:
        if (spelt := label_text(label)) in seen:
            raise InputError(f"{key}: {spelt} is listed twice. List each value once.")
        seen.add(spelt)
    return labels
