"""What a unit may come to know as a later period begins, in a few classes with their odds.

Where the price follows the published curve, the belief and the signal say it all. Where past
prices have strayed from that curve, the classes and their persistence are learnt from them.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from marketsim import History, Observation, PriceCurve, Signal, Window
from .bill import Floats, bill

_CLASSES = 16
_EDGES = np.array([NormalDist().cdf(z) for z in np.linspace(-2.3, 2.3, _CLASSES - 1)])
"""The classes' shares of the odds. They narrow toward the ends, where a store earns most."""
_LEAST_HISTORY, _LEAST_PERSISTENCE = 48, 0.1
_SCORES = np.array([NormalDist().inv_cdf((slot + 0.5) / 200) for slot in range(200)])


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
        values, weights = seen.values[seen.weights > 0], seen.weights[seen.weights > 0]
        few = len(values) <= _CLASSES
        classes = np.unique(values, return_inverse=True)[1] if few else _classes(values, weights)
        values = _means(classes, weights, values)
        weights = np.bincount(classes, weights).astype(np.float64)
        inferred = [signal.infer(window.belief, each) for each in values.tolist()]
        imbalances = np.array([each.values for each in inferred])
        chances = np.array([each.weights for each in inferred])
        belief = window.belief
        variance = float(belief.weights @ (belief.values - belief.mean) ** 2)
        shown = variance / (variance + signal.std**2) if signal.std else 1.0
        odds = _transitions(weights, belief.persistence * shown)
        return cls(imbalances, chances, np.zeros(len(weights)), weights, odds)

    def bills(self, curves: tuple[PriceCurve, ...], deviations: Floats) -> Floats:
        """Return the expected bills of deviations that are by period, with an axis of readings."""
        each = deviations[..., None]
        if not all(curve.is_linear for curve in curves):
            return np.array(list(map(self._bills, curves, each)))
        price, slope = np.array([(it.intercept, it.slope) for it in curves]).T[..., None, None]
        mean = np.sum(self.imbalances * self.chances, axis=1)
        bills: Floats = (price + self.residuals + slope * (mean + each)) * each
        return bills

    def _bills(self, curve: PriceCurve, deviation: Floats) -> Floats:
        if curve.helping_price is None or not self.residuals.any():
            each = bill(curve, self.imbalances, deviation[..., None])
            bills: Floats = np.sum(each * self.chances, axis=2) + self.residuals * deviation
            return bills
        cases = zip(self.imbalances, self.chances, self.residuals.tolist(), strict=True)
        return np.transpose(
            [bill(_raised(curve, rise), net, deviation) @ odds for net, odds, rise in cases]
        )

    def informed(self, obs: Observation) -> Observation:
        """Return the observation with the price curve that is to be expected by now."""
        if self.regression is None:
            return obs
        window, at = obs.window, obs.period
        step = obs.da_price - (window.da_price[at - 1] if at else window.history.da_price[-1])
        imbalance, residual = _clues(obs.imbalance, obs.latest.residual, step) @ self.regression
        curve = obs.price_curve
        rise = residual + curve(imbalance) - curve(obs.expected_imbalance)
        return obs._replace(price_curve=_raised(curve, float(rise)))

    def mix(self, obs: Observation) -> Floats:
        """Return the weight of each row of `odds` after an informed observation."""
        if (rows := len(self.odds)) == 1:
            return np.ones(1)
        seen, marks = obs.expected_imbalance, np.sum(self.imbalances * self.chances, axis=1)
        if self.spreads is not None:
            seen, marks = obs.price_curve(seen) - obs.da_price, self.spreads
        place = np.interp(seen, marks, np.arange(rows))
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
        clues = _clues(shown, history.residual[:-lag], np.diff(history.da_price)[lag - 1 :])
        regression = np.linalg.lstsq(clues, outcomes[lag:])[0].astype(np.float64)
        outcomes = clues @ regression
        spreads = curve(outcomes[:, 0]) - curve(0.0) + outcomes[:, 1]
    ones = np.ones(len(spreads))
    classes = _classes(spreads, ones / len(ones))
    weights = np.bincount(classes) / len(classes)
    odds = _transitions(weights, _rank_persistence(spreads))
    imbalances, residuals, spreads = (_means(classes, ones, it) for it in (*outcomes.T, spreads))
    certain = np.ones((len(weights), 1))
    return Readings(imbalances[:, None], certain, residuals, weights, odds, spreads, regression)


def _rank_persistence(past: Floats) -> float:
    """Return the correlation of consecutive values' normal scores, which spikes do not sway."""
    ordered = np.sort(past)
    ranks = np.searchsorted(ordered, past) + np.searchsorted(ordered, past, side="right")
    scores = _SCORES[ranks * len(_SCORES) // (2 * len(past))]
    scores -= scores.mean()
    return float(scores[1:] @ scores[:-1] / (scores @ scores)) if scores.any() else 0.0


def _transitions(weights: Floats, persistence: float) -> Floats:
    """Return the odds of each class after each, if their normal scores are an autoregression."""
    if (kept := min(persistence, 0.99)) < _LEAST_PERSISTENCE or len(weights) == 1:
        return weights[None]
    density = np.exp((_SCORES**2 - (_SCORES - kept * _SCORES[:, None]) ** 2 / (1 - kept**2)) / 2)
    slices, edges = np.linspace(0, 1, len(_SCORES) + 1), np.append(0, weights.cumsum())
    overlaps = np.diff(np.diff(np.minimum(edges[:, None], slices), axis=0), axis=1).clip(min=0)
    pairs = overlaps @ (density / density.sum(axis=1, keepdims=True)) @ overlaps.T + 1e-300
    odds: Floats = pairs / pairs.sum(axis=1, keepdims=True)
    return odds


def _clues(reading: ArrayLike, residual: ArrayLike, price_step: ArrayLike) -> Floats:
    """Return what foretells a period's price.

    Prices jump as the grid changes side, and schedules jump where the day-ahead price does.
    """
    reading = np.asarray(reading, np.float64)
    clues = np.ones_like(reading), reading, np.sign(reading), residual, price_step
    return np.array(clues, np.float64).T


def _classes(values: Floats, weights: Floats) -> NDArray[np.intp]:
    """Return the number of each value's class, in rising order. Equal values share one."""
    edges = np.quantile(values, _EDGES, weights=weights, method="inverted_cdf")
    edges = edges[edges < values.max()]
    return np.searchsorted(np.unique(edges), values)


def _means(classes: NDArray[np.intp], weights: Floats, values: Floats) -> Floats:
    means: Floats = np.bincount(classes, weights * values) / np.bincount(classes, weights)
    return means


def _raised(curve: PriceCurve, rise: float) -> PriceCurve:
    """A residual moves the real-time price, and leaves the helping price where it is."""
    return replace(curve, intercept=curve.intercept + rise)
