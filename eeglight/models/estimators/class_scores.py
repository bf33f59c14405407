"""Turning one score for each class, such as the correlation with its template, into logits."""

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_softmax

_MIXING_PENALTY = 0.01


def sharpness(scores: np.ndarray, labels: np.ndarray, weights: np.ndarray, prior: np.ndarray | float = 0.0) -> float:
    """Return the positive factor that turns `scores` `(n, classes)` into the logits of least log loss."""
    unit, wanted = _unit(scores), _soft_targets(labels, scores.shape[1]) * weights[:, None]

    def loss(log_factor: float) -> float:
        return -float(np.sum(wanted * log_softmax(scores * (np.exp(log_factor) / unit) + prior, axis=1)))

    return float(np.exp(minimize_scalar(loss, bounds=(-3, 4), options={"xatol": 1e-4}).x) / unit)


def to_logits(scores: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a matrix and an offset that give the logits as `scores @ matrix + offset`.

    It is logistic regression that is drawn towards "the highest score wins", and not towards zero. So it needs few
    examples for many classes, and can still learn that a class is marked by the absence of the others.
    """
    count, centre, unit = scores.shape[1], scores.mean(axis=0), _unit(scores - scores.mean(axis=0))
    values, share = (scores - centre) / unit, weights[:, None] / weights.sum()
    wanted, penalty = _soft_targets(labels, count), _MIXING_PENALTY + count / len(labels)

    def unpack(flat: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        return flat[0], flat[1 : 1 + count], flat[1 + count :].reshape(count, count)

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        factor, offset, mixing = unpack(flat)
        logs = log_softmax(factor * values + values @ mixing + offset, axis=1)
        error = share * (np.exp(logs) - wanted)
        slopes = [[np.sum(error * values)], error.sum(axis=0), (values.T @ error + penalty * mixing).ravel()]
        return -np.sum(share * wanted * logs) + penalty / 2 * np.sum(mixing**2), np.concatenate(slopes)

    start = np.eye(1, 1 + count + count**2)[0]
    bounds = [(0.05, None)] + [(None, None)] * (len(start) - 1)
    factor, offset, mixing = unpack(minimize(loss, start, jac=True, bounds=bounds, tol=1e-10).x)
    matrix = (factor * np.eye(count) + mixing) / unit
    return matrix, offset - centre @ matrix


def _unit(scores: np.ndarray) -> float:
    return max(float((scores - scores.mean(axis=1, keepdims=True)).std()), 1e-6)


def _soft_targets(labels: np.ndarray, count: int) -> np.ndarray:
    """Return Platt's soft targets. Without them, classes that separate fully would need an infinite factor."""
    doubt = 1 / (len(labels) + 2)
    return (1 - doubt) * np.eye(count)[labels] + doubt / count
