"""Spatial whitening."""

from typing import TYPE_CHECKING

import numpy as np

from eeglight.core.errors import require
from eeglight.signals.input_spec import InputSpec
from eeglight.transforms.base import Transform, register_transform

if TYPE_CHECKING:
    from torch import Tensor


@register_transform("whiten_channels")
class WhitenChannels(Transform):
    """Mix the channels so that they are uncorrelated on the training side, and each stays close to its original.

    This is ZCA whitening. `shrinkage` pulls the covariance towards the identity, so that a direction with no
    signal, such as the one that an average reference removes, is not amplified without limit.
    """

    def __init__(self, signal: InputSpec, *, shrinkage: float = 0.01) -> None:
        super().__init__(signal)
        require(0 < shrinkage <= 1, f"The shrinkage of whiten_channels is {shrinkage}. It must be above 0, up to 1.")
        self.shrinkage = shrinkage

    def fit(self, windows: np.ndarray, labels: np.ndarray) -> None:
        centred = windows - windows.mean(axis=-1, keepdims=True)
        covariance = (centred @ centred.swapaxes(1, 2)).mean(axis=0, dtype=np.float64) / windows.shape[-1]
        variances, axes = np.linalg.eigh(covariance)
        shrunk = (1 - self.shrinkage) * variances.clip(0) + self.shrinkage * (variances.mean() or 1)
        self.matrix_ = (axes / np.sqrt(shrunk) @ axes.T).astype(np.float32)

    def transform(self, windows: np.ndarray) -> np.ndarray:
        return self.matrix_ @ windows

    def transform_tensor(self, windows: "Tensor") -> "Tensor":
        return windows.new_tensor(self.matrix_) @ windows
