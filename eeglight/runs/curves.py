"""Learning curves, from the histories of fits."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

History = Sequence[dict[str, Any]]
Curves = dict[tuple[str, str], dict[int, float]]
"""The value at each epoch, by the stage of training and the name under which it was logged."""


def numbers_in(row: dict[str, Any]) -> dict[str, float]:
    """Return all that was logged in an epoch, which includes what a user's own module logs."""
    return {
        name: value
        for name, value in row.items()
        if name != "epoch" and isinstance(value, int | float) and math.isfinite(value)
    }


def curves_of(history: History) -> Curves:
    curves: Curves = defaultdict(dict)
    for row in history:
        for name, value in numbers_in(row).items():
            curves[row["stage"], name][row["epoch"]] = value
    return dict(curves)


def mean_curves(ended: Sequence[Curves], running: Sequence[Curves] = ()) -> Curves:
    """Average curves over folds, so that every point of a curve is a mean over the same folds.

    A fold that stopped early keeps its last value. Otherwise the mean would jump when the worst folds leave it. For the
    same reason, a curve goes only as far as the slowest `running` fold has come.
    """
    means: Curves = {}
    for key in dict.fromkeys(key for fold in (*ended, *running) for key in fold):
        if not all(key in fold for fold in running):
            continue
        folds = [fold[key] for fold in (*ended, *running) if key in fold]
        first = max(min(fold) for fold in folds)
        last = min((max(fold[key]) for fold in running), default=math.inf)
        epochs = sorted(epoch for epoch in set().union(*folds) if first <= epoch <= last)
        if epochs:
            values = np.mean([_held(fold, epochs) for fold in folds], axis=0)
            means[key] = dict(zip(epochs, values.tolist(), strict=True))
    return means


def _held(curve: dict[int, float], epochs: list[int]) -> np.ndarray:
    """Return the latest value at or before each of the epochs."""
    known = sorted(curve)
    return np.array([curve[epoch] for epoch in known])[np.searchsorted(known, epochs, side="right") - 1]
