"""TSception: Ding et al. 2020, in the authors' later form with a fusion layer."""

import torch
from torch import Tensor, nn

from eeglight.core.errors import listing, require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings, check_window
from eeglight.models.kernels.power import kernel_lengths
from eeglight.models.layers.convnet import BlockMean
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.regions import mirror_pairs

_TEMPORAL_POOL, _SPATIAL_POOL, _FUSION_POOL = 8, 2, 4


@register_model("tsception")
class TSception(nn.Module):
    """Multi-scale temporal kernels, then spatial kernels over the whole head and over each hemisphere.

    It uses the channels that have a mirror image on the other side, so none on the midline.

    Args:
        filters: Kernels of each temporal length and of each spatial extent.
        hidden: Units of the dense layer.
    """

    cam_layer = "scales.2"
    order: Tensor

    def __init__(self, signal: InputSpec, *, filters: int = 15, hidden: int = 32, dropout: float = 0.5) -> None:
        super().__init__()
        check_settings(dropout, filters=filters, hidden=hidden)
        pairs = mirror_pairs(signal.channels)
        require(
            pairs,
            "TSception compares the hemispheres, so it needs mirrored channels such as C3 and C4. There are none "
            f"among {listing(signal.channels)}. Choose another model.",
        )
        kernels = kernel_lengths(signal.sfreq)
        check_window(signal, _fewest_samples(kernels), "TSception, with its 0.5 s kernel and its pooling,")
        self.register_buffer("order", torch.tensor(pairs).T.flatten(), persistent=False)
        self.scales = nn.ModuleList(_block(nn.Conv2d(1, filters, (1, kernel)), _TEMPORAL_POOL) for kernel in kernels)
        self.temporal_norm = nn.BatchNorm2d(filters)
        self.extents = nn.ModuleList(
            _block(nn.Conv2d(filters, filters, (rows, 1), stride=(rows, 1)), _SPATIAL_POOL)
            for rows in (2 * len(pairs), len(pairs))
        )
        self.fuse = nn.Sequential(
            nn.BatchNorm2d(filters), _block(nn.Conv2d(filters, filters, (3, 1)), _FUSION_POOL), nn.BatchNorm2d(filters)
        )
        self.classify = nn.Sequential(
            nn.Linear(filters, hidden), nn.ReLU(), nn.Dropout(dropout), nn.Linear(hidden, signal.n_classes)
        )

    def forward(self, windows: Tensor) -> Tensor:
        return self.classify(self._embedding(windows))

    def views(self, windows: Tensor) -> dict[str, View]:
        return {"embedding": View("embedding", self._embedding(windows))}

    def _embedding(self, windows: Tensor) -> Tensor:
        left_then_right = windows[:, None, self.order]
        maps = self.temporal_norm(torch.cat([scale(left_then_right) for scale in self.scales], dim=3))
        return self.fuse(torch.cat([extent(maps) for extent in self.extents], dim=2)).mean((2, 3))


def _fewest_samples(kernels: list[int]) -> int:
    """Return the shortest window. Each scale must give a step, and together they must fill the later pools."""
    samples = max(kernels) - 1 + _TEMPORAL_POOL
    while sum((samples - kernel + 1) // _TEMPORAL_POOL for kernel in kernels) < _SPATIAL_POOL * _FUSION_POOL:
        samples += 1
    return samples


def _block(convolution: nn.Conv2d, pool: int) -> nn.Module:
    return nn.Sequential(convolution, nn.LeakyReLU(), BlockMean(pool))
