"""Dense-CNN (Saab et al. 2020), as Zhou 2025 describes it in section 4.3.2.2."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from eeglight.core.errors import require
from eeglight.models.base import register_model
from eeglight.models.checks import check_settings
from eeglight.models.layers.embedded import EmbeddingClassifier
from eeglight.signals.input_spec import InputSpec

_KERNELS = (3, 7, 15)
_LAST_MAPS = 18


@register_model("dense_cnn")
class DenseCnn(EmbeddingClassifier):
    """A linear layer that stretches the window to `length` steps, then densely connected Inception modules.

    Args:
        filters: Maps of each branch of a module.
        depth: The number of modules.
    """

    cam_layer = "inceptions"

    def __init__(
        self, signal: InputSpec, *, length: int = 512, filters: int = 16, depth: int = 4, dropout: float = 0.2
    ) -> None:
        super().__init__()
        check_settings(dropout, filters=filters, depth=depth)
        require(length >= 2**depth, f"model.length={length} is too short to be halved model.depth={depth} times.")
        self.stretch = nn.Linear(signal.samples, length, bias=False)
        # It starts as an interpolation: random weights would scramble the order that convolutions rely on.
        with torch.no_grad():
            for samples in torch.arange(signal.samples).split(256):  # a whole identity matrix could take gigabytes
                impulses = functional.one_hot(samples, signal.samples).float()
                self.stretch.weight[:, samples] = functional.interpolate(impulses[None], length, mode="linear")[0].T
        maps = [signal.n_channels, *[filters] * (depth - 1), _LAST_MAPS]
        self.inceptions = nn.Sequential(*(_Inception(maps[i], filters, maps[i + 1]) for i in range(depth)))
        self.classifier = nn.Sequential(nn.Dropout(dropout), nn.Linear(_LAST_MAPS, signal.n_classes))

    def embed(self, windows: Tensor) -> Tensor:
        return self.inceptions(self.stretch(windows)).mean(-1)


class _Inception(nn.Module):
    def __init__(self, maps: int, filters: int, out: int) -> None:
        super().__init__()
        self.branches = nn.ModuleList(nn.Conv1d(maps, filters, kernel, padding=kernel // 2) for kernel in _KERNELS)
        self.reduce = nn.Sequential(
            nn.Conv1d(maps + filters * len(_KERNELS), out, 1, bias=False),
            nn.BatchNorm1d(out),
            nn.MaxPool1d(2),
            nn.ReLU(),
        )

    def forward(self, x: Tensor) -> Tensor:
        return self.reduce(torch.cat([x, *(branch(x).relu() for branch in self.branches)], dim=1))
