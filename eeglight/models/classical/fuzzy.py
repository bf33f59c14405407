"""A fuzzy inference system (Zhou 2025, equations 2.13 to 2.17). How its rules are learned is our own choice."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from eeglight.core.errors import require
from eeglight.models.base import Classical, register_model
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.spectra import BANDS, log_band_powers

TERMS = ("low", "medium", "high")
_PEAK_QUANTILES = (0.1, 0.5, 0.9)
_LEAST_GAIN = 4.0  # of a chi-square statistic, for a rule and for each further condition
_CONDITION_GAIN = 1.1  # a further condition must also raise that statistic by this factor
_LOG_WEIGHTS = (-7.0, 9.0)
_MOST_ROWS = 20_000

Rule = tuple[list[int], int]
"""The fuzzy sets of its conditions, each `input * 3 + term`, and the column of its class."""


@register_model("fuzzy")
def fuzzy(signal: InputSpec, *, rules: int = 8, conditions: int = 3) -> Classical:
    """A few readable IF-THEN rules on the band powers of the channels, which the report prints.

    Args:
        rules: The most rules, over all classes.
        conditions: The most conditions in one rule.
    """
    require(1 <= rules <= 200, f"model.rules={rules} must be from 1 to 200.")
    require(1 <= conditions <= 10, f"model.conditions={conditions} must be from 1 to 10.")
    # Unscaled, so that the report can give each fuzzy set as a power.
    return Classical(Features(log_band_powers, unscaled=len(BANDS)), FuzzyRules(rules, conditions))


class FuzzyRules(ClassifierMixin, BaseEstimator):
    """Each rule votes for one class with its weight times the product of its conditions' memberships.

    The votes, plus one that is shared as the classes were in training, are divided by their sum. That is the centroid
    of equation 2.17, with a single point for each class. Rules are added one by one: the next is the one that most
    raises the likelihood by a score test, and then all weights are fitted again.

    Attributes:
        peaks_: `(3, inputs)`. Where `low`, `medium` and `high` have a membership of 1.
        rules_, weights_: The rules and their weights.
        coverage_, confidence_: Each rule's mean firing strength in training, and the share of it in its own class.
    """

    def __init__(self, rules: int = 8, conditions: int = 3, random_state: int = 0) -> None:
        self.rules, self.conditions, self.random_state = rules, conditions, random_state

    def fit(self, table: np.ndarray, labels: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        self.classes_, labels = np.unique(labels, return_inverse=True)
        counts = np.ones(len(table)) if sample_weight is None else sample_weight / sample_weight.mean()
        self.prior_ = np.bincount(labels, counts) / counts.sum()
        self.peaks_ = np.quantile(table, _PEAK_QUANTILES, axis=0).astype(np.float64)
        rows = np.sort(np.random.default_rng(self.random_state).permutation(len(table))[:_MOST_ROWS])
        degrees, labels, counts = self.memberships(table[rows]), labels[rows], counts[rows]
        self.rules_: list[Rule] = []
        self.weights_ = np.zeros(0)
        while len(self.rules_) < self.rules and (rule := self._next_rule(degrees, labels, counts)):
            self.rules_.append(rule)
            self._fit_weights(self._firing(degrees), labels, counts)
        firing = self._firing(degrees) * counts[:, None]
        self.coverage_ = firing.mean(axis=0)
        self.confidence_ = (firing * self._concludes()[:, labels].T).mean(axis=0) / self.coverage_
        return self

    def memberships(self, table: np.ndarray) -> np.ndarray:
        """Return the memberships `(n, inputs * 3)`.

        An input's three sum to 1, and change linearly between the peaks.
        """
        first, middle, last = self.peaks_
        low = np.clip((middle - table) / np.maximum(middle - first, 1e-6), 0, 1)
        high = np.clip((table - middle) / np.maximum(last - middle, 1e-6), 0, 1)
        return np.stack([low, 1 - low - high, high], axis=-1).reshape(len(table), -1)

    def predict_proba(self, table: np.ndarray) -> np.ndarray:
        votes = self._votes(self._firing(self.memberships(table)), self.weights_)
        return votes / votes.sum(axis=1, keepdims=True)

    def predict(self, table: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(table).argmax(axis=1)]

    def rule_base(self, signal: InputSpec) -> dict[str, Any]:
        """Return the whole fitted system as plain values. Its inputs are the band powers of `signal`'s channels."""
        inputs = [f"{channel} {band}" for channel in signal.channels for band in BANDS]
        classes = [signal.classes[label] for label in self.classes_]
        rules = [
            {
                "if": [[inputs[one // len(TERMS)], TERMS[one % len(TERMS)]] for one in sets],
                "then": classes[column],
                "weight": float(self.weights_[number]),
                "coverage": float(self.coverage_[number]),
                "confidence": float(self.confidence_[number]),
            }
            for number, (sets, column) in enumerate(self.rules_)
        ]
        used = sorted({one // len(TERMS) for sets, _ in self.rules_ for one in sets})
        peaks = {inputs[index]: np.exp(self.peaks_[:, index]).tolist() for index in used}
        return {"rules": rules, "peaks": peaks, "otherwise": dict(zip(classes, self.prior_.tolist(), strict=True))}

    def _firing(self, degrees: np.ndarray) -> np.ndarray:
        """Return how strongly each rule applies to each row, `(n, rules)`."""
        strengths = [degrees[:, sets].prod(axis=1) for sets, _ in self.rules_]
        return np.reshape(strengths, (len(strengths), len(degrees))).T

    def _concludes(self) -> np.ndarray:
        """Return the class of each rule, one-hot, as `(rules, classes)`."""
        return np.eye(len(self.classes_))[[column for _, column in self.rules_]]

    def _votes(self, firing: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.prior_ + (firing * weights) @ self._concludes()

    def _next_rule(self, degrees: np.ndarray, labels: np.ndarray, counts: np.ndarray) -> Rule | None:
        votes, squares = self._votes(self._firing(degrees), self.weights_), degrees**2
        total, best, best_gain = votes.sum(axis=1), None, _LEAST_GAIN
        for column in range(len(self.classes_)):
            # The log likelihood's slope in each window's vote for this class, and that slope's variance.
            slope = counts * ((labels == column) / votes[:, column] - 1 / total)
            variance = counts * (1 / votes[:, column] - 1 / total) / total
            sets: list[int] = []
            firing, gain = np.ones(len(degrees)), 0.0
            while len(sets) < self.conditions:
                gains = ((firing * slope) @ degrees).clip(0) ** 2 / ((firing**2 * variance) @ squares + 1e-9)
                gains.reshape(-1, len(TERMS))[[one // len(TERMS) for one in sets]] = 0  # an input appears once
                if gains.max() < max(gain * _CONDITION_GAIN, gain + _LEAST_GAIN):
                    break
                sets.append(int(gains.argmax()))
                firing, gain = firing * degrees[:, sets[-1]], gains.max()
            if gain > best_gain and (sorted(sets), column) not in self.rules_:
                best, best_gain = (sorted(sets), column), gain
        return best

    def _fit_weights(self, firing: np.ndarray, labels: np.ndarray, counts: np.ndarray) -> None:
        from scipy.optimize import minimize

        agrees = self._concludes()[:, labels].T

        def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
            """Return the loss. Without its mild penalty, a rule that is never wrong would get an infinite weight."""
            votes = self._votes(firing, np.exp(logs))
            right, total = votes[np.arange(len(labels)), labels], votes.sum(axis=1)
            slope = (counts / total) @ firing - (counts / right) @ (firing * agrees)
            return counts @ np.log(total / right) + logs @ logs / 20, slope * np.exp(logs) + logs / 10

        start = np.append(np.log(self.weights_), 0)
        self.weights_ = np.exp(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[_LOG_WEIGHTS] * len(start)).x)
