"""The z-score that is learned from the training side."""

import sys
from typing import TYPE_CHECKING, Literal

import numpy as np

from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import Reader
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.transforms.base import Transform, register_transform

if TYPE_CHECKING:
    from torch import Tensor

_MOST_WINDOWS = 8192
_WINDOWS_PER_BLOCK = 64


@register_transform("scale")
class Scale(Transform):
    """Z-score each channel, or all channels together. Features are z-scored one by one.

    It learns from up to 8,192 evenly spaced training windows.

    Args:
        per: `global` gives all channels one mean and one deviation.
    """

    needs_signal = False

    def __init__(self, signal: InputSpec, *, per: Literal["channel", "global"] = "channel") -> None:
        super().__init__(signal)
        self.per = per
        self.mean_, self.std_ = np.zeros((), np.float32), np.ones((), np.float32)

    def fit_reader(self, read: Reader, train: Windows, features: Features | None) -> None:
        if features and features.kind != "numbers":
            return
        sample = train[:: -(-len(train) // _MOST_WINDOWS)]
        mean, square = np.zeros(()), np.zeros(())
        for first in range(0, len(sample), _WINDOWS_PER_BLOCK):
            block = read(sample[first : first + _WINDOWS_PER_BLOCK]).astype(np.float64)
            mean, square = mean + block.sum(axis=0) / len(sample), square + (block**2).sum(axis=0) / len(sample)
        if not features:
            axes = (0, 1) if self.per == "global" else 1
            mean, square = mean.mean(axis=axes, keepdims=True), square.mean(axis=axes, keepdims=True)
        std = np.sqrt(np.maximum(square - mean**2, 0))
        std[std <= 1e-6 * np.abs(mean) + 1e-12] = 1  # flat
        if features and features.unscaled:
            mean[..., -features.unscaled :], std[..., -features.unscaled :] = 0, 1
        self.mean_, self.std_ = mean.astype(np.float32), std.astype(np.float32)

    def transform(self, windows: np.ndarray) -> np.ndarray:
        torch = sys.modules.get("torch")  # where it is loaded, it does the same arithmetic in a third of the time
        if torch and windows.dtype == np.float32 and windows.flags.carray:
            torch.from_numpy(windows).sub_(torch.tensor(self.mean_)).div_(torch.tensor(self.std_))
            return windows
        windows -= self.mean_
        windows /= self.std_
        return windows

    def transform_tensor(self, windows: "Tensor") -> "Tensor":
        return (windows - windows.new_tensor(self.mean_)) / windows.new_tensor(self.std_)
