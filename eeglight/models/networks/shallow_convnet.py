"""ShallowConvNet (Schirrmeister et al. 2017, Hum. Brain Mapp. 38, 5391).

At 250 Hz its sizes are the published ones (kernel 25, pool 75, stride 15), and at 128 Hz those of Lawhern et al.
2018 (13, 35, 7).
"""

from typing import Literal

import torch.nn.functional as F
from torch import Tensor, nn

from eeglight.models.base import register_model
from eeglight.models.checks import check_settings
from eeglight.models.kernels.space_time import DenseFilters
from eeglight.models.layers.convnet import BlockMean, ConvNet
from eeglight.signals.input_spec import InputSpec

_STRIDES_IN_A_POOL = 5


@register_model("shallow_convnet")
class ShallowConvNet(ConvNet):
    """ShallowConvNet: the log band power of learned temporal and spatial filters.

    Args:
        filters: Temporal filters, and as many spatial ones.
        kernel_s: The length of the temporal filters.
        head: `average` classifies each map's mean over time, as class activation maps assume.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        filters: int = 40,
        kernel_s: float = 0.1,
        dropout: float = 0.5,
        head: Literal["dense", "average"] = "dense",
    ) -> None:
        check_settings(dropout, filters=filters, kernel_s=kernel_s)
        taps = max(1, min(round(kernel_s * signal.sfreq), signal.samples - 1))
        filtered = signal.samples - taps + 1
        stride = min(max(1, int(signal.sfreq * 15 / 250)), filtered)
        strides = min(_STRIDES_IN_A_POOL, filtered // stride)
        space_time = DenseFilters(signal.n_channels, filters, taps)
        body = nn.Sequential(nn.BatchNorm1d(filters), _LogPower(stride, strides))
        super().__init__(space_time, body, (filters, filtered // stride - strides + 1), signal.n_classes, head, dropout)


class _LogPower(nn.Module):
    """The log of the mean square in pools of `strides * stride` samples, `stride` apart."""

    def __init__(self, stride: int, strides: int) -> None:
        super().__init__()
        self.blocks, self.strides = BlockMean(stride), strides

    def forward(self, maps: Tensor) -> Tensor:
        # Overlapping pools are made of whole blocks, so that each sample is added once.
        power = F.avg_pool1d(self.blocks(maps * maps), self.strides, stride=1)
        return power.clamp_min(1e-6).log()
