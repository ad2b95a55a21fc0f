"""The part of `summary.json` that every study shares: what it takes to repeat the study."""

import json
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic_core import to_json

from marketsim._engine.setup import Setup
from marketsim._version import __version__

_Json = TypeVar("_Json", dict[str, Any], list[Any])


def summarise(
    setup: Setup, clipped_actions: int, notes: Iterable[str], **figures: Any
) -> dict[str, Any]:
    """Return the summary as plain JSON values, with the study's own `figures` among them."""
    summary = {
        "package_version": __version__,
        "scenario": setup.scenario.model_dump(exclude_none=True),
        "data_sha256": setup.data.sha256,
        "synthetic": setup.scenario.data.synthetic is not None,
        **({"skipped_days": setup.skipped_dates} if setup.skipped_dates else {}),
        **figures,
        "clipped_actions": clipped_actions,
        "notes": list(notes),
    }
    return plain(summary)


def plain(values: _Json) -> _Json:
    """Return JSON's types only. An agent's params may hold anything when they come from Python."""
    converted: _Json = json.loads(to_json(values, fallback=repr, inf_nan_mode="strings"))
    return converted
