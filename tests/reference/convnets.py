"""The convolutional baselines in stock layers, in the papers' order, for parity tests and timings.

Sizes are in samples, and default to the published ones for 128 Hz. Each network loads the state dict of its namesake.
"""

from collections import OrderedDict

from torch import Tensor, nn


class _Plain(nn.Module):
    def __init__(
        self, filters: dict[str, nn.Module], body: list[nn.Module], dropout: float, width: int, classes: int
    ) -> None:
        super().__init__()
        self.filters = nn.Sequential(OrderedDict(filters))
        self.body = nn.Sequential(*body)
        self.dropout = nn.Dropout(dropout)
        self.classifier = nn.Linear(width, classes)

    def forward(self, windows: Tensor) -> Tensor:
        maps = self.body(self.filters(windows[:, None])[:, :, 0])
        return self.classifier(self.dropout(maps).flatten(1))


def eegnet(
    channels: int,
    samples: int,
    classes: int,
    *,
    filters: int = 8,
    depth: int = 2,
    taps: int = 64,
    pools: tuple[int, int] = (4, 8),
    dropout: float = 0.25,
) -> nn.Module:
    maps = filters * depth
    first = {
        "pad": nn.ZeroPad1d(((taps - 1) // 2, taps // 2)),
        "temporal": nn.Conv2d(1, filters, (1, taps), bias=False),
        "norm": nn.BatchNorm2d(filters),
        "spatial": nn.Conv2d(filters, maps, (channels, 1), groups=filters, bias=False),
    }
    separable = OrderedDict(
        pad=nn.ZeroPad1d((7, 8)),
        depthwise=nn.Conv1d(maps, maps, 16, groups=maps, bias=False),
        pointwise=nn.Conv1d(maps, maps, 1, bias=False),
    )
    body = [nn.BatchNorm1d(maps), nn.ELU(), nn.AvgPool1d(pools[0]), nn.Dropout(dropout)]
    body += [nn.Sequential(separable), nn.BatchNorm1d(maps), nn.ELU(), nn.AvgPool1d(pools[1])]
    return _Plain(first, body, dropout, maps * (samples // pools[0] // pools[1]), classes)


def shallow_convnet(
    channels: int,
    samples: int,
    classes: int,
    *,
    filters: int = 40,
    taps: int = 13,
    pool: int = 35,
    stride: int = 7,
    dropout: float = 0.5,
) -> nn.Module:
    body = [nn.BatchNorm1d(filters), _Square(), nn.AvgPool1d(pool, stride), _Log()]
    steps = (samples - taps + 1 - pool) // stride + 1
    return _Plain(_temporal_then_spatial(channels, filters, taps), body, dropout, filters * steps, classes)


def deep_convnet(
    channels: int, samples: int, classes: int, *, filters: int = 25, taps: int = 5, pool: int = 2, dropout: float = 0.5
) -> nn.Module:
    body: list[nn.Module] = []
    for maps in (filters, 2 * filters, 4 * filters, 8 * filters):
        if body:
            body += [nn.Dropout(dropout), nn.Conv1d(maps // 2, maps, taps, bias=False)]
        body += [nn.BatchNorm1d(maps), nn.ELU(), nn.MaxPool1d(pool)]
        samples = (samples - taps + 1) // pool
    return _Plain(_temporal_then_spatial(channels, filters, taps), body, 0, 8 * filters * samples, classes)


def _temporal_then_spatial(channels: int, filters: int, taps: int) -> dict[str, nn.Module]:
    return {
        "temporal": nn.Conv2d(1, filters, (1, taps), bias=False),
        "spatial": nn.Conv2d(filters, filters, (channels, 1), bias=False),
    }


class _Square(nn.Module):
    def forward(self, maps: Tensor) -> Tensor:
        return maps * maps


class _Log(nn.Module):
    def forward(self, maps: Tensor) -> Tensor:
        return maps.clamp_min(1e-6).log()
