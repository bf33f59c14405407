"""The z-score that is learned from the training side."""

from dataclasses import dataclass

import numpy as np

from eeglight.data.readers import Reader
from eeglight.data.windows import Windows
from eeglight.signals.input_spec import Features

_MOST_WINDOWS = 8192
_WINDOWS_PER_BLOCK = 64


@dataclass(frozen=True)
class Scaler:
    """`mean` and `std` broadcast against one window's input."""

    mean: np.ndarray
    std: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        scaled = inputs - self.mean
        scaled /= self.std
        return scaled


def fit_scaler(read: Reader, train: Windows, kind: str | None, features: Features | None) -> Scaler:
    """Learn from up to 8,192 evenly spaced training windows."""
    if kind is None:
        return Scaler(np.zeros((), np.float32), np.ones((), np.float32))
    sample = train[:: -(-len(train) // _MOST_WINDOWS)]
    mean, square = np.zeros(()), np.zeros(())
    for first in range(0, len(sample), _WINDOWS_PER_BLOCK):
        block = read(sample[first : first + _WINDOWS_PER_BLOCK]).astype(np.float64)
        mean, square = mean + block.sum(axis=0) / len(sample), square + (block**2).sum(axis=0) / len(sample)
    if not features:
        axes = (0, 1) if kind == "global" else 1
        mean, square = mean.mean(axis=axes, keepdims=True), square.mean(axis=axes, keepdims=True)
    std = np.sqrt(np.maximum(square - mean**2, 0))
    std[std <= 1e-6 * np.abs(mean) + 1e-12] = 1  # flat
    if features and features.unscaled:
        mean[..., -features.unscaled :], std[..., -features.unscaled :] = 0, 1
    return Scaler(mean.astype(np.float32), std.astype(np.float32))
