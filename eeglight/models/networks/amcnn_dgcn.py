"""AMCNN-DGCN: Wang et al. 2021, "Linking attention-based multiscale CNN with dynamical GCN for driving fatigue
detection". It follows the outline in the abstract; every size, and the form of the attention, is our choice.
"""

import torch
from torch import Tensor, nn

from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings, check_window
from eeglight.models.kernels.power import STRIDES_PER_POOL, PooledFilters, kernel_lengths
from eeglight.models.layers.chebyshev import DynamicalGraphConv
from eeglight.signals.input_spec import InputSpec


@register_model("amcnn_dgcn")
class AMCNNDGCN(nn.Module):
    """Multi-scale temporal filters weighed by attention, then a convolution over a learned graph of the channels.

    Args:
        filters: Temporal kernels of each of the three lengths.
        width: Features of a channel after the graph convolution.
    """

    cam_layer = "scales.2"

    def __init__(self, signal: InputSpec, *, filters: int = 16, width: int = 32, dropout: float = 0.5) -> None:
        super().__init__()
        check_settings(dropout, filters=filters, width=width)
        kernels = kernel_lengths(signal.sfreq)
        pool, maps = STRIDES_PER_POOL * max(kernels[-1] // 2, 1), len(kernels) * filters
        check_window(signal, kernels[0] + pool - 1, "AMCNN-DGCN")
        self.scales = nn.ModuleList(PooledFilters(filters, kernel, pool, "relu") for kernel in kernels)
        self.norm = nn.BatchNorm1d(maps)
        squeezed = max(maps // 4, 2)
        self.attend = nn.Sequential(nn.Linear(maps, squeezed), nn.ReLU(), nn.Linear(squeezed, maps), nn.Sigmoid())
        self.convolve = DynamicalGraphConv(signal.n_channels, maps, width, order=2)
        self.embed = nn.Sequential(nn.ReLU(), nn.Flatten())
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(signal.n_channels * width, signal.n_classes))

    def forward(self, windows: Tensor) -> Tensor:
        return self.classify(self._embedding(windows))

    def views(self, windows: Tensor) -> dict[str, View]:
        return {
            "embedding": View("embedding", self._embedding(windows)),
            "adjacency": View("graph", self.convolve.adjacency().expand(len(windows), -1, -1)),
        }

    def _embedding(self, windows: Tensor) -> Tensor:
        amplitudes = self.norm(torch.cat([scale(windows).mean(3) for scale in self.scales], dim=1))
        weighed = amplitudes * self.attend(amplitudes.mean(2))[:, :, None]
        return self.embed(self.convolve(weighed.mT))
