"""Untuned pyRiemann and scikit-learn pipelines on the folds of an experiment: `textbook.py EXPERIMENT DATA`."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import subspace_angles
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eeglight.config.loading import load_config
from eeglight.data.splitting.splits import Splits
from eeglight.data.windows.cutting import cut
from eeglight.data.windows.readers import SignalReader
from eeglight.signals.descriptors import describe
from eeglight.signals.flicker import named_frequency
from eeglight.signals.spectra import log_band_powers
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner

EXPERIMENT, DATA = map(Path, sys.argv[1:3])


@cache
def filtered(low: float, high: float) -> tuple[Splits, np.ndarray]:
    """Whole recordings are filtered, and then cut."""
    config = load_config(EXPERIMENT, {"preprocess.highpass": low, "preprocess.lowpass": high})
    splits = Planner(DATA, InProcess()).plan(config).splits
    return splits, SignalReader(splits.dataset)(cut(splits.dataset, config.window)).astype(float)


def logistic(c: float = 1.0) -> LogisticRegression:
    return LogisticRegression(C=c, class_weight="balanced", max_iter=500)


def tangent(bands: list[tuple[float, float]], c: float) -> tuple[np.ndarray, Callable[[], Any]]:
    def of_band(band: int) -> Any:
        return make_pipeline(FunctionTransformer(lambda matrices: matrices[:, band]), TangentSpace("logeuclid"))

    matrices = np.stack([Covariances("oas").transform(filtered(*band)[1]) for band in bands], axis=1)
    return matrices, lambda: make_pipeline(make_union(*map(of_band, range(len(bands)))), logistic(c))


def correlations(windows: np.ndarray, sfreq: float, hz: float) -> np.ndarray:
    phases = 2 * np.pi * np.outer(np.arange(windows.shape[-1]) / sfreq, [hz, 2 * hz])
    waves = np.hstack([np.sin(phases), np.cos(phases)])
    return np.cos([subspace_angles(window.T, waves).min() for window in windows])


def pipelines() -> Iterator[tuple[str, np.ndarray, Callable[[], Any]]]:
    """Each one's name, its input for every window, and how to make it."""
    splits, windows = filtered(0.5, 45)
    sfreq, classes = splits.dataset.sfreq, splits.dataset.classes
    powers = log_band_powers(windows, sfreq, segment_s=2)
    shares = np.exp(powers) / np.exp(powers).sum(axis=-1, keepdims=True)
    table = np.concatenate([powers, shares, describe(windows, sfreq)], axis=-1).reshape(len(windows), -1)
    yield "features, logistic", table, lambda: make_pipeline(StandardScaler(), logistic(0.01))
    if windows.shape[1] > 1:
        yield "tangent space, 8-30 Hz", *tangent([(8, 30)], 1.0)
        yield "tangent space, six bands", *tangent(list(pairwise((1, 4, 8, 13, 20, 30, 45))), 0.05)
    if windows.shape[-1] <= sfreq:
        xdawn, even = XdawnCovariances(2, estimator="oas"), np.full(len(classes), 1 / len(classes))
        yield "xDAWN, tangent space", filtered(1, 24)[1], lambda: make_pipeline(xdawn, TangentSpace(), logistic())
        samples = filtered(1, 16)[1][..., ::3].reshape(len(windows), -1)
        yield "samples, LDA", samples, lambda: LinearDiscriminantAnalysis("lsqr", "auto", even)
    if frequencies := [hz for name in classes if (hz := named_frequency(name))]:
        table = np.stack([correlations(filtered(8, 45)[1], sfreq, hz) for hz in frequencies], axis=1)
        yield "CCA", table, lambda: make_pipeline(StandardScaler(), logistic())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    scores = {}
    for name, inputs, make in pipelines():
        folds = []
        for sides in filtered(0.5, 45)[0].folds:
            train, test = (sides.train + sides.val).scored(), sides.test.scored()
            predicted = make().fit(inputs[train.index], train.label).predict(inputs[test.index])
            folds.append(balanced_accuracy_score(test.label, predicted))
        scores[name] = float(np.mean(folds))
    print("RESULT", json.dumps(scores))
