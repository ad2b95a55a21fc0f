"""The small markets in which an agent is checked. Each differs from the ordinary one in one way."""

from collections.abc import Mapping
from typing import Any

from marketsim._api.views import Role
from marketsim._scenario.loading import load_scenario
from marketsim._scenario.model import UNITS, Scenario

UNIT = "trial"
_UNITS: dict[Role, dict[str, Any]] = {
    "load": {
        "energy": 150,
        "max_power": 50,
        "window": ["09:00", "19:00"],
        "shortfall": {"linear": 300, "quadratic": 1},
    },
    "generator": {"capacity": 100, "marginal_cost": 85},
    "renewable": {"kind": "wind", "capacity": 100},
    "battery": {"power": 20, "capacity": 60},
}
_WHOLE_DAY = {"clock.days": 2, "load.window": ["00:00", "24:00"]}
_SHORT = {"clock.days": 2}

# Keys that start with "load." apply only if the unit is one.
SITUATIONS: Mapping[str, Mapping[str, Any]] = {
    "ordinary days": {},
    "a month": {"clock.days": 30},
    "an auction": {
        "day_ahead.clearing": "auction",
        "renewables": [{"name": "wind", "kind": "wind", "capacity": 1000}],
        "generators": [
            {"name": "coal", "capacity": 2200, "marginal_cost": 70},
            {"name": "gas", "capacity": 2000, "marginal_cost": 110},
        ],
    },
    "zero prices": _SHORT | {"data.synthetic.da_price": {"mean": 0}, "real_time": {}},
    "negative prices": _SHORT | {"data.synthetic.da_price": {"mean": -60, "std": 15}},
    "no demand": _SHORT | {"load.energy": 0},
    "too much demand": _SHORT | {"load.energy": 900},
    "15-minute periods": {"clock.days": 1, "clock.step_minutes": 15},
    "a 23-hour day": _WHOLE_DAY | {"clock.start": "2024-03-30"},
    "a 25-hour day": _WHOLE_DAY | {"clock.start": "2024-10-26"},
    "an overnight window": {"clock.days": 1, "load.window": ["11:00", "03:00"]},
    "a price curve": {
        "clock.days": 1,
        "real_time": {
            "rule": "curve",
            "points": [[-100, -60], [-25, -10], [25, 10], [100, 80]],
            "settlement": "dual",
        },
    },
    "a late signal": {"clock.days": 1, "unit.signal": {"kind": "lagged", "periods": 2}},
    "a noisy signal": {"clock.days": 1, "unit.signal": {"kind": "noisy", "std": 30}},
}
LOADS_ONLY = frozenset({"no demand", "too much demand", "an overnight window"})


def situation(name: str, role: Role) -> Scenario:
    """Return a market with the unit `UNIT`, of the given kind."""
    unit, changes = {"name": UNIT, **_UNITS[role]}, {}
    for key, value in SITUATIONS[name].items():
        owner, _, own_key = key.partition(".")
        if owner in ("unit", role):
            unit[own_key] = value
        elif owner != "load":
            changes[key] = value
    group = next(key for key, section in UNITS.items() if role == section.ROLE)
    changes[group] = [unit, *changes.get(group, [])]
    ordinary = {
        "seed": 1,
        "clock": {"start": "2024-07-01", "days": 3, "timezone": "Europe/Copenhagen"},
        "data": {
            "synthetic": {
                "da_price": {"mean": 90, "std": 15, "autocorrelation": 0.7},
                "da_volume": {"mean": 2500, "std": 300, "autocorrelation": 0.9},
            }
        },
        "imbalance": {"std": 40},
        "real_time": {"rule": "slope", "slope": 0.46},
        "utilities": {"count": 2},
    }
    return load_scenario(Scenario.model_validate(ordinary), changes)
