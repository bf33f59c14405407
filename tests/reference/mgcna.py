"""MGCNA with one branch at a time, in PyG's `DenseGCNConv` and stock convolutions, for parity tests and timings.

Equation numbers are those of Li et al. 2024.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.nn.dense import DenseGCNConv

from eeglight.signals.input_spec import InputSpec
from eeglight.signals.positions import positions

_HEAD_MAPS = 32


class PlainMGCNA(nn.Module):
    """Built like `model=mgcna`."""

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
        graphs = {
            "distance": lambda: DistanceGraph(signal.channels, distance_threshold),
            "correlation": lambda: CorrelationGraph(correlation_threshold),
            "learned": lambda: LearnedGraph(signal.n_channels, depth),
        }
        widths = [signal.samples >> halvings] + [width] * depth
        self.halve = Halvings(signal.n_channels, halvings)
        self.branches = nn.ModuleDict({name: Branch(graphs[name](), signal.n_channels, widths) for name in branches})
        self.attention = SeparableAttention(len(branches), heads) if attention else nn.Identity()
        self.head = nn.Sequential(
            nn.Conv2d(len(branches), _HEAD_MAPS, 3, stride=2, padding=1),
            nn.ReLU(),
            nn.Conv2d(_HEAD_MAPS, _HEAD_MAPS, 3, stride=2, padding=1),
            nn.ReLU(),
        )
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(_HEAD_MAPS, signal.n_classes))

    def forward(self, windows: Tensor) -> Tensor:
        return self.classify(self._embed(self.halve(windows)))

    def _embed(self, nodes: Tensor) -> Tensor:
        stacked = torch.stack([branch(nodes) for branch in self.branches.values()], dim=1)  # equation 9
        return self.head(self.attention(stacked)).mean(dim=(2, 3))  # equations 16 and 17


class Halvings(nn.Module):
    """Equation 1: depthwise convolutions of size and stride 2, which start out as averages.

    Nothing non-linear lies between them, so they are applied as the one longer kernel that they amount to.
    """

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
        for tap in range(stride):
            offset = torch.addcmul(offset, windows[..., tap:stop:stride], kernel[:, tap, None])
        return offset


class Branch(nn.Module):
    """Equations 7 and 8: `(batch, channels, widths[0])` to `(batch, channels, widths[-1])`.

    `graph(nodes)` returns a list of adjacency matrices: one for all layers, or one for each.
    """

    def __init__(self, graph: nn.Module, channels: int, widths: list[int]) -> None:
        super().__init__()
        self.graph = graph
        # The layer sets the diagonal to 1. No weight is negative, so its floor of 1 on degrees never acts.
        self.convolutions = nn.ModuleList(DenseGCNConv(a, b, bias=False) for a, b in pairwise(widths))
        self.norms = nn.ModuleList(nn.BatchNorm1d(channels) for _ in widths[1:])

    def forward(self, nodes: Tensor) -> Tensor:
        for convolve, norm, adjacency in zip(self.convolutions, self.norms, cycle(self.graph(nodes))):
            nodes = norm(convolve(nodes, adjacency).relu())
        return nodes


class DistanceGraph(nn.Module):
    """Equations 2 and 3, on distances scaled to a maximum of 1."""

    adjacency: Tensor

    def __init__(self, channels: Sequence[str], threshold: float) -> None:
        super().__init__()
        points = positions(channels)
        distances = np.linalg.norm(points[:, None] - points, axis=-1)
        distances /= distances.max() or 1
        spread = distances[np.triu_indices(len(points), 1)].std() or 1
        weights = np.exp(-((distances / spread) ** 2)) * (distances <= threshold)
        self.register_buffer("adjacency", torch.tensor(weights, dtype=torch.float32))

    def forward(self, nodes: Tensor) -> list[Tensor]:
        return [self.adjacency]


class CorrelationGraph(nn.Module):
    """Equations 4 and 5, on absolute values, since the polarity of a bipolar pair is arbitrary."""

    def __init__(self, threshold: float) -> None:
        super().__init__()
        self.threshold = threshold

    def forward(self, nodes: Tensor) -> list[Tensor]:
        # Without their first sample, flat channels are exactly zero, and so correlate with nothing.
        shifted = (nodes - nodes[..., :1]).detach()
        centred = nn.functional.normalize(shifted - shifted.mean(dim=-1, keepdim=True), dim=-1, eps=1e-6)
        correlation = (centred @ centred.mT).abs()
        return [correlation * (correlation >= self.threshold)]


class LearnedGraph(nn.Module):
    """Equation 6: a trained matrix for each layer, normalised by its own statistics whatever the batch."""

    def __init__(self, channels: int, depth: int) -> None:
        super().__init__()
        self.matrices = nn.Parameter(torch.randn(depth, channels, channels) / channels)
        self.norms = nn.ModuleList(nn.BatchNorm1d(channels, track_running_stats=False) for _ in range(depth))

    def forward(self, nodes: Tensor) -> list[Tensor]:
        return [norm(matrix).relu() for norm, matrix in zip(self.norms, self.matrices, strict=True)]


class SeparableAttention(nn.Module):
    """Equations 11 to 15 on `(batch, branches, channels, width)`, at a cost that is linear in its size."""

    def __init__(self, maps: int, heads: int) -> None:
        super().__init__()
        self.heads, self.per_head = heads, math.ceil(maps / heads)
        self.project = nn.Conv2d(maps, heads * (1 + 2 * self.per_head), 1)  # the three 1x1 convolutions in one
        self.mix = nn.Sequential(nn.Conv2d(heads * self.per_head, maps, 3, padding=1), nn.BatchNorm2d(maps), nn.ReLU())
        self.norm = nn.BatchNorm2d(maps)

    def forward(self, stacked: Tensor) -> Tensor:
        by_head = self.project(stacked).unflatten(1, (self.heads, -1))
        query, key, value = by_head.split([1, self.per_head, self.per_head], dim=2)
        context = (key * query.softmax(dim=-1)).sum(dim=-1, keepdim=True)
        return self.norm(stacked + self.mix((value.relu() * context).flatten(1, 2)))


def fast_weights(plain: PlainMGCNA) -> dict[str, Tensor]:
    """The state of an `MGCNA` that computes what `plain` does, as differentiable functions of its weights."""
    state: dict[str, Tensor] = {}
    parts = defaultdict(list)
    for name, value in plain.state_dict(keep_vars=True).items():
        match name.split("."):
            case "branches", graph, "convolutions", layer, *_:
                state[f"branches.layers.{layer}.{list(plain.branches).index(graph)}.lin.weight"] = value
            case "branches", _, "norms", layer, "num_batches_tracked":
                state[f"branches.norms.{layer}.num_batches_tracked"] = value
            case "branches", _, "norms", layer, field:
                parts[f"branches.norms.{layer}.{field}"].append(value)
            case "branches", graph, "graph", "norms", _, field:
                parts[f"graphs.{graph}.norm.{field}"].append(value)
            case "branches", graph, "graph", field:
                state[f"graphs.{graph}.{field}"] = value
            case _:
                state[name] = value
    return state | {name: torch.cat(values) for name, values in parts.items()}
