"""RPGCN: a graph of channel relations is inferred for each segment, and guides a graph convolution.

Zhou 2025, chapter 6. docs/systems/rpgcn.md lists the gaps in the text and how each is filled.
"""

from typing import Literal

import torch
from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.models.layers.relational_graph import RelationalGraph
from eeglight.models.layers.substitute_graphs import ConvolutionGraph, LearnedGraph, TransformerGraph
from eeglight.signals.input_spec import InputSpec


@register_model("rpgcn")
class RPGCN(nn.Module):
    """A graph convolution over channel relations that are inferred, with their uncertainty, from each window.

    Args:
        segments: The number of parts of a window, each with its own graph.
        graph: How the graph is inferred. `rpg` is the paper's way, and the others are its baselines.
        node_width, edge_width, graph_width, classifier_width: The widths of those four stages.
        summary_kl_weight, variant_kl_weight: The weights of the two divergences in the loss.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        segments: int = 4,
        graph: Literal[
            "rpg",
            "learned",
            "cnn_spatial",
            "cnn_temporal",
            "cnn_joint",
            "transformer_spatial",
            "transformer_temporal",
            "transformer_joint",
        ] = "rpg",
        node_width: int = 128,
        edge_width: int = 128,
        graph_width: int = 128,
        classifier_width: int = 128,
        dropout: float = 0.5,
        summary_kl_weight: float = 0.01,
        variant_kl_weight: float = 0.01,
    ) -> None:
        super().__init__()
        check_settings(dropout, segments=segments, node_width=node_width, edge_width=edge_width)
        check_settings(graph_width=graph_width, classifier_width=classifier_width)
        for key, weight in {"summary_kl_weight": summary_kl_weight, "variant_kl_weight": variant_kl_weight}.items():
            require(weight >= 0, f"model.{key}={weight} cannot be negative.")
        require(signal.n_channels >= 2, "RPGCN relates pairs of channels, and there is one. Choose another model.")
        require(segments <= signal.samples, f"model.segments={segments} exceeds a window's {signal.samples} samples.")

        self.segments = segments
        self.kl_weights = summary_kl_weight, variant_kl_weight
        self.node = nn.Linear(signal.samples // segments, node_width, bias=False)
        # With a bias for each channel, a message tells where it came from, and so how strong its edge is.
        self.node_bias = nn.Parameter(torch.randn(signal.n_channels, node_width) / 2)
        self.infer = _graph_inference(graph, (segments, signal.n_channels, node_width), edge_width)
        self.convolution = nn.Linear(node_width, graph_width)
        self.hidden = nn.Sequential(
            nn.Flatten(), nn.Dropout(dropout), nn.Linear(signal.n_channels * graph_width, classifier_width), nn.ReLU()
        )
        self.classifier = nn.Sequential(nn.Dropout(dropout), nn.Linear(classifier_width, signal.n_classes))
        self._divergence: Tensor | float = 0.0

    def forward(self, windows: Tensor) -> Tensor:
        nodes = self.embed(windows)
        graphs, summary_kl, variant_kl = self.infer(nodes)
        self._divergence = self.kl_weights[0] * summary_kl + self.kl_weights[1] * variant_kl
        return self.classifier(self.hidden(self.convolve(nodes, graphs)))

    def extra_loss(self) -> Tensor:
        """Return the KL terms of equation 6.20. They are zero outside training, and for a substitute graph."""
        return torch.as_tensor(self._divergence, device=self.node.weight.device)

    def embed(self, windows: Tensor) -> Tensor:
        """Equation 6.3: `(batch, channels, samples)` to nodes `(batch, segments, channels, node_width)`."""
        used = windows[..., : self.segments * self.node.in_features]
        return self.node(used.unflatten(-1, (self.segments, -1)).transpose(1, 2)) + self.node_bias

    def convolve(self, nodes: Tensor, graphs: Tensor) -> Tensor:
        """Equations 6.16, 6.29 and the sum in 6.30, to `(batch, channels, graph_width)`."""
        looped = graphs + torch.eye(graphs.shape[-1], device=graphs.device)
        scale = (graphs.abs().sum(-1) + 1).rsqrt()  # an edge may be negative, and a degree may not
        return self.convolution(scale[..., None] * looped * scale[..., None, :] @ nodes).relu().mean(1)

    def views(self, windows: Tensor) -> dict[str, View]:
        nodes = self.embed(windows)
        graphs = self.infer(nodes).graphs
        return {
            "embedding": View("embedding", self.hidden(self.convolve(nodes, graphs))),
            "relations": View("graph", (graphs + graphs.mT).abs().mean(1) / 2),
        }


def _graph_inference(name: str, shape: tuple[int, int, int], edge_width: int) -> nn.Module:
    _, channels, width = shape
    if name == "rpg":
        return RelationalGraph(width, edge_width)
    if name == "learned":
        return LearnedGraph(channels)
    kind, axes = name.split("_")
    spatial, temporal = axes != "temporal", axes != "spatial"
    return ConvolutionGraph(width, spatial, temporal) if kind == "cnn" else TransformerGraph(shape, spatial, temporal)
