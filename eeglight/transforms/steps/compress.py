"""Compression of large amplitudes."""

from typing import TYPE_CHECKING

import numpy as np

from eeglight.core.errors import require
from eeglight.signals.input_spec import InputSpec
from eeglight.transforms.base import Transform, register_transform

if TYPE_CHECKING:
    from torch import Tensor


@register_transform("compress")
class Compress(Transform):
    """Keep ordinary amplitudes as they are, and shrink large ones to their logarithm: `asinh(signal / knee_uv)`.

    One artefact of a millivolt then no longer outweighs the rest of its batch. Unlike a z-score of each window, it
    still lets a model see how large the signal is.

    Args:
        knee_uv: The amplitude in microvolts at which the compression sets in.
    """

    def __init__(self, signal: InputSpec, *, knee_uv: float = 40.0) -> None:
        super().__init__(signal)
        require(knee_uv > 0, f"The knee_uv of compress is {knee_uv}. It must be above 0 microvolts.")
        self.knee_uv = knee_uv

    def fit_reader(self, *_: object) -> None:
        """There is nothing to learn, so no window is read."""

    def transform(self, windows: np.ndarray) -> np.ndarray:
        return np.arcsinh(windows / np.float32(self.knee_uv))

    def transform_tensor(self, windows: "Tensor") -> "Tensor":
        return (windows / self.knee_uv).asinh()
