"""The SVM of Soccol 2022, sections 2.4 and 3.2.2, and a random forest on the same features."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC, SVR, LinearSVC

from eeglight.core.errors import require
from eeglight.models.base import Classical, register_model
from eeglight.models.estimators.forward_selection import select_forward
from eeglight.models.frames import features_by_frame
from eeglight.signals.input_spec import InputSpec

_LANDMARKS = 512


@register_model("frame_svm")
def frame_svm(
    signal: InputSpec,
    *,
    c: float = 1.0,
    select: bool = False,
    max_features: int = 30,
    max_rows: int = 10000,
    frame_s: float = 2.0,
    log: bool = False,
) -> Classical:
    """A radial-basis SVM on eleven features of each channel, with optional forward selection.

    Args:
        select: Choose features one by one, on inner folds of the training side.
        max_features: The selection ends at this many features.
        max_rows: The selection draws at most this many windows. Above it, the SVM approximates its kernel.
    """
    require(c > 0, f"model.c={c} must be above 0.")
    require(max_features >= 1, f"model.max_features={max_features} must be 1 or more.")
    require(max_rows >= _LANDMARKS, f"model.max_rows={max_rows} must be {_LANDMARKS} or more.")
    estimator = SelectingSvm(c, max_features if select else None, max_rows)
    return Classical(features_by_frame(signal, frame_s, log, averaged=True), estimator)


@register_model("frame_forest")
def frame_forest(
    signal: InputSpec, *, trees: int = 200, max_rows: int = 10000, frame_s: float = 2.0, log: bool = False
) -> Classical:
    """A random forest on eleven features of each channel. The report ranks their importance.

    Args:
        trees: The number of trees.
        max_rows: Each tree draws at most this many windows.
    """
    require(trees >= 1, f"model.trees={trees} must be 1 or more.")
    require(max_rows >= 2, f"model.max_rows={max_rows} must be 2 or more.")
    return Classical(features_by_frame(signal, frame_s, log, averaged=True), CappedForest(trees, max_rows))


class SelectingSvm(ClassifierMixin, BaseEstimator):
    """An SVM that can select its features.

    It is exact up to `max_rows` rows. With more, it uses Nystroem's approximation, because the cost of the exact SVM
    grows with the square of the rows.

    Attributes:
        columns_: The columns in use.
        order_, accuracies_: All that forward selection added, and its held-out accuracy after each.
    """

    def __init__(
        self, c: float = 1.0, max_features: int | None = None, max_rows: int = 10000, random_state: int = 0
    ) -> None:
        self.c, self.max_features, self.max_rows, self.random_state = c, max_features, max_rows, random_state

    def fit(self, table: np.ndarray, labels: np.ndarray, groups: np.ndarray | None = None) -> Self:
        self.columns_ = list(range(table.shape[1]))
        if self.max_features:
            groups = np.arange(len(table)) if groups is None else groups
            rng = np.random.default_rng(self.random_state)
            self.order_, self.accuracies_ = select_forward(table, labels, groups, self.max_features, self.max_rows, rng)
            self.columns_ = self.order_[: np.argmax(self.accuracies_) + 1]
        table = table[:, self.columns_]
        gamma = 1 / (table.shape[1] * (float(table.var()) or 1))
        self.svm_ = SVC(C=self.c, gamma=gamma)
        if len(table) > self.max_rows:
            self.svm_ = make_pipeline(
                Nystroem(gamma=gamma, n_components=_LANDMARKS, random_state=self.random_state),
                LinearSVC(C=self.c, dual=False, tol=1e-3),
            )
        self.classes_ = self.svm_.fit(table, labels).classes_
        return self

    def decision_function(self, table: np.ndarray) -> np.ndarray:
        return self.svm_.decision_function(table[:, self.columns_])

    def predict(self, table: np.ndarray) -> np.ndarray:
        return self.svm_.predict(table[:, self.columns_])

    def as_regressor(self) -> "CappedSvr":
        require(
            not self.max_features, "model.select=true chooses features by accuracy. Set it to false for regression."
        )
        return CappedSvr(self.c, self.max_rows)


class CappedSvr(RegressorMixin, BaseEstimator):
    """Support vector regression. With more than `max_rows` rows, it is ridge regression on Nystroem's approximation."""

    def __init__(self, c: float = 1.0, max_rows: int = 10000, random_state: int = 0) -> None:
        self.c, self.max_rows, self.random_state = c, max_rows, random_state

    def fit(self, table: np.ndarray, targets: np.ndarray) -> Self:
        gamma = 1 / (table.shape[1] * (float(table.var()) or 1))
        self.svm_ = SVR(C=self.c, gamma=gamma)
        if len(table) > self.max_rows:
            landmarks = Nystroem(gamma=gamma, n_components=_LANDMARKS, random_state=self.random_state)
            self.svm_ = make_pipeline(landmarks, Ridge(alpha=1 / self.c))
        self.svm_.fit(table, targets)
        return self

    def predict(self, table: np.ndarray) -> np.ndarray:
        return self.svm_.predict(table)


class CappedForest(ClassifierMixin, BaseEstimator):
    """Each tree grows on a draw of at most `max_rows` rows, which bounds its time and its size on disk."""

    def __init__(self, trees: int = 200, max_rows: int = 10000, random_state: int = 0) -> None:
        self.trees, self.max_rows, self.random_state = trees, max_rows, random_state

    def fit(self, table: np.ndarray, labels: np.ndarray) -> Self:
        rows = min(self.max_rows, len(table))
        # Leaves of several rows give probabilities short of 0 and 1.
        forest = RandomForestClassifier(
            self.trees, max_samples=rows, min_samples_leaf=3, random_state=self.random_state
        )
        self.forest_ = forest.fit(table, labels)
        self.classes_, self.feature_importances_ = forest.classes_, forest.feature_importances_
        return self

    def predict_proba(self, table: np.ndarray) -> np.ndarray:
        return self.forest_.predict_proba(table)

    def predict(self, table: np.ndarray) -> np.ndarray:
        return self.forest_.predict(table)

    def as_regressor(self) -> "CappedForestRegressor":
        return CappedForestRegressor(self.trees, self.max_rows)


class CappedForestRegressor(RegressorMixin, BaseEstimator):
    def __init__(self, trees: int = 200, max_rows: int = 10000, random_state: int = 0) -> None:
        self.trees, self.max_rows, self.random_state = trees, max_rows, random_state

    def fit(self, table: np.ndarray, targets: np.ndarray) -> Self:
        rows = min(self.max_rows, len(table))
        self.forest_ = RandomForestRegressor(
            self.trees, max_samples=rows, max_features="sqrt", min_samples_leaf=3, random_state=self.random_state
        ).fit(table, targets)
        return self

    def predict(self, table: np.ndarray) -> np.ndarray:
        return self.forest_.predict(table)
