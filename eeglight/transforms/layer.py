"""Fitted transforms as a layer of a network."""

import torch
from torch import Tensor, nn

from eeglight.transforms.input_path import InputPath


class TransformLayer(nn.Module):
    """Applies the transforms of a path with no features to `(batch, channels, samples)`, and lets gradients pass."""

    def __init__(self, path: InputPath) -> None:
        super().__init__()
        self._steps = path.steps
        # A step with no torch form raises its error now.
        self(torch.zeros(1, path.signal.n_channels, path.signal.samples))

    def forward(self, windows: Tensor) -> Tensor:
        for step in self._steps:
            windows = step.transform_tensor(windows)
        return windows
