"""GIST: graph attention within each slice of a trial, then attention over nodes and over slices.

Msonda, He and Lu 2023, section 3. docs/systems/gist.md lists what the paper leaves open and what was chosen.
"""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings, check_shares, check_window
from eeglight.models.layers.graph_attention import GraphAttention
from eeglight.signals.coherence import coherence, coherence_bins
from eeglight.signals.descriptors import DESCRIPTORS, MIN_SAMPLES, describe
from eeglight.signals.input_spec import Features, InputSpec


@register_model("gist")
class GIST(nn.Module):
    """Attention over the edges, nodes and time slices of coherence graphs.

    Args:
        slices: The number of time slices in a window, each with its own graph.
        threshold: Channels are joined where their coherence reaches this.
        coherence_band: The frequencies over which coherence is averaged, in Hz.
        coherence_segments: The number of half-overlapping segments in a slice.
        depth: The number of graph attention layers.
        hidden_width, output_width: The widths of the inner layers and of the last.
        slope: The negative slope of every leaky ReLU.
        attention_dropout: The dropout on the attention over edges.
        classifier_width: The width of the classifier.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        slices: int = 4,
        threshold: float = 0.6,
        coherence_band: tuple[float, float] = (1.0, 45.0),
        coherence_segments: int = 7,
        depth: int = 3,
        heads: int = 3,
        hidden_width: int = 8,
        output_width: int = 8,
        slope: float = 0.1,
        attention_dropout: float = 0.1,
        classifier_width: int = 64,
        dropout: float = 0.4,
    ) -> None:
        super().__init__()
        check_settings(dropout, slices=slices, depth=depth, heads=heads, classifier_width=classifier_width)
        check_settings(hidden_width=hidden_width, output_width=output_width)
        check_shares(slope=slope, attention_dropout=attention_dropout)
        require(0 <= threshold <= 1, f"model.threshold={threshold} is a coherence, from 0 to 1.")
        check_window(signal, slices * MIN_SAMPLES, f"GIST with model.slices={slices}")
        coherence_bins(signal.samples // slices, signal.sfreq, coherence_band, coherence_segments)

        # The threshold is applied in the network, so that a sweep over it reuses the cached coherence.
        settings = {"slices": slices, "band": tuple(coherence_band), "segments": coherence_segments}
        self.features = Features(slice_graphs, settings, unscaled=signal.n_channels)
        self.threshold, self.slope = threshold, slope
        widths = [len(DESCRIPTORS), *[hidden_width] * (depth - 1), output_width]
        self.layers = nn.ModuleList(GraphAttention(*pair, heads, slope, attention_dropout) for pair in pairwise(widths))
        self.node_weights = nn.Parameter(torch.zeros(slices, signal.n_channels, output_width))
        self.slice_weights = nn.Parameter(torch.zeros(slices, signal.n_channels * output_width))
        self.classifier = nn.Sequential(
            nn.Linear(slices * signal.n_channels * output_width, classifier_width),
            nn.ReLU(),
            nn.Dropout(dropout),
            nn.Linear(classifier_width, classifier_width),
            nn.ReLU(),
            nn.Dropout(dropout),
            nn.Linear(classifier_width, signal.n_classes),
        )

    def forward(self, graphs: Tensor) -> Tensor:
        """Map `(batch, slices, channels, descriptors + channels)`, as `slice_graphs` gives, to logits."""
        nodes, _ = self.attend_to_edges(graphs)
        slices, _ = self.attend_to_nodes(nodes)
        trial, _ = self.attend_to_slices(slices)
        return self.classifier(trial)

    def attend_to_edges(self, graphs: Tensor) -> tuple[Tensor, list[Tensor]]:
        """Equation 7: nodes `(batch, slices, channels, width)`, and each layer's attention."""
        channels = graphs.shape[-2]
        nodes, coherences = graphs.flatten(0, 1).movedim(0, -1).contiguous().split([len(DESCRIPTORS), channels], dim=1)
        loops = torch.eye(channels, dtype=torch.bool, device=graphs.device)[..., None]
        edges = torch.where((coherences.transpose(0, 1) > self.threshold) | loops, 0.0, -torch.inf).contiguous()
        attentions = []
        for layer in self.layers:
            nodes, attention = layer(nodes, edges)
            nodes = F.leaky_relu(nodes, self.slope)
            attentions.append(attention)
        return nodes.movedim(-1, 0).contiguous().unflatten(0, graphs.shape[:2]), attentions

    def attend_to_nodes(self, nodes: Tensor) -> tuple[Tensor, Tensor]:
        """Equations 8-10: slices `(batch, slices, channels * width)`, and attention `(batch, slices, channels)`."""
        return _attend(nodes, F.leaky_relu(nodes * self.node_weights, self.slope).mean(-1))

    def attend_to_slices(self, slices: Tensor) -> tuple[Tensor, Tensor]:
        """Equations 11-14: the trial `(batch, slices * channels * width)`, and attention `(batch, slices)`."""
        return _attend(slices, F.leaky_relu((slices * self.slice_weights).sum(-1), self.slope))

    def views(self, graphs: Tensor) -> dict[str, View]:
        """Views of the whole trial, in which each slice counts by its temporal attention, then those of each slice."""
        nodes, layers = self.attend_to_edges(graphs)
        slices, node_attention = self.attend_to_nodes(nodes)
        trial, slice_attention = self.attend_to_slices(slices)
        edge_attention = torch.stack(layers).mean((0, 2)).transpose(0, 2).unflatten(0, graphs.shape[:2])
        node_excess = node_attention - node_attention.amin(-1, keepdim=True)  # or the map would be all one colour
        views = {
            "input_features": View("embedding", graphs[..., : len(DESCRIPTORS)].flatten(1)),
            "after_edge_attention": View("embedding", nodes.flatten(1)),
            "after_node_attention": View("embedding", slices.flatten(1)),
            "embedding": View("embedding", trial),
            "edge_attention": View("graph", torch.einsum("bs,bsij->bij", slice_attention, edge_attention)),
            "node_attention_above_lowest": View("channels", torch.einsum("bs,bsi->bi", slice_attention, node_excess)),
            "temporal_attention": View("time", slice_attention),
        }
        for index, attended in enumerate(trial.chunk(graphs.shape[1], dim=1)):
            views[f"edge_attention_by_slice/{index + 1}"] = View("graph", edge_attention[:, index])
            views[f"embedding_by_slice/{index + 1}"] = View("embedding", attended)
        return views


def _attend(items: Tensor, scores: Tensor) -> tuple[Tensor, Tensor]:
    """Weigh `(..., count, width)` by the softmax of `(..., count)`, and chain the items."""
    attention = scores.softmax(-1)
    # Times the count, so that even attention keeps the scale. Two bare softmaxes would shrink it a hundredfold.
    return (items * (attention * scores.shape[-1])[..., None]).flatten(-2), attention


def slice_graphs(
    windows: np.ndarray, sfreq: float, slices: int, band: tuple[float, float], segments: int
) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, slices, channels, descriptors + channels)`.

    The last axis holds a node's features, and then its coherences.
    """
    length = windows.shape[-1] // slices
    cut = windows[..., : slices * length].reshape(*windows.shape[:2], slices, length).swapaxes(1, 2)
    return np.concatenate([describe(cut, sfreq), coherence(cut, sfreq, band, segments)], axis=-1)
