"""Guessing labels from one nuisance and no EEG, on a run's own folds.

The windows of all folds are laid end to end, so that one pass scores every fold. A test of significance repeats that
pass for each relabelling.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eeglight.data.confounds.nuisances import Nuisance
from eeglight.data.dataset import Dataset, number
from eeglight.data.windows.cutting import Windows

LARGE = 0.4
"""A score is large if it covers this share of the way from chance to a perfect score. That is a balanced accuracy of
0.7 for two classes.
"""
_ONE_CLASS = 0.8
_MOST_WINDOWS = 300_000


class Score(NamedTuple):
    """How well the labels were guessed.

    Attributes:
        value: The balanced accuracy, or for a numeric target the share of its variance that was explained.
        chance: What a constant guess scores.
        one_class: Sensitivity plus specificity minus one, for the class that was told from the others best.
        informed: Whether the nuisance made any difference to any guess.
    """

    value: float
    chance: float
    one_class: float
    informed: bool

    def is_large(self, nuisance: Nuisance) -> bool:
        if not self.chance:  # explained variance is the square of a correlation
            return self.value >= LARGE**2
        # Among many classes, a site that holds just one of them moves the overall score little.
        singles_out = nuisance.rule == "same" and self.one_class >= _ONE_CLASS
        return singles_out or self.value >= self.chance + LARGE * (1 - self.chance) - 1e-9


class _Rows(NamedTuple):
    fold: np.ndarray
    span: np.ndarray
    start_s: np.ndarray


class Baseline:
    """Guesses labels from a nuisance, in all folds at once.

    It holds `(subject or None, windows to learn from, windows to test)` for each fold. Of a large fold, it keeps evenly
    spaced windows only.
    """

    def __init__(self, folds: Sequence[tuple[str | None, Windows, Windows]], dataset: Dataset) -> None:
        sfreq, self._is_regression = dataset.sfreq, dataset.objective == "regression"
        step = -(-sum(len(known) + len(test) for _, known, test in folds) // _MOST_WINDOWS)
        self._known = _rows([known for _, known, _ in folds], step, sfreq)
        self._test = _rows([test for *_, test in folds], step, sfreq)
        self._folds = len(folds)
        self._scope = number(subject for subject, *_ in folds)[self._test.fold]

    def scorer(self, nuisance: Nuisance) -> Callable[[np.ndarray], Score]:
        """Make a function that scores the nuisance, given each span's class number or numeric target."""
        known, test, ranks = self._known, self._test, self._ranks(nuisance)
        if nuisance.rule == "trend":
            return lambda values: self._score(values, self._follow_trend(values, *ranks))
        width = int(np.nanmax(np.concatenate(ranks))) + 1
        own, others = ((rows.fold * len(nuisance.group) + nuisance.group[rows.span]) * width for rows in (test, known))
        order = np.argsort(others + ranks[0], kind="stable")
        keys = (others + ranks[0])[order]
        low, high = np.searchsorted(keys, own), np.searchsorted(keys, own + width)
        if nuisance.rule == "near":
            place = np.searchsorted(keys, own + ranks[1])
            low, high = np.maximum(low, place - 1), np.minimum(high, place + 1)

        def score(values: np.ndarray) -> Score:
            totals = np.cumsum(self._votes(values)[order], axis=0)
            totals = np.concatenate([np.zeros_like(totals[:1]), totals])
            return self._score(values, (totals[high] - totals[low]) / np.maximum(high - low, 1)[:, None])

        return score

    def _ranks(self, nuisance: Nuisance) -> list[np.ndarray]:
        """Return the rank of each known and each test row's position.

        Ranks keep one odd value from setting the trend.
        """
        rows = (self._known, self._test)
        if nuisance.position is None:
            return [np.zeros(len(each.span)) for each in rows]
        places = [nuisance.position[each.span] + each.start_s * nuisance.is_onset for each in rows]
        every = np.sort(np.concatenate(places))
        return [
            np.where(np.isnan(own), np.nan, np.searchsorted(every, own) + np.searchsorted(every, own, "right"))
            for own in places
        ]

    def _votes(self, values: np.ndarray) -> np.ndarray:
        """Return the votes `(known rows, classes)`, in which each class of a fold has the same weight.

        For a numeric target, return the target minus the mean of its fold.
        """
        fold, known = self._known.fold, values[self._known.span]
        if self._is_regression:
            return (known - self._fold_means(known)[fold])[:, None]
        cell = fold * (values.max() + 1) + known
        return np.eye(values.max() + 1)[known] * (np.bincount(fold)[fold] / np.bincount(cell)[cell])[:, None]

    def _follow_trend(self, values: np.ndarray, known: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Vote for the class whose mean position is nearest, or fit a straight line to a numeric target."""
        fold, given = self._known.fold, np.isfinite(known)
        if self._is_regression:
            centre = self._fold_means(known)
            across, up = np.nan_to_num(known - centre[fold]), self._votes(values)[:, 0]
            slope = self._fold_means(across * up) / np.maximum(self._fold_means(across**2), 1e-12)
            return np.nan_to_num(slope[self._test.fold] * (test - centre[self._test.fold]))[:, None]
        classes = values.max() + 1
        cell = (fold * classes + values[self._known.span])[given]
        totals, counts = (np.bincount(cell, weights, self._folds * classes) for weights in (known[given], None))
        centres = (totals / np.where(counts, counts, np.nan)).reshape(-1, classes)
        return np.nan_to_num(-np.abs(test[:, None] - centres[self._test.fold]), nan=-1e18)

    def _fold_means(self, values: np.ndarray) -> np.ndarray:
        fold = self._known.fold[given := np.isfinite(values)]
        return np.bincount(fold, values[given], self._folds) / np.maximum(np.bincount(fold, None, self._folds), 1)

    def _score(self, values: np.ndarray, votes: np.ndarray) -> Score:
        true, scope = values[self._test.span], self._scope
        if self._is_regression:
            true = true - self._fold_means(values[self._known.span])[self._test.fold]
            errors, spread = np.bincount(scope, (true - votes[:, 0]) ** 2), np.bincount(scope, true**2)
            varies = spread > 1e-12 * spread.max()
            explained = float(np.mean(1 - errors[varies] / spread[varies])) if varies.any() else 0.0
            return Score(explained, 0.0, 0.0, bool(np.abs(votes).max() > 1e-6 * np.abs(true).max()))
        classes = votes.shape[1]
        cell, size = scope * classes + true, (scope.max() + 1) * classes
        counts = np.bincount(cell, None, size).reshape(-1, classes)
        occurs = counts > 0
        votes = np.where(occurs[scope], votes, -np.inf)
        best = votes >= votes.max(axis=1, keepdims=True) - 1e-6
        shares = best / best.sum(axis=1, keepdims=True)  # classes that tie share the guess
        guessed = np.stack([np.bincount(cell, share, size) for share in shares.T], axis=-1)
        confusion = guessed.reshape(-1, classes, classes) / np.maximum(counts, 1)[..., None]
        recall, present = np.diagonal(confusion, axis1=1, axis2=2), occurs.sum(axis=1)
        false_alarms = (confusion.sum(axis=1) - recall) / np.maximum(present - 1, 1)[:, None]
        return Score(
            value=float(np.mean(recall.sum(axis=1) / present)),
            chance=float(np.mean(1 / present)),
            one_class=float(np.mean(recall - false_alarms, axis=0).max()),
            informed=bool((best != occurs[scope]).any()),
        )


def _rows(sides: Sequence[Windows], step: int, sfreq: float) -> _Rows:
    kept = []
    for windows in (side.scored() for side in sides):
        rows = [np.flatnonzero(windows.label == label) for label in np.unique(windows.label)]
        kept.append(windows[np.concatenate([own[:: max(min(step, len(own) // 50), 1)] for own in rows])])
    return _Rows(
        np.repeat(np.arange(len(kept)), list(map(len, kept))),
        np.concatenate([windows.span for windows in kept]),
        np.concatenate([windows.start for windows in kept]) / sfreq,
    )
