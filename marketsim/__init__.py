"""A simulator of two-settlement electricity markets with pluggable trading agents.

The names in ``__all__`` are the public API, with ``marketsim.envs`` and ``marketsim.agents``.
Modules that start with an underscore are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._agent import Agent, Bid
    from ._bench.checking import AGENT_CHECKS, check_agent
    from ._calibration.calibrate import calibrate
    from ._economics import Belief, Shortfall
    from ._errors import AgentError, InputError
    from ._imports.importing import import_data
    from ._learning.policy import PolicyAgent
    from ._paper.reproduce import reproduce
    from ._price_curve import PriceCurve
    from ._results.calibration import CalibrationResult
    from ._results.imported import ImportResult
    from ._results.loading import load_results
    from ._results.output import Output
    from ._results.result import (
        ComparisonResult,
        ReproductionResult,
        RunResult,
        SweepResult,
        TournamentResult,
        TraceResult,
    )
    from ._scenario.loading import load_scenario
    from ._scenario.model import Scenario
    from ._signal import Signal
    from ._studies.compare import compare
    from ._studies.run import run
    from ._studies.sweep import sweep
    from ._studies.tournament import tournament
    from ._studies.trace import trace
    from ._version import __version__
    from ._views import Auction, Observation, Settlement, Unit, Window

__all__ = [
    "AGENT_CHECKS",
    "Agent",
    "AgentError",
    "Auction",
    "Belief",
    "Bid",
    "CalibrationResult",
    "ComparisonResult",
    "ImportResult",
    "InputError",
    "Observation",
    "Output",
    "PolicyAgent",
    "PriceCurve",
    "ReproductionResult",
    "RunResult",
    "Scenario",
    "Settlement",
    "Shortfall",
    "Signal",
    "SweepResult",
    "TournamentResult",
    "TraceResult",
    "Unit",
    "Window",
    "__version__",
    "calibrate",
    "check_agent",
    "compare",
    "import_data",
    "load_results",
    "load_scenario",
    "reproduce",
    "run",
    "sweep",
    "tournament",
    "trace",
]

# Imported on first use, so that `marketsim --help` does not wait for pandas.
_HOMES = {
    "._agent": ("Agent", "Bid"),
    "._bench.checking": ("AGENT_CHECKS", "check_agent"),
    "._calibration.calibrate": ("calibrate",),
    "._economics": ("Belief", "Shortfall"),
    "._errors": ("AgentError", "InputError"),
    "._imports.importing": ("import_data",),
    "._learning.policy": ("PolicyAgent",),
    "._paper.reproduce": ("reproduce",),
    "._price_curve": ("PriceCurve",),
    "._results.calibration": ("CalibrationResult",),
    "._results.imported": ("ImportResult",),
    "._results.loading": ("load_results",),
    "._results.output": ("Output",),
    "._results.result": (
        "ComparisonResult",
        "ReproductionResult",
        "RunResult",
        "SweepResult",
        "TournamentResult",
        "TraceResult",
    ),
    "._scenario.loading": ("load_scenario",),
    "._scenario.model": ("Scenario",),
    "._signal": ("Signal",),
    "._studies.compare": ("compare",),
    "._studies.run": ("run",),
    "._studies.sweep": ("sweep",),
    "._studies.tournament": ("tournament",),
    "._studies.trace": ("trace",),
    "._version": ("__version__",),
    "._views": ("Auction", "Observation", "Settlement", "Unit", "Window"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
