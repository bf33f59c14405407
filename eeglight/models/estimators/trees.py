"""Boosted trees that are quick on a wide table."""

from typing import Self

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from eeglight.models.estimators.ridge import EitherObjective

_BINS = 32


class BinnedTrees(EitherObjective):
    """Shallow trees that each see few features, so that none can single out a person.

    The features are binned here: with weights, scikit-learn's own binning takes longer than its trees.
    """

    def __init__(self, trees: int = 100, random_state: int = 0) -> None:
        self.trees, self.random_state = trees, random_state

    def fit(self, table: np.ndarray, targets: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        self.edges_ = np.quantile(table, np.arange(1, _BINS) / _BINS, axis=0).astype(np.float32)
        kind = HistGradientBoostingRegressor if self.is_regression else HistGradientBoostingClassifier
        self.trees_ = kind(
            max_iter=self.trees,
            learning_rate=min(0.3, 8 / self.trees),
            max_depth=3 if len(table) < 4000 else 5,
            min_samples_leaf=int(np.clip(len(table) // 30, 2, 20)),
            max_features=min(1.0, 1.5 / np.sqrt(table.shape[1])),
            l2_regularization=1.0,
            max_bins=_BINS,
            early_stopping=False,  # it would validate on shuffled windows
            random_state=self.random_state,
        ).fit(self._binned(table), targets, sample_weight=sample_weight)
        if not self.is_regression:
            self.classes_ = self.trees_.classes_
        return self

    def _binned(self, table: np.ndarray) -> np.ndarray:
        bins = np.zeros(table.shape, np.uint8)
        for edge in self.edges_:
            bins += table > edge
        return bins

    def decision_function(self, table: np.ndarray) -> np.ndarray:
        return self.trees_.decision_function(self._binned(table))

    def predict(self, table: np.ndarray) -> np.ndarray:
        return self.trees_.predict(self._binned(table))
