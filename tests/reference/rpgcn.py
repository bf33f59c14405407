"""RPGCN with an embedding for every edge, as in the thesis's equations, for parity tests and timings.

It loads the state dict of `RPGCN`, and draws the same noise from the same seed. It always samples, as in training.
"""

import torch
from torch import Tensor, nn
from torch.distributions import Normal, kl_divergence
from torch.nn import functional as F

EPS = 1e-6


class PlainRPGCN(nn.Module):
    def __init__(self, channels: int, samples: int, classes: int, *, segments: int = 4, width: int = 128) -> None:
        super().__init__()
        self.segments = segments
        self.node = nn.Linear(samples // segments, width, bias=False)
        self.node_bias = nn.Parameter(torch.zeros(channels, width))
        outputs = {"summary": 3, "posterior": 2, "prior": 2}
        readouts = {name: nn.Linear(width, count) for name, count in outputs.items()}
        self.infer = nn.ModuleDict({"edge": nn.Linear(2 * width, width), **readouts})
        self.convolution = nn.Linear(width, width)
        self.hidden = nn.Sequential(nn.Flatten(), nn.Dropout(0.5), nn.Linear(channels * width, width), nn.ReLU())
        self.classifier = nn.Sequential(nn.Dropout(0.5), nn.Linear(width, classes))

    def edges(self, nodes: Tensor, readout: str) -> tuple[Tensor, ...]:
        nodes = F.layer_norm(nodes, nodes.shape[-1:])
        pairs = torch.cat(torch.broadcast_tensors(nodes[..., :, None, :], nodes[..., None, :, :]), dim=-1)
        return self.infer[readout](self.infer["edge"](pairs).relu()).unbind(-1)  # equation 6.4

    def forward(self, windows: Tensor) -> Tensor:
        nodes = self.node(torch.stack(windows.chunk(self.segments, dim=-1), dim=1)) + self.node_bias  # 6.3
        identity = torch.eye(windows.shape[1], device=windows.device)

        mu, sigma, rate = self.edges(nodes.sum(1, keepdim=True), "summary")  # 6.21
        sigma, rate = F.softplus(sigma), rate.sigmoid() / 2  # 6.24, and 6.22 bounded
        q = F.softplus(mu) + 1e-5  # 6.10
        m = (1 + 2 * q * sigma**2 - torch.sqrt(1 + 4 * q**2 * sigma**4)) / 2  # 6.11
        z = (torch.sqrt(m * (1 - m)) * _noise(m) + m).clamp(min=EPS)  # 6.12
        summary_kl = m * torch.log((m + EPS) / (rate + EPS)) + (1 - m) * torch.log(
            (1 - m + m**2 / 2 + EPS) / (1 - rate + rate**2 / 2 + EPS)
        )  # 6.25

        before = torch.stack([nodes[:, :t].sum(1) for t in range(self.segments)], dim=1)
        posterior, prior = (
            Normal(z * mu, z.sqrt() * (F.softplus(sigma) + EPS), validate_args=False)  # 6.26 and 6.27
            for mu, sigma in (self.edges(nodes, "posterior"), self.edges(before, "prior"))
        )
        variant = posterior.scale * _noise(posterior.loc) + posterior.loc  # 6.14
        self.divergences = [kl[..., identity == 0].mean() for kl in (summary_kl, kl_divergence(posterior, prior))]

        adjacency = variant * z * (1 - identity) + identity  # 6.15
        degree = torch.diag_embed(adjacency.abs().sum(-1) ** -0.5)
        updated = self.convolution(degree @ adjacency @ degree @ nodes).relu()  # 6.16 and 6.29
        return self.classifier(self.hidden(updated.mean(1)))  # 6.30

    def extra_loss(self) -> Tensor:
        return 0.01 * sum(self.divergences)


def _noise(like: Tensor) -> Tensor:
    return torch.randn(like.shape, dtype=like.dtype, device=like.device)
