"""RGNN: Zhong et al. 2022, "EEG-based emotion recognition using regularized graph neural networks".

Left out: the domain classifier, which trains on test signal, and the soft labels, which are for graded emotions.
"""

import numpy as np
import torch
from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.models.layers.chebyshev import normalise
from eeglight.signals.channels import canonical
from eeglight.signals.differential_entropy import differential_entropy
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.positions import positions
from eeglight.signals.regions import mirror_pairs
from eeglight.signals.spectra import BANDS

# The left ends of the pairs that are linked across the hemispheres.
_GLOBAL_PAIRS = ("Fp1", "AF3", "F5", "FC5", "C5", "CP5", "P5", "PO5", "O1")


@register_model("rgnn")
class RGNN(nn.Module):
    """A simple graph convolution of differential entropies, over a sparse graph that starts from the scalp.

    Args:
        hops: Steps of propagation.
        width: Features of a channel after the convolution.
        sparsity: The weight in the loss of the sum of absolute edge weights.
    """

    features = Features(differential_entropy)

    def __init__(
        self, signal: InputSpec, *, hops: int = 2, width: int = 32, sparsity: float = 0.001, dropout: float = 0.7
    ) -> None:
        super().__init__()
        check_settings(dropout, hops=hops, width=width)
        require(sparsity >= 0, f"model.sparsity={sparsity} cannot be negative.")
        self.hops, self.sparsity = hops, sparsity
        self.half_edges = nn.Parameter(torch.tensor(_initial_edges(signal) / 2, dtype=torch.float32))
        self.project = nn.Sequential(nn.Linear(len(BANDS), width), nn.ReLU())
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(width, signal.n_classes))

    def forward(self, entropies: Tensor) -> Tensor:
        return self.classify(self._embedding(entropies))

    def adjacency(self) -> Tensor:
        return self.half_edges + self.half_edges.T

    def extra_loss(self) -> Tensor:
        return self.sparsity * self.adjacency().abs().sum()

    def views(self, entropies: Tensor) -> dict[str, View]:
        return {
            "embedding": View("embedding", self._embedding(entropies)),
            "adjacency": View("graph", self.adjacency().expand(len(entropies), -1, -1)),
        }

    def _embedding(self, entropies: Tensor) -> Tensor:
        return self.project(normalise(self.adjacency()).matrix_power(self.hops) @ entropies).sum(1)


def _initial_edges(signal: InputSpec) -> np.ndarray:
    """Return weights that fall with squared distance, and are negative across global pairs.

    A fifth of them are above 0.1.
    """
    channels, sites = signal.channels, positions(signal.channels, signal.places)
    squared = np.square(sites[:, None] - sites).sum(-1)
    reach = 0.1 * np.quantile(squared[squared > 0], 0.2) if squared.any() else 1.0
    edges = reach / np.maximum(squared, reach)
    for left, right in mirror_pairs(channels):
        if canonical(channels[left]) in _GLOBAL_PAIRS:
            edges[[left, right], [right, left]] -= 1
    return edges
