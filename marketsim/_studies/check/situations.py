"""The small markets in which an agent is checked, from `situations.toml`."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

from marketsim._scenario.loading import load_scenario
from marketsim._scenario.model import Scenario
from marketsim._units.registry import ROLES

UNIT = "trial"
_FILE = tomllib.loads(resources.files(__package__).joinpath("situations.toml").read_text("utf-8"))
SITUATIONS: Mapping[str, Mapping[str, Any]] = _FILE["situations"]


def applies(name: str, role: str) -> bool:
    return "special" not in SITUATIONS[name] or name in ROLES[role].SITUATIONS


def situation(name: str, role: str) -> Scenario:
    """Return a market with the unit `UNIT`, of the given kind."""
    kind, changes = ROLES[role], dict(SITUATIONS[name])
    changes.pop("special", None)
    unit = {
        "name": UNIT,
        **kind.example(300),
        **kind.SITUATIONS.get(name, {}),
        **changes.pop("unit", {}),
    }
    changes[kind.KEYS.GROUP] = [unit, *changes.get(kind.KEYS.GROUP, [])]
    return load_scenario(Scenario(**_FILE["ordinary"]), changes)
