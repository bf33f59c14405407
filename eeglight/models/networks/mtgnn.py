"""MTGNN: Wu et al. 2020, "Connecting the dots: multivariate time series forecasting with graph neural networks".

The original forecasts. Here each channel is a node, its series is the differential entropy of five bands over the
slices of a window, and a linear layer over all nodes takes the place of the forecast.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.signals.differential_entropy import sliced_differential_entropy
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.spectra import BANDS

_KERNELS = (2, 3, 6, 7)
_SATURATION = 3.0  # the paper's alpha
_RETAINED = 0.05  # its beta: the share of a node's own input that every hop keeps
_SHORTENING = max(_KERNELS) - 1


@register_model("mtgnn")
class MTGNN(nn.Module):
    """Gated convolutions over time, in turn with convolutions over a learned one-way graph of the channels.

    Args:
        slices: Steps in time: the equal parts of a window whose differential entropies are taken.
        depth: Pairs of a temporal and a graph convolution.
        width: Features of a node. The skip paths have twice as many, and the output module four times.
        hops: How far one graph convolution reaches.
        neighbours: The most edges that a node keeps.
        node_width: Size of the node embeddings from which the graph is learned.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        slices: int = 8,
        depth: int = 3,
        width: int = 32,
        hops: int = 2,
        neighbours: int = 20,
        node_width: int = 40,
        dropout: float = 0.3,
    ) -> None:
        super().__init__()
        sizes = {"slices": slices, "depth": depth, "width": width, "hops": hops}
        check_settings(dropout, **sizes, neighbours=neighbours, node_width=node_width)
        require(width % len(_KERNELS) == 0, f"model.width={width} must be a multiple of 4, for the four kernels.")
        require(signal.samples >= 2 * slices, f"model.slices={slices} is too many for {signal.samples} samples.")
        self.features = Features(sliced_differential_entropy, {"slices": slices})
        nodes, steps = signal.n_channels, max(slices, depth * _SHORTENING + 1)
        self.padding = steps - slices
        self.graph = LearnedGraph(nodes, node_width, min(neighbours, nodes))
        self.start = nn.Conv2d(len(BANDS), width, 1)
        self.first_skip = nn.Sequential(nn.Dropout(dropout), nn.Conv2d(len(BANDS), 2 * width, (1, steps)))
        lengths = [steps - _SHORTENING * (done + 1) for done in range(depth)]
        self.layers = nn.ModuleList(_Layer(nodes, length, width, hops, dropout) for length in lengths)
        self.last_skip = nn.Conv2d(width, 2 * width, (1, lengths[-1]))
        self.output = nn.Sequential(nn.ReLU(), nn.Conv2d(2 * width, 4 * width, 1), nn.ReLU(), nn.Flatten())
        self.classify = nn.Linear(4 * width * nodes, signal.n_classes)

    def forward(self, entropies: Tensor) -> Tensor:
        return self.classify(self._embed(entropies))

    def views(self, entropies: Tensor) -> dict[str, View]:
        return {
            "embedding": View("embedding", self._embed(entropies)),
            "adjacency": View("graph", self.graph().expand(len(entropies), -1, -1)),
        }

    def _embed(self, entropies: Tensor) -> Tensor:
        """Embed `(batch, nodes, slices, bands)`. The layers work on `(batch, features, nodes, steps)`."""
        series = functional.pad(entropies.permute(0, 3, 1, 2), (self.padding, 0))
        adjacency, x, skips = self.graph(), self.start(series), self.first_skip(series)
        for layer in self.layers:
            x, skip = layer(x, adjacency)
            skips = skips + skip
        return self.output(skips + self.last_skip(x))


class LearnedGraph(nn.Module):
    """An adjacency `(nodes, nodes)` in which an edge from i to j rules out the one from j to i."""

    def __init__(self, nodes: int, width: int, neighbours: int) -> None:
        super().__init__()
        self.embeddings = nn.Parameter(torch.randn(2, nodes, width))
        self.sending, self.receiving = nn.Linear(width, width), nn.Linear(width, width)
        self.neighbours = neighbours

    def forward(self) -> Tensor:
        senders = torch.tanh(_SATURATION * self.sending(self.embeddings[0]))
        receivers = torch.tanh(_SATURATION * self.receiving(self.embeddings[1]))
        affinity = senders @ receivers.T
        lead = affinity - affinity.T
        strongest = lead.topk(self.neighbours, dim=1).indices  # before the tanh, which rounds many edges to 1
        return torch.tanh(_SATURATION * lead).relu() * torch.zeros_like(lead).scatter(1, strongest, 1.0)


class MixHop(nn.Module):
    """Spreads features along the graph hop by hop, and then mixes the results of all hops."""

    def __init__(self, width: int, hops: int) -> None:
        super().__init__()
        self.hops = hops
        self.select = nn.Conv2d((hops + 1) * width, width, 1)

    def forward(self, x: Tensor, adjacency: Tensor) -> Tensor:
        looped = adjacency + torch.eye(len(adjacency)).to(adjacency)
        walk, reached = looped / looped.sum(1, keepdim=True), [x]
        for _ in range(self.hops):
            reached.append(_RETAINED * x + (1 - _RETAINED) * (walk @ reached[-1]))
        return self.select(torch.cat(reached, dim=1))


class _Inception(nn.Module):
    """Four kernels side by side, each cut to the steps that the longest one gives."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.branches = nn.ModuleList(nn.Conv2d(width, width // len(_KERNELS), (1, size)) for size in _KERNELS)

    def forward(self, x: Tensor) -> Tensor:
        pairs = zip(self.branches, _KERNELS, strict=True)
        return torch.cat([branch(x[..., max(_KERNELS) - size :]) for branch, size in pairs], dim=1)


class _Layer(nn.Module):
    def __init__(self, nodes: int, steps: int, width: int, hops: int, dropout: float) -> None:
        super().__init__()
        self.filter, self.gate, self.dropout = _Inception(width), _Inception(width), nn.Dropout(dropout)
        self.skip = nn.Conv2d(width, 2 * width, (1, steps))
        self.inflow, self.outflow = MixHop(width, hops), MixHop(width, hops)
        self.norm = nn.LayerNorm([width, nodes, steps])

    def forward(self, x: Tensor, adjacency: Tensor) -> tuple[Tensor, Tensor]:
        gated = self.dropout(torch.tanh(self.filter(x)) * torch.sigmoid(self.gate(x)))
        spread = self.inflow(gated, adjacency) + self.outflow(gated, adjacency.T)
        return self.norm(spread + x[..., _SHORTENING:]), self.skip(gated)
