"""The linear model that ends most classical families. It chooses its own penalty, on held-out groups."""

from collections.abc import Callable
from functools import cache
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from sklearn.base import BaseEstimator

from eeglight.models.estimators.class_scores import sharpness, to_logits

_PENALTIES = 10.0 ** np.arange(-2.5, 3, 0.75)  # in units of the mean eigenvalue of the features' scatter matrix
_FOLDS = 4
_CLIP = 4.0  # standard deviations: an artefact must not decide a least-squares fit


class EitherObjective(BaseEstimator):
    """An estimator of classes, which can also be told to predict numbers."""

    is_regression = False

    def as_regressor(self) -> Self:
        self.is_regression = True
        return self


class GroupedRidge(EitherObjective):
    """Ridge regression on numbers, or on class indicators, which is shrinkage LDA.

    scikit-learn's own choices of shrinkage take windows to be independent, and those of one person are not.
    Subclasses turn their input into a table first, in `_learn` and `_table`.

    Attributes:
        coef_, intercept_: From the standardised table to logits, or to the target.
    """

    standardises = True

    def _learn(self, inputs: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        """Fit whatever `_table` needs."""

    def _table(self, inputs: np.ndarray) -> np.ndarray:
        return inputs.reshape(len(inputs), -1)

    def fit(
        self,
        inputs: np.ndarray,
        targets: np.ndarray,
        sample_weight: np.ndarray | None = None,
        groups: np.ndarray | None = None,
    ) -> Self:
        weights = np.ones(len(targets)) if sample_weight is None else sample_weight / sample_weight.mean()
        if self.is_regression:
            wanted = targets.reshape(-1, 1).astype(float)
        else:
            self.classes_ = np.unique(targets)
            wanted = (targets[:, None] == self.classes_).astype(float)
        self._learn(inputs, targets, weights)
        table = self._table(inputs)
        self.mean_, spread = table.mean(axis=0, dtype=float), table.std(axis=0, dtype=float)
        spread = spread if self.standardises else np.full_like(spread, np.sqrt(np.mean(spread**2)))
        self.spread_ = np.where(spread > 1e-6 * np.abs(self.mean_) + 1e-9, spread, np.inf)

        centre = np.average(wanted, axis=0, weights=weights)
        system = _System(self._standardised(table), wanted - centre, weights)
        held_out = system.held_out(held_out_folds(targets, groups, self.is_regression))
        best = _descend(lambda step: ((held_out(step) - (wanted - centre)) ** 2).sum(axis=-1) @ weights)
        self.penalty_ = float(_PENALTIES[best] * system.unit)
        self.coef_, self.intercept_ = system.solve(self.penalty_)
        if self.is_regression:
            self.intercept_ = self.intercept_ + centre
        elif len(centre) > 2:  # least squares alone hides a class that lies between two others
            matrix, offset = to_logits(held_out(best), wanted.argmax(axis=1), weights)
            self.coef_, self.intercept_ = self.coef_ @ matrix, self.intercept_ @ matrix + offset
        else:
            prior = np.log(centre)
            scale = sharpness(held_out(best) / centre, wanted.argmax(axis=1), weights, prior) / centre
            self.coef_, self.intercept_ = self.coef_ * scale, self.intercept_ * scale + prior
        return self

    def decision_function(self, inputs: np.ndarray) -> np.ndarray:
        return self._standardised(self._table(inputs)) @ self.coef_ + self.intercept_

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        outputs = self.decision_function(inputs)
        return self.classes_[outputs.argmax(axis=1)] if hasattr(self, "classes_") else outputs[:, 0]

    def _standardised(self, table: np.ndarray) -> np.ndarray:
        values = (table - self.mean_) / self.spread_
        return values.clip(-_CLIP, _CLIP) if self.standardises else values


def held_out_folds(
    targets: np.ndarray, groups: np.ndarray | None, is_regression: bool = False, count: int = _FOLDS
) -> np.ndarray:
    """Return a fold for each row.

    Whole groups are assigned to the folds in turn, in the order of their targets. With too few groups, the folds are
    blocks of time.
    """
    if groups is not None:
        _, group = np.unique(groups, return_inverse=True)
        order = np.argsort(np.bincount(group, targets) / np.bincount(group), kind="stable")
        folds = (np.argsort(order) % count)[group]
        kinds = 1 if is_regression else len(np.unique(targets))
        if len(order) > 1 and all(len(np.unique(targets[folds != fold])) >= min(kinds, 2) for fold in range(count)):
            return folds
    folds, strata = np.empty(len(targets), int), np.zeros(len(targets)) if is_regression else targets
    for rows in (np.flatnonzero(strata == stratum) for stratum in np.unique(strata)):
        folds[rows] = np.arange(len(rows)) * count // len(rows)
    return folds


class _System:
    """Weighted ridge equations, over the rows or over the columns, whichever are fewer."""

    def __init__(self, table: np.ndarray, wanted: np.ndarray, weights: np.ndarray) -> None:
        self.unit = float(np.sum(table**2)) / min(table.shape) or 1.0
        # A constant column so large that no penalty reaches it is the intercept.
        self._constant = np.sqrt(100 * _PENALTIES[-1] * self.unit / len(table))
        self._root = np.sqrt(weights)[:, None]
        self._x = np.hstack([table, np.full((len(table), 1), self._constant)]) * self._root
        self._y, self._by_rows = wanted * self._root, len(table) <= table.shape[1]
        self._gram = self._x @ self._x.T if self._by_rows else self._x.T @ self._x

    def held_out(self, folds: np.ndarray) -> Callable[[int], np.ndarray]:
        """Return a function from a step of the penalties to each row's prediction from the other folds."""
        x, y, parts = self._x, self._y, []
        for out in (folds == fold for fold in np.unique(folds) if np.ptp(folds)):
            if self._by_rows:
                parts.append((out, self._gram[np.ix_(~out, ~out)], y[~out], self._gram[np.ix_(out, ~out)]))
            else:
                parts.append((out, self._gram - x[out].T @ x[out], x.T @ (y * ~out[:, None]), x[out]))

        @cache
        def predict(step: int) -> np.ndarray:
            predicted = np.zeros(y.shape)
            for out, gram, right, onto in parts:
                predicted[out] = onto @ _solution(gram, right, _PENALTIES[step] * self.unit)
            return predicted / self._root

        return predict

    def solve(self, penalty: float) -> tuple[np.ndarray, np.ndarray]:
        solved = _solution(self._gram, self._y if self._by_rows else self._x.T @ self._y, penalty)
        coefficients = self._x.T @ solved if self._by_rows else solved
        return coefficients[:-1], coefficients[-1] * self._constant


def _descend(error: Callable[[int], float]) -> int:
    """Walk downhill from the middle of the penalties. Each costs a factorisation, and the error has one valley."""
    best = len(_PENALTIES) // 2
    for direction in (-1, 1):
        while 0 <= best + direction < len(_PENALTIES) and error(best + direction) < error(best):
            best += direction
    return best


def _solution(gram: np.ndarray, right: np.ndarray, penalty: float) -> np.ndarray:
    loaded = gram.copy()
    loaded.flat[:: len(gram) + 1] += penalty
    return cho_solve(cho_factor(loaded.T, True, overwrite_a=True, check_finite=False), right, check_finite=False)
