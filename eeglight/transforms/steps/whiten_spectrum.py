"""Whitening in time."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from eeglight.core.errors import require
from eeglight.signals.input_spec import InputSpec
from eeglight.transforms.base import Transform, register_transform

if TYPE_CHECKING:
    from torch import Tensor

Values = TypeVar("Values", np.ndarray, "Tensor")


@register_transform("whiten_spectrum")
class WhitenSpectrum(Transform):
    """Flatten the training side's spectrum, so that weak fast rhythms weigh as much as strong slow ones.

    Each sample is replaced by the error of predicting it from the `order` samples before it. All channels share
    one filter, so the relations between them are kept. An order of 1 is close to a first difference. The first
    `order` samples of a window have no past, and become 0.
    """

    def __init__(self, signal: InputSpec, *, order: int = 4) -> None:
        super().__init__(signal)
        require(
            1 <= order < signal.samples / 2,
            f"The order of whiten_spectrum is {order}. It must be at least 1, and below half of a window's "
            f"{signal.samples} samples.",
        )
        self.order = order

    def fit(self, windows: np.ndarray, labels: np.ndarray) -> None:
        # Every window gets the same weight, or a few with large amplitudes would decide the filter.
        rows = windows.reshape(-1, windows.shape[-1]).astype(np.float64)
        rows /= np.sqrt((rows**2).mean(axis=1, keepdims=True)) + 1e-12
        lagged = [self._lagged(rows, lag) for lag in range(self.order + 1)]
        products = np.array([[np.einsum("nt,nt->", one, other) for other in lagged] for one in lagged])
        weights = np.linalg.lstsq(products[1:, 1:], products[1:, 0], rcond=1e-10)[0]
        self.filter_ = np.append(1, -weights).astype(np.float32)

    def transform(self, windows: np.ndarray) -> np.ndarray:
        errors = np.zeros_like(windows)
        for lag, weight in enumerate(self.filter_):
            errors[..., self.order :] += weight * self._lagged(windows, lag)
        return errors

    def transform_tensor(self, windows: "Tensor") -> "Tensor":
        import torch

        lagged = [float(weight) * self._lagged(windows, lag) for lag, weight in enumerate(self.filter_)]
        return torch.nn.functional.pad(torch.stack(lagged).sum(0), (self.order, 0))

    def _lagged(self, windows: Values, lag: int) -> Values:
        return windows[..., self.order - lag : windows.shape[-1] - lag]
