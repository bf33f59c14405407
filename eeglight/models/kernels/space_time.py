"""The linear first stage of the convolutional baselines: filters over time and over channels.

Filtering every channel over time and then mixing the channels builds a huge intermediate. Both steps are linear, so
these layers reorder or merge them. Parameters live in stock layers, whose `forward` is never called, so state dicts
are interchangeable with those of the plain networks.
"""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eeglight.models.kernels.fft_filters import at_least_single, filter_each, filtered_moments


class DepthwiseFilters(nn.Module):
    """EEGNet's first stage: temporal filters with same padding, batch norm, then `depth` spatial filters for each."""

    def __init__(self, channels: int, filters: int, depth: int, taps: int) -> None:
        super().__init__()
        self.depth, self.padding = depth, same_padding(taps)
        self.temporal = nn.Conv2d(1, filters, (1, taps), bias=False)
        self.norm = nn.BatchNorm2d(filters)
        self.spatial = nn.Conv2d(filters, filters * depth, (channels, 1), groups=filters, bias=False)

    def forward(self, windows: Tensor) -> Tensor:
        temporal, spatial = self.temporal.weight.flatten(1), self.spatial.weight.flatten(1)
        # A variance taken from spectra needs full precision.
        with torch.autocast(windows.device.type, enabled=False):
            windows = at_least_single(windows)
            temporal, spatial = temporal.to(windows.dtype), spatial.to(windows.dtype)
            mean, variance = self._statistics(windows, temporal)
            scale = self.norm.weight * torch.rsqrt(variance + self.norm.eps)
            shift = (self.norm.bias - scale * mean).repeat_interleave(self.depth) * spatial.sum(1)
            scaled = (scale[:, None] * temporal).repeat_interleave(self.depth, dim=0)
            return filter_each(mix(spatial, windows), scaled, self.padding) + shift[:, None]

    def _statistics(self, windows: Tensor, temporal: Tensor) -> tuple[Tensor, Tensor]:
        """Return the mean and variance that `norm` would use, with its running statistics updated as it would."""
        norm = self.norm
        assert norm.running_mean is not None and norm.running_var is not None and norm.num_batches_tracked is not None
        if not norm.training:
            return norm.running_mean, norm.running_var
        mean, variance = filtered_moments(windows.flatten(0, 1), temporal, self.padding)
        with torch.no_grad():
            count = windows.numel()
            norm.num_batches_tracked += 1
            momentum = 1 / int(norm.num_batches_tracked) if norm.momentum is None else norm.momentum
            norm.running_mean += momentum * (mean - norm.running_mean)
            norm.running_var += momentum * (variance * count / max(count - 1, 1) - norm.running_var)
        return mean, variance


class DenseFilters(nn.Module):
    """The ConvNets' first stage: unpadded temporal filters, then spatial filters that each see all of them."""

    def __init__(self, channels: int, filters: int, taps: int) -> None:
        super().__init__()
        # No biases: the batch norm that follows would remove them.
        self.temporal = nn.Conv2d(1, filters, (1, taps), bias=False)
        self.spatial = nn.Conv2d(filters, filters, (channels, 1), bias=False)

    def forward(self, windows: Tensor) -> Tensor:
        merged = torch.einsum("mfc,fk->mck", self.spatial.weight[..., 0], self.temporal.weight.flatten(1))
        return F.conv1d(windows, merged)


def same_padding(taps: int) -> tuple[int, int]:
    return (taps - 1) // 2, taps // 2


def mix(weights: Tensor, signals: Tensor) -> Tensor:
    """Compute a pointwise convolution of `(batch, inputs, steps)` by `(outputs, inputs)`."""
    return torch.bmm(weights.expand(signals.shape[0], -1, -1), signals)
