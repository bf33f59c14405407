"""Turning logits into probabilities that match how often the model is right, and choosing a decision threshold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeglight.scoring.metrics import log_probabilities
from eeglight.scoring.settings import CalibrateSettings

_LOG_SCALES = (-7.0, 5.0)


@dataclass(frozen=True)
class Calibration:
    """A correction of a model's logits.

    The calibrated logits are `scale * logits + bias`. `lean` is the offset by which a threshold favours some classes:
    the predicted class is the largest of the calibrated logits plus `lean`.
    """

    scale: float
    bias: tuple[float, ...]
    lean: tuple[float, ...] | None = None

    def __call__(self, logits: np.ndarray) -> np.ndarray:
        return (self.scale * logits + np.array(self.bias)).astype(np.float32)

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any] | None) -> "Calibration | None":
        return cls(plain["scale"], tuple(plain["bias"]), tuple(plain["lean"] or ()) or None) if plain else None

    @classmethod
    def usual(cls, several: list["Calibration"]) -> "Calibration":
        """Return the median of each value."""
        leans = [one.lean for one in several if one.lean]
        bias, lean = (np.median(values or [()], axis=0).tolist() for values in ([one.bias for one in several], leans))
        return cls(float(np.median([one.scale for one in several])), tuple(bias), tuple(lean) or None)


def calibrate(
    logits: np.ndarray,
    labels: np.ndarray,
    counts: np.ndarray,
    settings: CalibrateSettings,
    positive: int | None,
    shifts: bool = True,
) -> Calibration | None:
    """Fit a calibration to validation logits `(windows, classes)`. It is None unless they hold two classes.

    `counts` gives the windows of each class on the training and validation sides. The probabilities are for that mix of
    classes, because the mix of a small validation side is partly due to chance. Without `shifts`, the logits are
    taken to be even between the classes already, and only their scale is fitted.
    """
    if len(np.unique(labels)) < 2:
        return None
    scale, even_bias = _for_even_classes(logits.astype(np.float64), labels, shifts)
    log_prior = np.log((counts + 0.5) / (counts + 0.5).sum())
    if settings.probabilities:
        bias, to_even = even_bias + log_prior, np.where(counts > 0, -log_prior, 0)
    else:
        scale, bias, to_even = 1.0, np.zeros_like(even_bias), even_bias / scale
    lean = None
    if settings.threshold == "balanced_accuracy":
        lean = to_even  # Bayes' rule for even classes: far steadier than the best cut of a small validation side
    elif settings.threshold == "f1":
        assert positive is not None
        lean = _for_best_f1(scale * logits + bias, labels == positive, positive)
    return Calibration(scale, tuple(bias.tolist()), None if lean is None else tuple(lean.tolist()))


def _for_even_classes(logits: np.ndarray, labels: np.ndarray, shifts: bool) -> tuple[float, np.ndarray]:
    """Fit Platt's scaling, with one temperature and a bias for each class. All classes get the same weight."""
    from scipy.optimize import minimize

    present, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    seen = logits[:, present] - logits[:, present].mean(axis=1, keepdims=True)
    # Platt's soft targets keep the fit finite where the classes separate.
    targets = (np.eye(len(present))[labels] * sizes[labels, None] + 1) / (sizes[labels, None] + len(present))
    weights = (len(labels) / len(present) / sizes[labels])[:, None]

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        scale = np.exp(values[0])
        logs = log_probabilities(scale * seen + values[1:])
        errors = weights * (np.exp(logs) - targets)
        gradient = np.append(scale * (errors * seen).sum(), errors.sum(axis=0))
        return -(weights * targets * logs).sum() + values @ values / 20, gradient + values / 10

    bounds = [_LOG_SCALES, *[(None, None) if shifts else (0, 0)] * len(present)]
    best = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds).x
    bias = np.zeros(logits.shape[1])
    bias[present] = best[1:]
    return float(np.exp(best[0])), bias


def _for_best_f1(logits: np.ndarray, is_positive: np.ndarray, positive: int) -> np.ndarray:
    """Return the offset for the positive class that gives its highest F1. The cut lies midway between two windows."""
    lean = np.zeros(logits.shape[1])
    if not is_positive.any():
        return lean
    margins, level = np.unique(
        np.delete(logits, positive, axis=1).max(axis=1) - logits[:, positive], return_inverse=True
    )
    hits, flagged = np.cumsum(np.bincount(level, is_positive)), np.cumsum(np.bincount(level))
    best = np.argmax(hits / (flagged + is_positive.sum()))
    lean[positive] = (margins[best] + np.append(margins, margins[-1] + 1)[best + 1]) / 2
    return lean


def personal_map(logits: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a matrix and a bias that fit one person's logits to their labels, as `logits @ matrix + bias`.

    A normal prior holds the map near the identity, so a few labels change little. If the labels lack a class, the map
    stays the identity, because it would otherwise learn never to predict that class.
    """
    from scipy.optimize import minimize

    count = logits.shape[1]
    identity, sizes = np.eye(count + 1, count), np.bincount(labels, minlength=count)
    if not sizes.all():
        return identity[:-1], identity[-1]
    centre = np.eye(count) - 1 / count
    inputs, weights = np.column_stack([logits @ centre, np.ones(len(labels))]), (sizes.min() / sizes[labels])[:, None]

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_probabilities(inputs @ (identity + change.reshape(identity.shape)))
        gradient = inputs.T @ (weights * (np.exp(logs) - np.eye(count)[labels]))
        return -(
            weights[:, 0] * logs[np.arange(len(labels)), labels]
        ).sum() + change @ change / 2, gradient.ravel() + change

    fitted = identity + minimize(loss, np.zeros(identity.size), jac=True, method="L-BFGS-B").x.reshape(identity.shape)
    return centre @ fitted[:-1], fitted[-1]
