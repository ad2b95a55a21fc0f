"""What a unit may come to know as a later period begins, in a few classes with their odds.

Where the price follows the published curve, the belief and the signal say it all. Where past
prices have strayed from that curve, the classes and their persistence are learnt from them.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from marketsim import History, Observation, PriceCurve, Signal, Window
from .bill import Floats, bill

_CLASSES = 16
_EDGES = np.array([NormalDist().cdf(z) for z in np.linspace(-2.3, 2.3, _CLASSES - 1)])
"""The classes' shares of the odds. They narrow toward the ends, where a store earns most."""
_LEAST_HISTORY = 48
_PRIOR = 4.0
"""How many sightings of independent periods each class's persistence starts from."""


@dataclass(frozen=True, eq=False)
class Readings:
    imbalances: Floats
    """What the imbalance may be after each reading, a row."""
    chances: Floats
    """The odds of those."""
    residuals: Floats
    """How far the price is expected to be above the curve, after each reading."""
    weights: Floats
    odds: Floats
    """Of each reading: in one row, or in a row for each reading of the period before."""
    spreads: Floats | None = None
    """If learnt from history: each reading's real-time price less the day-ahead price."""
    regression: Floats | None = None
    """From `_clues` to the imbalance and the residual, if the signal does not show those."""

    @classmethod
    def of(cls, window: Window) -> "Readings":
        history, signal = window.history, window.signal
        if history.residual.any() and len(history) >= _LEAST_HISTORY + signal.lag:
            return _learnt(history, signal, window.price_curves[0])
        seen = signal.readings(window.belief)
        values, weights = seen.values, seen.weights
        if len(values) > _CLASSES:
            classes = _classes(values, weights)
            values, weights = _means(classes, weights, values), np.bincount(classes, weights)
        inferred = [signal.infer(window.belief, each) for each in values.tolist()]
        imbalances = np.array([each.values for each in inferred])
        chances = np.array([each.weights for each in inferred])
        return cls(imbalances, chances, np.zeros(len(weights)), weights, weights[None])

    def bills(self, curves: tuple[PriceCurve, ...], deviations: Floats, crowd: int) -> Floats:
        """Return the expected bills of deviations that are by period, with an axis of readings."""
        each = deviations[..., None]
        if all(curve.is_linear for curve in curves):
            price, slope = np.array([(it.intercept, it.slope) for it in curves]).T[..., None, None]
            mean = np.sum(self.imbalances * self.chances, axis=1)
            bills: Floats = (
                price + self.residuals + slope * (mean + each * (crowd + 1) / 2)
            ) * each
            return bills
        return np.array([self._bills(*pair, crowd) for pair in zip(curves, each, strict=True)])

    def _bills(self, curve: PriceCurve, deviation: Floats, crowd: int) -> Floats:
        if curve.helping_price is None or not self.residuals.any():
            each = bill(curve, self.imbalances, deviation[..., None], crowd)
            bills: Floats = np.sum(each * self.chances, axis=2) + self.residuals * deviation
            return bills
        cases = zip(self.imbalances, self.chances, self.residuals.tolist(), strict=True)
        return np.transpose(
            [bill(_raised(curve, rise), net, deviation, crowd) @ odds for net, odds, rise in cases]
        )

    def informed(self, obs: Observation) -> Observation:
        """Return the observation with the price curve that is to be expected by now."""
        if self.regression is None:
            return obs
        imbalance, residual = _clues(obs.imbalance, obs.latest.residual) @ self.regression
        curve = obs.price_curve
        rise = residual + curve(imbalance) - curve(obs.expected_imbalance)
        return obs._replace(price_curve=_raised(curve, float(rise)))

    def mix(self, obs: Observation) -> Floats:
        """Return the weight of each row of `odds` after an informed observation."""
        if self.spreads is None:
            return np.ones(1)
        spread, rows = obs.price_curve(obs.expected_imbalance) - obs.da_price, len(self.spreads)
        place = np.interp(spread, self.spreads, np.arange(rows))
        weights: Floats = (1 - np.abs(np.arange(rows) - place)).clip(min=0)
        return weights


def _learnt(history: History, signal: Signal, curve: PriceCurve) -> Readings:
    outcomes, regression = np.column_stack([history.imbalance, history.residual]), None
    spreads = history.rt_price - history.da_price
    if not signal.is_exact:
        lag = signal.lag or 1
        # One fixed draw of the noise, so that identical units plan alike.
        noise = signal.std * np.random.default_rng(0).standard_normal(len(history) - lag)
        shown = history.imbalance[:-lag] if signal.lag else history.imbalance[lag:] + noise
        clues = _clues(shown, history.residual[:-lag])
        regression = np.linalg.lstsq(clues, outcomes[lag:])[0]
        outcomes = clues @ regression
        spreads = curve(outcomes[:, 0]) - curve(0.0) + outcomes[:, 1]
    ones = np.ones(len(spreads))
    classes = _classes(spreads, ones / len(ones))
    imbalances, residuals, spreads = (_means(classes, ones, it) for it in (*outcomes.T, spreads))
    weights = np.bincount(classes) / len(classes)
    counts = np.tile(_PRIOR * weights, (len(weights), 1))
    np.add.at(counts, (classes[:-1], classes[1:]), 1)
    odds = counts / counts.sum(axis=1, keepdims=True)
    certain = np.ones((len(weights), 1))
    return Readings(imbalances[:, None], certain, residuals, weights, odds, spreads, regression)


def _clues(reading: float | Floats, residual: float | Floats) -> Floats:
    return np.stack([np.ones_like(reading), np.asarray(reading), np.asarray(residual)], axis=-1)


def _classes(values: Floats, weights: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    """Return the number of each value's class, in rising order. Equal values share one."""
    edges = np.quantile(values, _EDGES, weights=weights, method="inverted_cdf")
    edges = edges[edges < values[weights > 0].max()]
    return np.searchsorted(np.unique(edges), values)


def _means(
    classes: np.ndarray[tuple[int, ...], np.dtype[np.intp]], weights: Floats, values: Floats
) -> Floats:
    return np.bincount(classes, weights * values) / np.bincount(classes, weights).astype(float)


def _raised(curve: PriceCurve, rise: float) -> PriceCurve:
    return replace(curve, intercept=curve.intercept + rise)
