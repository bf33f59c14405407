"""Ways to choose channels without a teacher network. They are given training windows only."""

import math
from collections.abc import Callable

import numpy as np

_FLOWERS = 20
_GENERATIONS = 30
_GLOBAL_SHARE = 0.8
_CLIMBS = 40
_BETA = 0.05
_LEVY_EXPONENT = 1.5
_INNER_FOLDS = 3
_RIDGE = 0.01


def mean_correlation(windows: np.ndarray) -> np.ndarray:
    """Return the mean absolute Pearson correlation of each channel with the others.

    `windows` is `(n, channels, samples)`, and the result is `(n, channels)`. A flat channel correlates with nothing.
    """
    centred = windows - windows.mean(axis=-1, keepdims=True, dtype=np.float64)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-12)
    correlations = np.abs(unit @ unit.swapaxes(1, 2))
    return (correlations.sum(axis=-1) - np.einsum("ncc->nc", correlations)) / max(windows.shape[1] - 1, 1)


def pollinate(error: Callable[[np.ndarray], float], channels: int, top: int, rng: np.random.Generator) -> np.ndarray:
    """Search for the `top` channels with the lowest `error`, by flower pollination with beta hill climbing.

    This follows Alyasseri et al. 2020. A flower holds a number for each channel, and stands for the `top` channels with
    the largest numbers.
    """

    def mask(flower: np.ndarray) -> np.ndarray:
        return np.sort(np.argsort(-flower, kind="stable")[:top])

    def offer(index: int, flower: np.ndarray) -> None:
        if (found := error(mask(flower))) <= errors[index]:
            flowers[index], errors[index] = flower, found

    flowers = rng.random((_FLOWERS, channels))
    errors = np.array([error(mask(flower)) for flower in flowers])
    for _ in range(_GENERATIONS):
        for index, flower in enumerate(flowers):
            if rng.random() < _GLOBAL_SHARE:
                step = _levy_flight(rng, channels) * (flowers[errors.argmin()] - flower)
            else:
                one, other = rng.choice(flowers, 2, replace=False)
                step = rng.random() * (one - other)
            offer(index, (flower + step).clip(0, 1))
        best = int(errors.argmin())
        for _ in range(_CLIMBS):
            neighbour, swapped = flowers[best].copy(), [rng.choice(mask(flowers[best])), rng.integers(channels)]
            neighbour[swapped] = neighbour[swapped[::-1]]
            offer(best, np.where(rng.random(channels) < _BETA, rng.random(channels), neighbour))
    return mask(flowers[errors.argmin()])


def _levy_flight(rng: np.random.Generator, size: int) -> np.ndarray:
    """Draw heavy-tailed steps, by Mantegna's method."""
    power = _LEVY_EXPONENT
    spread = math.gamma(1 + power) * math.sin(math.pi * power / 2)
    spread /= math.gamma((1 + power) / 2) * power * 2 ** ((power - 1) / 2)
    return rng.normal(0, spread ** (1 / power), size) / np.abs(rng.standard_normal(size)) ** (1 / power)


class HeldOutError:
    """Scores a set of channels by the squared error of a ridge classifier on their features, in held-out units.

    `features` is `(n, channels, k)`, and `units` has two or more values. All classes have the same weight. Only second
    moments are kept, so a score costs the same however many windows there are.
    """

    def __init__(self, features: np.ndarray, labels: np.ndarray, units: np.ndarray) -> None:
        scaled = (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-6)
        _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        table = np.column_stack([scaled.reshape(len(labels), -1), np.ones(len(labels)), np.eye(len(counts))[labels]])
        table /= np.sqrt(counts[labels] * len(counts))[:, None]
        # Units are dealt out class by class, so that each inner fold gets its share of every class.
        _, first, units = np.unique(units, return_index=True, return_inverse=True)
        folds = (np.argsort(np.argsort(labels[first], kind="stable")) % _INNER_FOLDS)[units]
        self._held_out = np.stack([table[folds == fold].T @ table[folds == fold] for fold in np.unique(folds)])
        self._fitted = self._held_out.sum(axis=0) - self._held_out
        self._columns = np.arange(scaled[0].size).reshape(scaled[0].shape)

    def __call__(self, channels: np.ndarray) -> float:
        intercept = self._columns.size
        inputs, targets = np.append(self._columns[channels], intercept), slice(intercept + 1, None)
        fitted, held_out = self._fitted[:, inputs], self._held_out[:, inputs]
        weights = np.linalg.solve(fitted[..., inputs] + _RIDGE * np.eye(len(inputs)), fitted[..., targets])
        # The targets' own squares add up to 1.
        return 1 + float(np.sum(weights * (held_out[..., inputs] @ weights - 2 * held_out[..., targets])))
