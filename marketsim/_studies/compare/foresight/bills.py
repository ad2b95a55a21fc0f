"""A settlement period's real-time bill, as a function of the energy P of the units under study."""

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import JUMP, PriceCurve, gets_helping_price
from marketsim._engine.ledger import OWN_COSTS, TARIFF_BILL, DayLedger
from marketsim._markets.real_time.market import IMBALANCE_BILL

_LEAST_JUMP = 1e-3
Piece = tuple[float, float, float, float, float]
"""From which P to which, and the constant, linear and quadratic part of the bill there."""


def positions(ledger: DayLedger) -> Floats:
    """Return what everyone is due to take: their schedules and their activations."""
    names = (name for name in ledger.columns.energies if name != "metered")
    return sum((ledger[name] for name in names), np.zeros(1))


def given_costs(ledger: DayLedger) -> list[str]:
    """Return the names of the costs that do not depend on P."""
    chosen = IMBALANCE_BILL, TARIFF_BILL, *OWN_COSTS
    return [name for name in ledger.columns.costs if name not in chosen]


def bill(
    curve: PriceCurve,
    imbalance: float,
    scheduled: float,
    least: float,
    most: float,
    partners: float = 0.0,
) -> list[Piece]:
    """Return the bill for P from `least` to `most`, on each stretch with a linear price.

    `partners` is the part of the imbalance that other units of the same owner cause.
    """
    if curve.is_linear:
        return [_piece(least, most, curve(imbalance), curve.slope, scheduled)]
    xs, spreads = np.reshape(curve.points, (-1, 2)).T
    slopes: Floats = curve.slope + np.concatenate([[0], np.diff(spreads) / np.diff(xs), [0]])
    helping, turns = curve.helping_price, [0.0]
    if helping is not None and abs(curve(0.0) - helping) > 1e-9:
        turns.append(curve.imbalance_at(helping))
    bends = scheduled + np.append(np.append(xs, turns) - imbalance, -partners)
    # Each end is a stretch of its own, since a dual price may jump just there.
    edges = np.array(
        [least, least, *np.unique(bends[(bends > least) & (bends < most)]), most, most]
    )
    deviation = (edges[1:] + edges[:-1]) / 2 - scheduled
    net = imbalance + deviation
    slope = slopes[np.searchsorted(xs, net)]
    # Within a jump nothing is cheaper than on its better side, and its slope would swamp the sums.
    is_jump = (np.diff(edges) < 2 * JUMP) & (slope * JUMP > _LEAST_JUMP)
    slope[is_jump] = 0.0
    if helping is not None:
        slope[gets_helping_price(curve(net) - helping, net, deviation + partners)] = 0.0
    price = curve.settle(net, deviation + partners) - slope * deviation
    is_jump[[0, -1]] = False
    stretches = np.column_stack([edges[:-1], edges[1:], price, slope])[~is_jump].tolist()
    return [_piece(low, high, price, slope, scheduled) for low, high, price, slope in stretches]


def _piece(low: float, high: float, price: float, slope: float, scheduled: float) -> Piece:
    """Expand (price + slope·δ)·δ in powers of P, where δ = P − scheduled."""
    return low, high, (slope * scheduled - price) * scheduled, price - 2 * slope * scheduled, slope
