"""MGCNA: a multi-branch graph convolutional network with multi-head attention (Li et al. 2024).

Equation numbers are the paper's. What it leaves open is settled in docs/systems/mgcna.md.
"""

import math
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from eeglight.core.errors import InputError, require, unknown
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.models.kernels.small_convolutions import FewMapsConv, HalvingConv
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.positions import Places, positions

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # PyG still calls torch.jit.script
    from torch_geometric.nn import DenseGCNConv

_HEAD_MAPS = 32


@register_model("mgcna")
class MGCNA(nn.Module):
    """Graph convolutions over distance, correlation and learned graphs, joined by attention.

    Args:
        distance_threshold: R1. Channels further apart than this share of the largest distance are not joined.
        correlation_threshold: R2. Channels whose absolute correlation is below it are not joined.
        width: Features per channel in each branch.
        depth: Graph convolutions per branch.
        halvings: How often the time axis is halved first.
        branches: Which graphs to use.
        attention: Without it, the branches go straight to the classifier.
    """

    cam_layer = "halve"

    def __init__(
        self,
        signal: InputSpec,
        *,
        distance_threshold: float = 0.4,
        correlation_threshold: float = 0.25,
        branches: tuple[str, ...] = ("distance", "correlation", "learned"),
        attention: bool = True,
        width: int = 32,
        depth: int = 2,
        heads: int = 3,
        dropout: float = 0.5,
        halvings: int = 2,
    ) -> None:
        super().__init__()
        for key, share in (("distance", distance_threshold), ("correlation", correlation_threshold)):
            require(0 <= share <= 1, f"model.{key}_threshold={share} must be between 0 and 1.")
        check_settings(dropout, width=width, depth=depth, heads=heads)
        require(signal.n_channels >= 2, "MGCNA's graphs join channels, so it needs two or more. Choose another model.")
        require(
            halvings >= 0 and signal.samples >> halvings >= 2,
            f"model.halvings={halvings} must be 0 or more, and leave 2 or more of the {signal.samples} samples.",
        )
        graphs = {
            "distance": lambda: DistanceGraph(signal.channels, distance_threshold, signal.places),
            "correlation": lambda: CorrelationGraph(correlation_threshold),
            "learned": lambda: LearnedGraph(signal.n_channels, depth),
        }
        for name in branches:
            if name not in graphs:
                raise unknown("entry of model.branches", name, graphs)
        require(0 < len(branches) == len(set(branches)), "model.branches must name at least one graph, each once.")

        widths = [signal.samples >> halvings] + [width] * depth
        self.halve = Halvings(signal.n_channels, halvings)
        self.graphs = nn.ModuleDict({name: graphs[name]() for name in branches})
        self.branches = Branches(len(branches), signal.n_channels, widths)
        self.attention = SeparableAttention(len(branches), heads) if attention else nn.Identity()
        self.head = nn.Sequential(
            HalvingConv(len(branches), _HEAD_MAPS),
            nn.ReLU(),
            HalvingConv(_HEAD_MAPS, _HEAD_MAPS),
            nn.ReLU(),
        )
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(_HEAD_MAPS, signal.n_classes))

    def forward(self, windows: Tensor) -> Tensor:
        return self.classify(self._embed(self.halve(windows)))

    def views(self, windows: Tensor) -> dict[str, View]:
        """Return the embedding, and the graph that each branch's first layer uses, without self-loops."""
        nodes = self.halve(windows)
        off_diagonal = 1 - torch.eye(nodes.shape[1], device=nodes.device)
        views = {"embedding": View("embedding", self._embed(nodes))}
        for name, graph in self.graphs.items():
            views[f"{name}_graph"] = View("graph", (graph(nodes)[0] * off_diagonal).expand(len(nodes), -1, -1))
        return views

    def _embed(self, nodes: Tensor) -> Tensor:
        stacked = self.branches(nodes, [graph(nodes) for graph in self.graphs.values()])
        maps = self.head(self.attention(stacked))
        return maps.permute(0, 2, 3, 1).mean(dim=(1, 2))  # equations 16 and 17


class Halvings(nn.Module):
    """Equation 1: depthwise convolutions of size and stride 2, which start out as averages.

    Nothing non-linear lies between them, so they are applied as the one longer kernel that they amount to.
    """

    under_vmap = False

    def __init__(self, channels: int, count: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.full((count, channels, 2), 0.5))
        self.bias = nn.Parameter(torch.zeros(count, channels, 1))

    def forward(self, windows: Tensor) -> Tensor:
        kernel, offset = windows.new_ones(windows.shape[1], 1), windows.new_zeros(windows.shape[1], 1)
        for weight, bias in zip(self.weight, self.bias, strict=True):
            kernel = (weight[:, :, None] * kernel[:, None, :]).flatten(1)
            offset = weight.sum(dim=1, keepdim=True) * offset + bias
        stride = kernel.shape[1]
        stop = windows.shape[-1] // stride * stride
        taps = windows[..., :stop].unflatten(-1, (-1, stride)).mT
        taps = taps.contiguous() if self.under_vmap else taps  # they are then copied for each member
        return (kernel[:, None] @ taps).squeeze(-2) + offset


class Branches(nn.Module):
    """Equations 7 to 9: `(batch, channels, widths[0])` to `(batch, branches, channels, widths[-1])`.

    The branches share no weight; one batch norm holds the statistics of them all, side by side. A graph is
    `(layers or 1, batch or 1, channels, channels)`, without negative weights.
    """

    def __init__(self, count: int, channels: int, widths: list[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.ModuleList(DenseGCNConv(*sizes, bias=False) for _ in range(count)) for sizes in pairwise(widths)
        )
        self.norms = nn.ModuleList(nn.BatchNorm1d(count * channels) for _ in widths[1:])

    def forward(self, nodes: Tensor, graphs: list[Tensor]) -> Tensor:
        inputs = [nodes] * len(graphs)
        for depth, (layer, norm) in enumerate(zip(self.layers, self.norms, strict=True)):
            branches = zip(layer.children(), inputs, graphs, strict=True)
            joined = torch.cat([convolve(own, graph[depth % len(graph)]) for convolve, own, graph in branches], dim=1)
            nodes = norm(joined.relu()).unflatten(1, (len(graphs), -1))
            inputs = list(nodes.unbind(1))
        return nodes


class DistanceGraph(nn.Module):
    """Equations 2 and 3, on distances scaled to a maximum of 1."""

    adjacency: Tensor

    def __init__(self, channels: Sequence[str], threshold: float, places: Places = ()) -> None:
        super().__init__()
        try:
            points = positions(channels, places)
        except InputError as error:
            raise InputError(f"{error} With 'model.branches=[correlation,learned]', any names will do.") from None
        distances = np.linalg.norm(points[:, None] - points, axis=-1)
        distances /= distances.max() or 1
        spread = distances[np.triu_indices(len(points), 1)].std() or 1
        weights = np.exp(-((distances / spread) ** 2)) * (distances <= threshold)
        self.register_buffer("adjacency", torch.tensor(weights, dtype=torch.float32))

    def forward(self, nodes: Tensor) -> Tensor:
        return self.adjacency[None, None]


class CorrelationGraph(nn.Module):
    """Equations 4 and 5, on absolute values, since the polarity of a bipolar pair is arbitrary."""

    threshold: Tensor

    def __init__(self, threshold: float) -> None:
        super().__init__()
        # A buffer, so that the members of a stack can differ in it.
        self.register_buffer("threshold", torch.tensor(float(threshold)), persistent=False)

    def forward(self, nodes: Tensor) -> Tensor:
        # Without their first sample, flat channels are exactly zero, and so correlate with nothing.
        centred = nodes.detach() - nodes.detach()[..., :1]
        centred -= centred.mean(dim=-1, keepdim=True)
        centred /= centred.norm(dim=-1, keepdim=True).clamp_min(1e-6)
        correlation = (centred @ centred.mT).abs()
        return (correlation * (correlation >= self.threshold))[None]


class LearnedGraph(nn.Module):
    """Equation 6: a trained matrix for each layer, normalised by its own statistics whatever the batch."""

    def __init__(self, channels: int, depth: int) -> None:
        super().__init__()
        self.matrices = nn.Parameter(torch.randn(depth, channels, channels) / channels)
        self.norm = nn.BatchNorm1d(depth * channels, track_running_stats=False)

    def forward(self, nodes: Tensor) -> Tensor:
        columns = self.norm(self.matrices.mT.reshape(1, -1, self.matrices.shape[-1]))
        return columns.view_as(self.matrices).mT.relu()[:, None]


class SeparableAttention(nn.Module):
    """Equations 11 to 15 on `(batch, branches, channels, width)`, at a cost that is linear in its size."""

    def __init__(self, maps: int, heads: int) -> None:
        super().__init__()
        self.heads, self.per_head = heads, math.ceil(maps / heads)
        self.project = FewMapsConv(maps, heads * (1 + 2 * self.per_head), 1)  # the three 1x1 convolutions in one
        self.mix = nn.Sequential(
            FewMapsConv(heads * self.per_head, maps, 3, padding=1), nn.BatchNorm2d(maps), nn.ReLU()
        )
        self.norm = nn.BatchNorm2d(maps)

    def forward(self, stacked: Tensor) -> Tensor:
        by_head = self.project(stacked).unflatten(1, (self.heads, -1))
        query, key, value = by_head.split([1, self.per_head, self.per_head], dim=2)
        context = (key * query.softmax(dim=-1)).sum(dim=-1, keepdim=True)
        return self.norm(stacked + self.mix((value.relu() * context).flatten(1, 2)))
