"""Metrics of predicted numbers, in float64, with NaN wherever one is undefined.

They are computed from sums, which may carry leading axes: a bootstrap scores all its resamples at once.
"""

from dataclasses import dataclass

import numpy as np

METRICS = ("mae", "rmse", "r2", "pearson")
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Sums:
    """The sums `totals[..., term]` from which the metrics are computed. `sum_up` lists the terms."""

    totals: np.ndarray

    def weighted(self, weights: np.ndarray) -> "Sums":
        return Sums(weights @ self.totals)


def sum_up(targets: np.ndarray, predicted: np.ndarray, units: np.ndarray | None = None) -> Sums:
    """Return sums with a leading axis of units."""
    units = np.zeros(len(targets), int) if units is None else units
    targets, predicted = targets.astype(np.float64), predicted.astype(np.float64)
    errors = predicted - targets
    # Centring keeps the variance of large values, such as years, from being lost in rounding.
    true, guess = (values - values.sum() / max(len(values), 1) for values in (targets, predicted))
    terms = (np.ones(len(units)), np.abs(errors), errors**2, true, guess, true**2, guess**2, true * guess)
    return Sums(np.stack([np.bincount(units, term, 1) for term in terms], axis=-1))


def scores_from(sums: Sums) -> dict[str, np.ndarray]:
    count, *totals = np.moveaxis(sums.totals, -1, 0)
    absolute, squared, true, guess, true_2, guess_2, product = totals / np.where(count > 0, count, np.nan)
    true_variance, guess_variance = _variance(true, true_2), _variance(guess, guess_2)
    return {
        "mae": absolute,
        "rmse": np.sqrt(squared),
        "r2": 1 - squared / true_variance,
        "pearson": np.clip((product - true * guess) / np.sqrt(true_variance * guess_variance), -1, 1),
    }


def _variance(mean: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    """Return the variance, or NaN where the values are all the same."""
    variance = mean_square - mean**2
    return np.where(variance > _ROUNDING * mean_square, variance, np.nan)
