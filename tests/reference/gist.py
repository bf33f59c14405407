"""GIST with PyG's `GATConv` on lists of edges, for parity tests and timings. It loads the state dict of `GIST`."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch_geometric.nn import GATConv


class PlainGIST(nn.Module):
    def __init__(
        self, channels: int, classes: int, *, slices: int = 4, features: int = 13, threshold: float = 0.6
    ) -> None:
        super().__init__()
        self.threshold = threshold
        self.layers = nn.ModuleList(
            GATConv(*widths, heads=3, concat=False, negative_slope=0.1, dropout=0.1)
            for widths in pairwise([features, 8, 8, 8])
        )
        self.node_weights = nn.Parameter(torch.zeros(slices, channels, 8))
        self.slice_weights = nn.Parameter(torch.zeros(slices, channels * 8))
        self.classifier = nn.Sequential(
            *(nn.Linear(slices * channels * 8, 64), nn.ReLU(), nn.Dropout(0.4)),
            *(nn.Linear(64, 64), nn.ReLU(), nn.Dropout(0.4)),
            nn.Linear(64, classes),
        )

    def forward(self, graphs: Tensor) -> Tensor:
        batch, slices, channels, _ = graphs.shape
        graph, target, source = (graphs[..., -channels:].flatten(0, 1) > self.threshold).nonzero().T
        edges = torch.stack([source, target]) + graph * channels
        nodes = graphs[..., :-channels].flatten(0, 2)
        for layer in self.layers:
            nodes = F.leaky_relu(layer(nodes, edges), 0.1)
        nodes = nodes.view(batch, slices, channels, -1)

        importance = F.leaky_relu(self.node_weights * nodes, 0.1).mean(-1)  # equation 8
        nodes = (channels * importance.softmax(-1)[..., None] * nodes).flatten(2)  # 9, and 10 times the count
        importance = F.leaky_relu((self.slice_weights * nodes).sum(-1), 0.1)  # 11
        # Equation 13 has no factor `slices` either.
        return self.classifier((slices * importance.softmax(-1)[..., None] * nodes).flatten(1))  # 12 to 15
