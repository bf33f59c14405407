"""Equations 1 to 15 of Ding et al. 2023 in stock layers, with nothing done for speed."""

import torch
from torch import Tensor, nn

from eeglight.signals.input_spec import InputSpec
from eeglight.signals.regions import scalp_regions


class ReferenceLGGNet(nn.Module):
    """Built like `model=lggnet`. The paper's shapes: DEAP 32 x 512 with pool 16, fatigue 30 x 384 with pool 128."""

    def __init__(
        self,
        signal: InputSpec,
        *,
        graph: str = "general",
        filters: int = 64,
        pool: int = 16,
        width: int = 32,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        self.regions = list(scalp_regions(signal.channels, graph).values())
        sizes = [int(0.5**level * signal.sfreq) for level in (1, 2, 3)]  # (1)
        features = filters * (sum((signal.samples - size + 1 - pool) // (pool // 4) + 1 for size in sizes) // 2)
        nodes = len(self.regions)
        self.kernels = nn.ModuleList(nn.Conv2d(1, filters, (1, size)) for size in sizes)
        self.pool = nn.AvgPool2d((1, pool), (1, pool // 4))
        self.fuse = nn.Sequential(
            nn.BatchNorm2d(filters),
            nn.Conv2d(filters, filters, 1),
            nn.LeakyReLU(),
            nn.AvgPool2d((1, 2)),
            nn.BatchNorm2d(filters),
        )
        self.w_local = nn.Parameter(nn.init.xavier_uniform_(torch.empty(signal.n_channels, features)))
        self.b_local = nn.Parameter(torch.zeros(signal.n_channels, 1))
        self.m = nn.Parameter(nn.init.xavier_uniform_(torch.empty(nodes, nodes)))
        self.bn_local = nn.BatchNorm1d(nodes)
        self.w_global = nn.Parameter(nn.init.xavier_uniform_(torch.empty(features, width), gain=2**0.5))
        self.b_global = nn.Parameter(torch.zeros(width))
        self.output = nn.Sequential(
            nn.BatchNorm1d(nodes), nn.Flatten(), nn.Dropout(dropout), nn.Linear(nodes * width, signal.n_classes)
        )

    def forward(self, x: Tensor) -> Tensor:
        z = torch.cat([torch.log(self.pool(kernel(x[:, None]) ** 2)) for kernel in self.kernels], dim=3)  # (2, 3)
        z = self.fuse(z).permute(0, 2, 3, 1).flatten(2)  # (4, 5)
        z = torch.relu(self.w_local * z - self.b_local)  # (8)
        order = [channel for region in self.regions for channel in region]
        z = z[:, order].split([len(region) for region in self.regions], dim=1)  # (6)
        h = torch.stack([region.mean(dim=1) for region in z], dim=1)  # (9)
        a = torch.relu((h @ h.mT) * (self.m + self.m.T)) + torch.eye(h.shape[1], device=h.device)  # (10-12)
        d = torch.diag_embed(a.sum(dim=2) ** -0.5)
        z = torch.relu((d @ a @ d) @ (self.bn_local(h) @ self.w_global - self.b_global))  # (13, 14)
        return self.output(z)  # (15), whose softmax is part of the loss

    def state_like(self, network: nn.Module) -> list[tuple[Tensor, Tensor]]:
        """Each parameter and running statistic, paired with its counterpart in eeglight's `network`."""
        names = {
            "kernels.": "scales.",
            "fuse.0.": "fusion.norm_in.",
            "fuse.1.": "fusion.mix.",
            "fuse.4.": "fusion.norm_out.",
            "w_local": "local_filter.weight",
            "b_local": "local_filter.bias",
            "m": "global_filter.half_mask",
            "bn_local.": "global_filter.norm.",
            "w_global": "global_filter.weight",
            "b_global": "global_filter.bias",
            "output.0.": "embed.0.",
            "output.3.": "classify.1.",
        }
        theirs = network.state_dict(keep_vars=True)
        return [
            (tensor, theirs[new + name.removeprefix(old)])
            for name, tensor in self.state_dict(keep_vars=True).items()
            for old, new in names.items()
            if name.startswith(old)
        ]
