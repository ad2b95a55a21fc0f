"""What units' own costs are called. One column of the ledger holds several, such as wear."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from marketsim._engine.ledger import OWN_COSTS, STORED_ENERGY
from marketsim._output.wording import listing
from marketsim._units.base import UnitSpec

SHORTFALL, PRODUCTION, _ = OWN_COSTS
Causes = Mapping[str, Sequence[str]]
"""By the column of the ledger. A summary has them under `own_costs`."""
_USUAL = {SHORTFALL: "shortfall", PRODUCTION: "production", STORED_ENERGY: "store"}
_ORDER = (*_USUAL.values(), "discomfort", "wear", "running", "starts")


def causes_of(specs: Iterable[UnitSpec[Any]]) -> Causes:
    """Return what some units' own costs can be for, if that is more than the columns' names say."""
    found: dict[str, set[str]] = {}
    for spec in dict.fromkeys(specs):
        for column, cause in _causes(spec):
            found.setdefault(column, set()).add(cause)
    return {
        column: sorted(causes, key=_ORDER.index)
        for column, causes in found.items()
        if causes != {_USUAL[column]}
    }


def title_of(column: str, causes: Causes) -> str:
    return causes.get(column, [_USUAL[column]])[0].capitalize()


def explained(columns: Iterable[str], causes: Causes) -> Iterator[str]:
    """Yield a sentence for each column whose heading does not say all."""
    for column in columns:
        if column == STORED_ENERGY:
            yield "Store is the fall in the value of the energy that is stored."
        elif "running" in causes.get(column, ())[:1]:
            yield "Running is the cost of using energy, less what the unit earns by it."
        if others := causes.get(column, ())[1:]:
            yield f"{title_of(column, causes)} includes {listing(others)}."


def _causes(spec: UnitSpec[Any]) -> Iterator[tuple[str, str]]:
    flexibility, kind = spec.actual, spec.kind
    store = flexibility.store if flexibility else None
    if store and store.band_cost:
        yield SHORTFALL, "discomfort"
    elif kind.OWN_COST == SHORTFALL or (store and store.shortage_cost):
        yield SHORTFALL, "shortfall"
    if kind.PRODUCES:
        yield PRODUCTION, "production"
    elif flexibility and flexibility.output_cost.any():
        yield PRODUCTION, "wear" if store else "production"
    if flexibility and flexibility.intake_cost.any():
        yield PRODUCTION, "running"
    if flexibility and flexibility.commitment and flexibility.commitment.start_cost:
        yield PRODUCTION, "starts"
