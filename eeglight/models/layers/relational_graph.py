"""Relational probabilistic graph inference: Zhou 2025, sections 6.4.2 and 6.4.4."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eeglight.models.kernels.pair_readout import pair_readout

EPS = 1e-6
MIN_Q = 1e-5


class Relations(NamedTuple):
    """Graphs `(batch, segments, channels, channels)`, and the divergences of the ELBO as means over their edges."""

    graphs: Tensor
    summary_kl: Tensor | float = 0.0
    variant_kl: Tensor | float = 0.0


class RelationalGraph(nn.Module):
    """Infers a graph for each segment: a sample while training, and its mean otherwise."""

    def __init__(self, node_width: int, edge_width: int) -> None:
        super().__init__()
        self.edge = nn.Linear(2 * node_width, edge_width)
        self.summary = nn.Linear(edge_width, 3)
        self.posterior = nn.Linear(edge_width, 2)
        self.prior = nn.Linear(edge_width, 2)
        # Start with little noise. It swells each degree in training only, and so shifts the logits in evaluation.
        nn.init.constant_(self.posterior.bias[1:], -3)

    def forward(self, nodes: Tensor) -> Relations:
        """Infer the graphs from `nodes`, which is `(batch, segments, channels, node_width)`."""
        distinct = 1 - torch.eye(nodes.shape[2], device=nodes.device)
        mean, prior_mean = self.summarise(nodes)
        mu, sigma = self._gaussian(nodes, self.posterior)
        if not self.training:
            return Relations(mean_square_of_count(mean) * mu * distinct)

        # Equations 6.12, 6.14 and 6.15. The summary edge stands for a count, so it cannot be negative.
        count = (mean + _count_std(mean) * torch.randn_like(mean)).clamp(min=EPS)
        root = count.sqrt()
        variant = count * mu + root * sigma * torch.randn_like(mu)

        # The prior sees the segments before each one. Dividing both Gaussians by `root` leaves their KL as it is.
        prior_mu, prior_sigma = self._gaussian(F.pad(nodes[:, :-1].cumsum(1), (0, 0, 0, 0, 1, 0)), self.prior)
        divergences = summary_kl(mean, prior_mean), gaussian_kl(root * mu, sigma, root * prior_mu, prior_sigma)
        share = distinct / distinct.mean()
        return Relations(variant * count * distinct, *((kl * share).mean() for kl in divergences))

    def summarise(self, nodes: Tensor) -> tuple[Tensor, Tensor]:
        """Equations 6.21-6.24: each summary edge's posterior and prior mean, `(batch, 1, channels, channels)`."""
        mu, sigma, rate = self._read_edges(nodes.sum(1, keepdim=True), self.summary)
        # With the thesis's unbounded softplus, equation 6.25 falls without limit as the prior grows.
        return summary_mean(mu, F.softplus(sigma)), rate.sigmoid() / 2

    def _gaussian(self, nodes: Tensor, readout: nn.Linear) -> tuple[Tensor, Tensor]:
        mu, sigma = self._read_edges(nodes, readout)
        return mu, F.softplus(sigma) + EPS

    def _read_edges(self, nodes: Tensor, readout: nn.Linear) -> Tensor:
        """Equation 6.4. A layer over two chained nodes is the sum of a layer over each."""
        nodes = F.layer_norm(nodes, nodes.shape[-1:])
        of_row, of_column = self.edge.weight.chunk(2, dim=1)
        return pair_readout(F.linear(nodes, of_row, self.edge.bias), F.linear(nodes, of_column), readout)


def summary_mean(mu: Tensor, sigma: Tensor) -> Tensor:
    """Equations 6.10 and 6.11, rearranged so that nothing cancels. It lies between 0 and 1/2."""
    x = 2 * (F.softplus(mu) + MIN_Q) * sigma**2
    return x / (1 + x + (1 + x**2).sqrt())


def summary_kl(mean: Tensor, prior: Tensor) -> Tensor:
    """Equation 6.25, for each edge."""
    present = (mean + EPS) / (prior + EPS)
    absent = (1 - mean + mean**2 / 2 + EPS) / (1 - prior + prior**2 / 2 + EPS)
    return mean * present.log() + (1 - mean) * absent.log()


def gaussian_kl(mu: Tensor, sigma: Tensor, prior_mu: Tensor, prior_sigma: Tensor) -> Tensor:
    """Half of equation 6.28, which prints twice the divergence."""
    ratio = sigma / prior_sigma
    return (ratio**2 + ((mu - prior_mu) / prior_sigma) ** 2 - 1) / 2 - ratio.log()


def mean_square_of_count(mean: Tensor) -> Tensor:
    """E[max(z, 0)^2] for a summary edge z. Squaring its mean instead would give a far weaker graph than in training."""
    std = _count_std(mean)
    z = mean / std
    return mean * (torch.special.ndtr(z) + std * torch.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))


def _count_std(mean: Tensor) -> Tensor:
    return (mean * (1 - mean) + EPS**2).sqrt()
