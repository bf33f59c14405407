"""Estimators on band-passed signal `(n, bands, channels, samples)` that is locked to an event."""

from typing import Self

import numpy as np
from scipy.linalg import eigh
from sklearn.base import BaseEstimator

from eeglight.models.estimators.class_scores import to_logits
from eeglight.models.estimators.covariances import tangent_vectors, whitener
from eeglight.models.estimators.ridge import GroupedRidge, held_out_folds
from eeglight.signals.flicker import band_weights

_USUAL = 1.5
_LOADING = 0.1
_MOST_FILTERS = 16


def usual_size(signal: np.ndarray) -> np.ndarray:
    """Return the median root mean square of each channel, `(bands, channels, 1)`."""
    return np.median(np.sqrt(np.mean(signal**2, axis=-1, keepdims=True)), axis=0) + 1e-6


def tamed(signal: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return the signal in units of `usual`, with much larger channels scaled down.

    A blink is ten times as large as an evoked response.
    """
    scaled = signal / usual
    return scaled / np.maximum(np.sqrt(np.mean(scaled**2, axis=-1, keepdims=True)) / _USUAL, 1)


class SampleRidge(GroupedRidge):
    """Shrinkage LDA on the samples themselves (Blankertz et al. 2011)."""

    standardises = False

    def _learn(self, inputs: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        self.usual_ = usual_size(inputs)
        flat = tamed(inputs, self.usual_)[:, 0].swapaxes(0, 1).reshape(inputs.shape[2], -1).astype(float)
        variances, directions = np.linalg.eigh(flat @ flat.T / flat.shape[1])
        # The penalty then shrinks towards the background's own covariance between channels, which is known well.
        self.filters_ = (directions / np.sqrt(np.maximum(variances, 0) + _LOADING)).T

    def _table(self, inputs: np.ndarray) -> np.ndarray:
        return (self.filters_ @ tamed(inputs, self.usual_)[:, 0]).reshape(len(inputs), -1)


class XdawnRidge(GroupedRidge):
    """A ridge model on the covariances of each window with the classes' mean responses.

    They are taken after xDAWN filters, and mapped to tangent space.
    """

    standardises = False

    def __init__(self, filters: int = 4) -> None:
        self.filters = filters

    def _learn(self, inputs: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        from pyriemann.spatialfilters import Xdawn

        self.usual_ = usual_size(inputs)
        signal = tamed(inputs, self.usual_)[:, 0].astype(float)
        flat = signal.swapaxes(0, 1).reshape(signal.shape[1], -1)
        background = flat @ flat.T / flat.shape[1] + 1e-3 * np.eye(len(flat))
        each = max(1, min(self.filters, len(flat) // 2, _MOST_FILTERS // len(self.classes_)))
        xdawn = Xdawn(each, baseline_cov=background).fit(signal, targets)
        self.spatial_ = xdawn.filters_
        self.evoked_ = xdawn.evokeds_ / (xdawn.evokeds_.std(axis=1, keepdims=True) + 1e-9)
        self.filters_ = whitener(self._covariances(inputs), 2 * len(self.spatial_))

    def _covariances(self, inputs: np.ndarray) -> np.ndarray:
        filtered = self.spatial_ @ tamed(inputs, self.usual_)[:, 0]
        both = np.concatenate([np.broadcast_to(self.evoked_, filtered.shape), filtered], axis=1)
        return both @ both.swapaxes(1, 2) / both.shape[-1] + 0.02 * np.eye(both.shape[1])

    def _table(self, inputs: np.ndarray) -> np.ndarray:
        return tangent_vectors(self._covariances(inputs), self.filters_, 0)


class Trca(BaseEstimator):
    """Ensemble task-related component analysis over a filter bank (Nakanishi et al. 2018)."""

    def fit(
        self,
        inputs: np.ndarray,
        labels: np.ndarray,
        sample_weight: np.ndarray | None = None,
        groups: np.ndarray | None = None,
    ) -> Self:
        self.classes_, labels = np.unique(labels, return_inverse=True)
        # A trial resembles a template that it is part of, so the logits are fitted on trials that were left out.
        folds, scores = held_out_folds(labels, groups), np.zeros((len(labels), len(self.classes_)))
        for out in (folds == fold for fold in np.unique(folds)):
            scores[out] = _correlations(inputs[out], *self._templates(inputs[~out], labels[~out]))
        weights = np.ones(len(labels)) if sample_weight is None else sample_weight
        self.matrix_, self.offset_ = to_logits(scores, labels, weights)
        self.filters_, self.templates_ = self._templates(inputs, labels)
        return self

    def _templates(self, inputs: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return filters `(bands, classes, channels)`, and each class's mean `(classes, bands, channels, samples)`."""
        _, bands, channels, samples = inputs.shape
        filters = np.zeros((bands, len(self.classes_), channels))
        templates = np.zeros((len(self.classes_), bands, channels, samples), np.float32)
        for label in np.unique(labels):
            trials = inputs[labels == label].astype(float)
            templates[label] = mean = trials.mean(axis=0)
            for band, total in enumerate((trials @ trials.swapaxes(-1, -2)).mean(axis=0)):
                total += (1e-4 * np.trace(total) / channels + 1e-10) * np.eye(channels)
                filters[band, label] = eigh(mean[band] @ mean[band].T, total)[1][:, -1]
        return filters, templates

    def decision_function(self, inputs: np.ndarray) -> np.ndarray:
        return _correlations(inputs, self.filters_, self.templates_) @ self.matrix_ + self.offset_

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return self.classes_[self.decision_function(inputs).argmax(axis=1)]


def _correlations(inputs: np.ndarray, filters: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Return the correlations `(n, classes)`, after all classes' filters at once, and summed over the bands."""
    total = np.zeros((len(inputs), len(templates)))
    for band, weight in enumerate(band_weights(len(filters))):
        # With more classes than channels, the triangular factor gives the same products from fewer rows.
        spatial = np.linalg.qr(filters[band], mode="r")
        rows = [(spatial @ signal[:, band]).reshape(len(signal), -1) for signal in (inputs, templates)]
        windows, means = (row / (np.linalg.norm(row, axis=1, keepdims=True) + 1e-12) for row in rows)
        total += weight * windows @ means.T
    return total
