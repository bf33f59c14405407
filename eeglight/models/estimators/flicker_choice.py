"""The estimator behind `model=cca`."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from eeglight.models.estimators.class_scores import to_logits

_LEAST_EVIDENCE = 3.0  # standard errors


class FlickerChoice(BaseEstimator):
    """Gives each class the score at its own frequency, from a table with a column for each frequency.

    Args:
        columns: The column of each class, with -1 for one that has no flicker. With None, a class takes the column
            in which it stands out most on the training side, if it does in any.
    """

    def __init__(self, columns: tuple[int, ...] | None = None) -> None:
        self.columns = columns

    def fit(self, table: np.ndarray, labels: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        self.classes_, numbers = np.unique(labels, return_inverse=True)
        if self.columns is None:
            self.columns_ = np.array([_standing_out(table, labels == label) for label in self.classes_])
        else:
            self.columns_ = np.array(self.columns)[self.classes_]
        weights = np.ones(len(labels)) if sample_weight is None else sample_weight
        self.matrix_, self.offset_ = to_logits(self._scores(table), numbers, weights)
        return self

    def _scores(self, table: np.ndarray) -> np.ndarray:
        return table[:, self.columns_].astype(float) * (self.columns_ >= 0)

    def decision_function(self, table: np.ndarray) -> np.ndarray:
        return self._scores(table) @ self.matrix_ + self.offset_

    def predict(self, table: np.ndarray) -> np.ndarray:
        return self.classes_[self.decision_function(table).argmax(axis=1)]


def _standing_out(table: np.ndarray, own: np.ndarray) -> int:
    error = table.std(axis=0) * np.sqrt(1 / own.sum() + 1 / np.sum(~own)) + 1e-12
    evidence = (table[own].mean(axis=0) - table[~own].mean(axis=0)) / error
    return int(evidence.argmax()) if evidence.max() > min(_LEAST_EVIDENCE, 0.5 * np.sqrt(len(table))) else -1
