"""TS-SENet (Li et al. 2020), a temporal-spectral squeeze-and-excitation network, without its extra loss term."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from eeglight.core.errors import require
from eeglight.models.base import register_model
from eeglight.models.checks import check_settings, check_window
from eeglight.models.layers.embedded import EmbeddingClassifier
from eeglight.signals.input_spec import InputSpec

_DAUBECHIES_4 = (
    0.2303778133088965, 0.7148465705529157, 0.6308807679298589, -0.0279837694168599,
    -0.1870348117190931, 0.0308413818355608, 0.0328830116668852, -0.0105974017850690,
)  # fmt: skip
_KERNELS = (7, 7, 3, 3, 3)  # gamma, beta, alpha, theta, delta


@register_model("ts_senet")
class TsSeNet(EmbeddingClassifier):
    """Five bands, each a wavelet level beside a learned convolution, through squeeze-and-excitation blocks.

    Args:
        width: The features of each band. It must be even.
    """

    cam_layer = "residual"

    def __init__(self, signal: InputSpec, *, width: int = 32, dropout: float = 0.0) -> None:
        super().__init__()
        check_settings(dropout, width=width)
        require(width % 2 == 0, f"model.width={width} must be even: half is spectral, half temporal.")
        levels = max(4, int(math.log2(signal.sfreq)) - 3)
        check_window(signal, 2 * 2**levels, f"TS-SENet, which halves a window {levels} times,")
        self.padding = -signal.samples % 2**levels
        self.stem = nn.Sequential(
            nn.Conv1d(signal.n_channels, 4, 3, padding=1, bias=False), nn.BatchNorm1d(4), nn.ELU()
        )
        self.residual = _ResidualBlock(4, 8)
        maps = signal.n_channels + 8
        self.spectral = WaveletBands(levels)
        strides = [2**level for level in (*range(levels - 3, levels + 1), levels)]
        self.temporal = nn.ModuleList(
            nn.Sequential(nn.Conv1d(maps, maps, stride, stride, bias=False), nn.BatchNorm1d(maps), nn.ELU())
            for stride in strides
        )
        self.bands = nn.ModuleList(_band_network(2 * maps, width, kernel) for kernel in _KERNELS)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(len(_KERNELS) * width, width), nn.LayerNorm(width))
        self.classifier = nn.Linear(width, signal.n_classes)

    def embed(self, windows: Tensor) -> Tensor:
        maps = functional.pad(torch.cat([windows, self.residual(self.stem(windows))], dim=1), (0, self.padding))
        bands = [
            network(torch.cat([spectral, temporal(maps)], dim=1)).mean(-1)
            for spectral, temporal, network in zip(self.spectral(maps), self.temporal, self.bands, strict=True)
        ]
        return self.head(torch.cat(bands, dim=1))


class WaveletBands(nn.Module):
    """The last four details and the approximation of a periodic Daubechies-4 transform, fastest first."""

    filters: Tensor

    def __init__(self, levels: int) -> None:
        super().__init__()
        self.levels = levels
        low = torch.tensor(_DAUBECHIES_4)
        high = low.flip(0) * torch.tensor([1, -1] * 4)
        self.register_buffer("filters", torch.stack([low, high], dim=1), persistent=False)

    def forward(self, x: Tensor) -> list[Tensor]:
        details = []
        for _ in range(self.levels):
            wrapped = torch.cat([x[..., -3:], x, x[..., :3]], dim=-1)
            x, detail = (wrapped.unfold(-1, 8, 2) @ self.filters).unbind(-1)
            details.append(detail)
        return [*details[-4:], x]


class _ResidualBlock(nn.Module):
    def __init__(self, maps: int, out: int) -> None:
        super().__init__()
        self.shortcut = nn.Conv1d(maps, out, 1)
        self.branch = nn.Sequential(
            nn.Conv1d(maps, out, 3, padding=1, bias=False),
            nn.BatchNorm1d(out),
            nn.ELU(),
            nn.Conv1d(out, out, 3, padding=1, bias=False),
            nn.BatchNorm1d(out),
        )

    def forward(self, x: Tensor) -> Tensor:
        return functional.elu(self.shortcut(x) + self.branch(x))


class _SqueezeExcite(nn.Module):
    def __init__(self, maps: int) -> None:
        super().__init__()
        hidden = max(1, maps // 8)
        self.gate = nn.Sequential(nn.Linear(maps, hidden), nn.ReLU(), nn.Linear(hidden, maps), nn.Sigmoid())

    def forward(self, x: Tensor) -> Tensor:
        return x * self.gate(x.mean(-1)).unsqueeze(-1)


def _band_network(maps: int, width: int, kernel: int) -> nn.Module:
    """Two groups keep the spectral and the temporal maps apart; only the gates mix them."""
    layers: list[nn.Module] = []
    for out in (2 * width, 4 * width, 2 * width, width):
        convolution = nn.Conv1d(maps, out, kernel, padding=kernel // 2, groups=2, bias=False)
        layers += [convolution, nn.BatchNorm1d(out), _SqueezeExcite(out), nn.ELU()]
        maps = out
    return nn.Sequential(*layers)
