"""How much each family counts in an ensemble, from its predictions for windows that it did not train on."""

from dataclasses import dataclass, replace

import numpy as np

_PENALTY = 0.05  # families that do about equally well then share the weight, and chance does not pick one
_LEAST_SHARE = 0.03
_LEAST_LOG = -10.0
# A family that was unsure in the inner folds may be sure once it is refitted, and must not be magnified then.
_MOST_SCALE = 2.0


@dataclass(frozen=True)
class Weighting:
    """The ensemble is `factors @ comparable(outputs) + offset`. `shares` sum to 1, and are 0 for a family left out.

    `prior` is what it gives where no family has any evidence.
    """

    factors: np.ndarray
    prior: np.ndarray
    shares: np.ndarray

    @property
    def offset(self) -> np.ndarray:
        return self.prior * (1 - self.factors.sum())

    def as_sure_as(self, other: "Weighting", outputs: np.ndarray) -> "Weighting":
        """Return this weighting, scaled so that its logits for these `outputs` are as large as the other's."""
        own, wanted = (
            np.linalg.norm(np.tensordot(s.factors, comparable(outputs, True) - s.prior, 1)) for s in (self, other)
        )
        return replace(self, factors=self.factors * wanted / own) if own else self


def comparable(outputs: np.ndarray, has_classes: bool) -> np.ndarray:
    """Make the outputs of different families comparable.

    Logits lose their arbitrary offset, and are limited so that no single family can rule out a class. A predicted
    number stays as it is.
    """
    from scipy.special import log_softmax

    if not has_classes:
        return outputs.astype(float)
    logs = np.maximum(log_softmax(outputs.astype(float), axis=-1), _LEAST_LOG)
    return logs - logs.mean(axis=-1, keepdims=True)


def fit_weighting(outputs: np.ndarray, targets: np.ndarray, weights: np.ndarray, has_classes: bool) -> Weighting:
    """Fit an ensemble to held-out `outputs` `(families, n, outputs)`, with a weight for each of the `n` windows.

    Each family is first scaled so that its confidence matches its accuracy. A family at chance then has almost no
    effect. The scaled families are added with the non-negative factors that give the lowest penalised loss.
    """
    from scipy.optimize import minimize

    task = (_Classes if has_classes else _Numbers)(targets, weights / weights.sum(), outputs.shape[-1])
    evidence = comparable(outputs, has_classes) - task.prior
    scales = np.array([task.scale(one) for one in evidence])
    earned = evidence * scales[:, None, None]

    def loss(factors: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = task.loss(np.tensordot(factors, earned, 1))
        return value + _PENALTY * factors @ factors, np.tensordot(earned, slopes, 2) + 2 * _PENALTY * factors

    even = np.full(len(outputs), 1 / len(outputs))
    factors = minimize(loss, even, jac=True, bounds=[(0, None)] * len(even), tol=1e-12).x
    factors = factors if factors.max() > 1e-6 else even  # nothing beats chance
    sizes = factors * (np.sqrt((earned**2).mean(axis=(1, 2))) + 1e-12)
    kept = sizes >= min(_LEAST_SHARE * sizes.sum(), sizes.max())
    factors = factors * kept / min(factors[kept].sum(), 1)  # tiny factors would leave too little to decide by
    factors = factors * scales * task.scale(np.tensordot(factors, earned, 1))
    return Weighting(factors, task.prior, sizes * kept / sizes[kept].sum())


def even_weighting(families: int, outputs: int) -> Weighting:
    return Weighting(np.full(families, 1 / families), np.zeros(outputs), np.full(families, 1 / families))


class _Classes:
    def __init__(self, labels: np.ndarray, weights: np.ndarray, count: int) -> None:
        self._labels, self._weights, self._wanted = labels, weights, np.eye(count)[labels]
        self.prior = comparable(np.log(weights @ self._wanted + 1e-30), True)

    def scale(self, evidence: np.ndarray) -> float:
        from eeglight.models.estimators.class_scores import sharpness

        return min(sharpness(evidence, self._labels, self._weights, self.prior), _MOST_SCALE)

    def loss(self, evidence: np.ndarray) -> tuple[float, np.ndarray]:
        from scipy.special import log_softmax

        logs, weights = log_softmax(evidence + self.prior, axis=1), self._weights[:, None]
        return -float(np.sum(weights * self._wanted * logs)), weights * (np.exp(logs) - self._wanted)


class _Numbers:
    def __init__(self, values: np.ndarray, weights: np.ndarray, count: int) -> None:
        self.prior = np.array([weights @ values])
        self._wanted = values[:, None] - self.prior
        self._weights = weights[:, None] / (float(weights @ self._wanted[:, 0] ** 2) or 1.0)

    def scale(self, evidence: np.ndarray) -> float:
        slope = np.sum(self._weights * evidence * self._wanted) / (np.sum(self._weights * evidence**2) + 1e-12)
        return float(np.clip(slope, 0.01, _MOST_SCALE))

    def loss(self, evidence: np.ndarray) -> tuple[float, np.ndarray]:
        errors = evidence - self._wanted
        return float(np.sum(self._weights * errors**2) / 2), self._weights * errors
