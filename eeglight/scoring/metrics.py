"""Metrics from logits, in float64, with NaN wherever one is undefined.

They are computed from counts, which may carry leading axes: a bootstrap scores all its resamples at once.
"""

from dataclasses import dataclass

import numpy as np

METRICS = (
    "accuracy",
    "balanced_accuracy",
    "sensitivity",
    "specificity",
    "precision",
    "f1",
    "macro_f1",
    "auroc",
    "auprc",
    "kappa",
    "brier",
    "log_loss",
)


def log_probabilities(logits: np.ndarray) -> np.ndarray:
    logits = logits.astype(np.float64)
    return logits - np.logaddexp.reduce(logits, axis=-1, keepdims=True)


def probabilities(logits: np.ndarray) -> np.ndarray:
    return np.exp(log_probabilities(logits))


def log_odds(logits: np.ndarray) -> np.ndarray:
    """Return the log-odds of each class against the rest. Unlike probabilities near 1, they do not round into ties."""
    logits = logits.astype(np.float64)
    rest = [np.logaddexp.reduce(np.delete(logits, c, axis=1), axis=1) for c in range(logits.shape[1])]
    return logits - np.stack(rest, axis=1)


def decide(logits: np.ndarray, lean: np.ndarray | None = None) -> np.ndarray:
    """Return the class of each window. It is the likeliest one, after adding a threshold's `lean` to the logits."""
    return (logits if lean is None else logits + lean).argmax(axis=1)


@dataclass(frozen=True)
class Counts:
    """The counts from which the metrics are computed.

    They are `confusion[..., true, predicted]` and `ranks[..., class, is that class, score level]`, with the lowest
    level first. `errors[..., 2]` holds the sums of the Brier score and of the log loss.
    """

    confusion: np.ndarray
    ranks: np.ndarray
    errors: np.ndarray

    def weighted(self, weights: np.ndarray) -> "Counts":
        """Sum over the leading axis of units, with weights `(..., units)`."""
        return Counts(*(np.tensordot(weights, sums, 1) for sums in (self.confusion, self.ranks, self.errors)))


def count(
    labels: np.ndarray,
    logits: np.ndarray,
    units: np.ndarray | None = None,
    levels: int | None = None,
    lean: np.ndarray | None = None,
) -> Counts:
    """Return counts with a leading axis of units. `levels` limits the score levels for each side of each class."""
    units = np.zeros(len(labels), int) if units is None else units
    n_units, n_classes = units.max(initial=0) + 1, logits.shape[1]
    confusion = np.zeros((n_units, n_classes, n_classes))
    np.add.at(confusion, (units, labels, decide(logits, lean)), 1)
    ranks = np.zeros((n_units, n_classes, 2, min(len(labels), 2 * levels if levels else len(labels))))
    for c, scores in enumerate(log_odds(logits).T):
        sides = [np.unique(scores[(labels == c) == side]) for side in (False, True)]
        edges = np.unique(np.concatenate([s[:: -(-len(s) // levels) if levels and len(s) else 1] for s in sides]))
        np.add.at(ranks[:, c], (units, (labels == c).astype(int), np.searchsorted(edges, scores, "right") - 1), 1)
    logs, is_true = log_probabilities(logits), np.eye(n_classes, dtype=bool)[labels]
    # By custom, the Brier score of two classes counts one of them, and that of more classes counts all.
    squared = ((np.exp(logs) - is_true) ** 2).sum(axis=1) / (2 if n_classes == 2 else 1)
    errors = np.stack([np.bincount(units, each, n_units) for each in (squared, -logs[is_true])], axis=1)
    return Counts(confusion, ranks, errors)


def class_scores(counts: Counts) -> dict[str, np.ndarray]:
    """Return the scores of each class against the rest, `(..., classes)`."""
    confusion = counts.confusion
    hits, true, predicted = np.diagonal(confusion, axis1=-2, axis2=-1), confusion.sum(-1), confusion.sum(-2)
    others = true.sum(-1, keepdims=True) - true
    negatives, positives = counts.ranks[..., 0, :], counts.ranks[..., 1, :]
    outranked = np.cumsum(negatives, -1) - negatives / 2
    found, flagged = (np.cumsum(side[..., ::-1], -1)[..., ::-1] for side in (positives, positives + negatives))
    precision_at_hits = (positives * found / np.maximum(flagged, 1e-12)).sum(-1)
    return {
        "sensitivity": _ratio(hits, true),
        "specificity": _ratio(others - (predicted - hits), others),
        "precision": _ratio(hits, predicted),
        "f1": np.where(true > 0, _ratio(2 * hits, true + predicted), np.nan),
        "auroc": _ratio((positives * outranked).sum(-1), true * others),
        "auprc": np.where(others > 0, _ratio(precision_at_hits, true), np.nan),
    }


def scores_from(counts: Counts, positive: int | None) -> dict[str, np.ndarray]:
    """Return the metrics.

    Those of one class refer to `positive` or, without it, are means over the classes that occur.
    """
    true, predicted = counts.confusion.sum(-1), counts.confusion.sum(-2)
    total, occurs = true.sum(-1), true > 0
    several = occurs.sum(-1) >= 2

    def macro(values: np.ndarray) -> np.ndarray:
        # A class that occurs and is never predicted has a precision of 0 here, because otherwise ignoring it would
        # raise the score.
        return np.where(several, _ratio((np.nan_to_num(values) * occurs).sum(-1), occurs.sum(-1)), np.nan)

    by_class = class_scores(counts)
    scores = {name: macro(v) if positive is None else v[..., positive] for name, v in by_class.items()}
    accuracy = _ratio(np.trace(counts.confusion, axis1=-2, axis2=-1), total)
    by_luck = _ratio((true * predicted).sum(-1), total**2)
    scores |= {
        "accuracy": accuracy,
        "balanced_accuracy": macro(by_class["sensitivity"]),
        "macro_f1": macro(by_class["f1"]),
        "kappa": np.where(several, _ratio(accuracy - by_luck, 1 - by_luck), np.nan),
        "brier": _ratio(counts.errors[..., 0], total),
        "log_loss": _ratio(counts.errors[..., 1], total),
    }
    return {name: scores[name] for name in METRICS}


def defined(value: float | np.floating | np.ndarray) -> float | None:
    return float(value) if np.isfinite(value) else None


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return numerator / np.where(denominator > 0, denominator, np.nan)
