"""LGGNet: Ding et al. 2023, "Learning from local-global-graph representations for brain-computer interface".

Equation numbers are the paper's. On a CPU the batch passes through the temporal block and the local filter in
pieces that fit the cache, with each batch norm folded into the layer after it; the result is the same.
"""

from typing import Literal

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eeglight.core.errors import InputError, require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings, check_window
from eeglight.models.kernels.linear import linear
from eeglight.models.kernels.piecewise_norm import scale_and_shift
from eeglight.models.kernels.power import STRIDES_PER_POOL, PooledFilters, kernel_lengths
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.regions import named_regions, scalp_regions

_VALUES_PER_PIECE = 2**20


@register_model("lggnet")
class LGGNet(nn.Module):
    """Multi-scale power features, filtered within scalp regions and then across them.

    Args:
        graph: How channels are grouped into regions. With `none`, each channel is its own.
        regions: Your own groups, by name, in place of `graph`. Channels in none of them reach no node.
        filters: Temporal kernels of each of the three lengths.
        pool: Samples over which power is averaged, at a stride of a quarter of that.
        width: Features of a node after the global filter.
        local_filter: Without it, the channels are the nodes.
        activation: Any other than `power` replaces the square and the logarithm.
        fusion: Whether the three scales are fused, as in equation 4.
        global_filter: Whether the regions are filtered across each other, as in equations 10 to 14.
    """

    cam_layer = "scales.2"

    def __init__(
        self,
        signal: InputSpec,
        *,
        graph: Literal["general", "frontal", "hemisphere", "none"] = "general",
        regions: dict[str, list[str]] | None = None,
        filters: int = 64,
        pool: int = 16,
        width: int = 32,
        dropout: float = 0.5,
        activation: Literal["power", "relu", "leaky_relu", "elu", "selu"] = "power",
        fusion: bool = True,
        local_filter: bool = True,
        global_filter: bool = True,
    ) -> None:
        super().__init__()
        kernels = kernel_lengths(signal.sfreq)
        check_settings(dropout, filters=filters, width=width)
        require(pool > 0 and pool % STRIDES_PER_POOL == 0, f"model.pool={pool} must be a multiple of 4, above 0.")
        check_window(signal, kernels[0] + pool - 1, f"LGGNet, with its 0.5 s kernel and model.pool={pool},")
        if not local_filter or (graph == "none" and regions is None):
            groups = {channel: [index] for index, channel in enumerate(signal.channels)}
        elif regions is None:
            try:
                groups = scalp_regions(signal.channels, graph)
            except InputError as error:
                raise InputError(f"{error} With model.graph=none, any names will do.") from None
        else:
            groups = named_regions(signal.channels, regions)
        self.nodes = tuple(groups)
        largest_tensor = signal.n_channels * signal.samples * max(filters, kernels[0])
        self.windows_per_piece = max(_VALUES_PER_PIECE // largest_tensor, 1)

        scales = [PooledFilters(filters, kernel, pool, activation) for kernel in kernels]
        steps = sum(scale.steps(signal.samples) for scale in scales)
        features = filters * (steps // 2 if fusion else steps)
        self.scales = nn.ModuleList(scales)
        self.fusion = _Fusion(filters) if fusion else None
        self.local_filter = _LocalFilter(signal.n_channels, features, groups) if local_filter else None
        self.global_filter = _GlobalFilter(len(groups), features, width) if global_filter else None
        self.embed = nn.Sequential(nn.BatchNorm1d(len(groups)), nn.Flatten())
        embedding = len(groups) * (width if global_filter else features)
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(embedding, signal.n_classes))

    def forward(self, windows: Tensor) -> Tensor:
        return self.classify(self._embedding(self._nodes(windows)))

    def views(self, windows: Tensor) -> dict[str, View]:
        """Return the embedding, the normalised adjacency (figure 6) and the positive part of the mask (figure 7)."""
        nodes = self._nodes(windows)
        views = {"embedding": View("embedding", self._embedding(nodes))}
        if self.global_filter:
            mask = self.global_filter.mask().relu().expand(len(windows), -1, -1)
            views["adjacency"] = View("graph", self.global_filter.adjacency(nodes), self.nodes)
            views["mask"] = View("graph", mask, self.nodes)
        return views

    def _embedding(self, nodes: Tensor) -> Tensor:
        return self.embed(self.global_filter(nodes) if self.global_filter else nodes)

    def _nodes(self, windows: Tensor) -> Tensor:
        """Return `(batch, nodes, features)`: equations 1 to 9."""
        # Attribution methods hook layers, and expect each to see the batch whole.
        explaining = torch.is_grad_enabled() and not self.training
        pieces = windows.split(self.windows_per_piece) if windows.is_cpu and not explaining else [windows]
        powers = [[scale(piece).permute(0, 2, 3, 1) for scale in self.scales] for piece in pieces]
        if self.fusion:
            maps, gain, offset = self.fusion(powers)
        else:
            maps = [torch.cat(scales, dim=2) for scales in powers]
            gain, offset = maps[0].new_ones(1), maps[0].new_zeros(1)
        if self.local_filter:
            return self.local_filter(maps, gain, offset)
        return torch.cat([torch.addcmul(offset, piece, gain).flatten(2) for piece in maps])


class _Fusion(nn.Module):
    """Equations 3 and 4, on maps `(windows, channels, steps, filters)` for each scale of each piece."""

    def __init__(self, filters: int) -> None:
        super().__init__()
        self.norm_in, self.norm_out = nn.BatchNorm1d(filters), nn.BatchNorm1d(filters)
        self.mix = nn.Linear(filters, filters)

    def forward(self, powers: list[list[Tensor]]) -> tuple[list[Tensor], Tensor, Tensor]:
        """Return the pieces before the last batch norm, and that norm's gain and offset."""
        gain, offset = scale_and_shift(self.norm_in, [power for scales in powers for power in scales])
        # The leaky ReLU commutes with halving, which turns the sum of two steps below into their average.
        weight, bias = self.mix.weight * gain / 2, self.mix(offset) / 2
        maps = []
        for scales in powers:
            mixed = torch.cat([F.leaky_relu(linear(power, weight, bias)) for power in scales], dim=2)
            maps.append(mixed[:, :, : mixed.shape[2] // 2 * 2].unflatten(2, (-1, 2)).sum(3))
        return maps, *scale_and_shift(self.norm_out, maps)


class _LocalFilter(nn.Module):
    """Equations 8 and 9: weigh each channel's features, then average within regions."""

    members: Tensor

    def __init__(self, channels: int, features: int, regions: dict[str, list[int]]) -> None:
        super().__init__()
        self.weight = nn.Parameter(nn.init.xavier_uniform_(torch.empty(channels, features)))
        self.bias = nn.Parameter(torch.zeros(channels, 1))
        members = [[float(channel in region) for channel in range(channels)] for region in regions.values()]
        self.register_buffer("members", torch.tensor(members), persistent=False)

    def forward(self, maps: list[Tensor], gain: Tensor, offset: Tensor) -> Tensor:
        weight = self.weight.view(maps[0].shape[1:])
        slope, intercept = (weight * gain).flatten(1), (weight * offset).flatten(1) - self.bias
        averages = self.members / self.members.sum(1, keepdim=True)
        return torch.cat([averages @ torch.addcmul(intercept, piece.flatten(2), slope).relu_() for piece in maps])


class _GlobalFilter(nn.Module):
    """Equations 10 to 14: a graph convolution over the nodes' masked similarities."""

    def __init__(self, nodes: int, features: int, width: int) -> None:
        super().__init__()
        self.half_mask = nn.Parameter(nn.init.xavier_uniform_(torch.empty(nodes, nodes)))
        self.norm = nn.BatchNorm1d(nodes)
        self.weight = nn.Parameter(nn.init.xavier_uniform_(torch.empty(features, width), gain=2**0.5))
        self.bias = nn.Parameter(torch.zeros(width))

    def mask(self) -> Tensor:
        return self.half_mask + self.half_mask.T

    def adjacency(self, nodes: Tensor) -> Tensor:
        nodes = nodes.to(self.half_mask.dtype)
        with torch.autocast(nodes.device.type, enabled=False):  # dot products this long overflow in half precision
            edges = (nodes @ nodes.mT * self.mask()).relu() + torch.eye(nodes.shape[1], device=nodes.device)
        scale = edges.sum(2, keepdim=True).rsqrt()
        return scale * edges * scale.mT

    def forward(self, nodes: Tensor) -> Tensor:
        return (self.adjacency(nodes) @ (self.norm(nodes) @ self.weight - self.bias)).relu()
