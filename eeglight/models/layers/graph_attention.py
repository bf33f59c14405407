"""Graph attention (Velickovic et al. 2018) on batches of small, dense graphs."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class GraphAttention(nn.Module):
    """PyG's `GATConv(concat=False)`, with the same parameters, on a matrix of edges instead of a list."""

    def __init__(self, inputs: int, outputs: int, heads: int, slope: float, dropout: float) -> None:
        super().__init__()
        self.heads, self.slope, self.dropout = heads, slope, dropout
        self.lin = nn.Linear(inputs, heads * outputs, bias=False)
        self.att_src = nn.Parameter(torch.empty(1, heads, outputs))
        self.att_dst = nn.Parameter(torch.empty(1, heads, outputs))
        self.bias = nn.Parameter(torch.zeros(outputs))
        for weight in (self.lin.weight, self.att_src[0], self.att_dst[0]):
            nn.init.xavier_uniform_(weight)

    def forward(self, nodes: Tensor, edges: Tensor) -> tuple[Tensor, Tensor]:
        """Map `(nodes, inputs, graphs)` to `(nodes, outputs, graphs)`, and also return the attention.

        The attention is `(source, heads, target, graphs)`.

        `edges[source, target, graph]` is 0 for an edge and -inf for none; every node needs one from itself.
        Graphs come last because only that axis is long enough to keep a CPU's vector units busy.
        """
        weight = self.lin.weight.unflatten(0, (self.heads, -1))
        messages = _project(self.lin.weight, nodes).unflatten(1, (self.heads, -1))
        # As a matrix product, its gradient would be an outer product, for which torch needs a C compiler on a GPU.
        source, target = (_project((a[0, ..., None] * weight).sum(1), nodes) for a in (self.att_src, self.att_dst))
        scores = source[:, :, None] + target.transpose(0, 1).contiguous()
        kept = attention = F.leaky_relu(scores, self.slope).add_(edges[:, None]).softmax(0)
        share = 1 / self.heads
        if self.training and self.dropout:
            kept, share = attention * _survivors(attention, self.dropout), share / (1 - self.dropout)
        return _Gather.apply(kept.flatten(0, 1), messages.flatten(0, 1)) * share + self.bias[:, None], attention


def _project(weight: Tensor, nodes: Tensor) -> Tensor:
    return torch.bmm(weight.expand(len(nodes), -1, -1), nodes)


class _Gather(torch.autograd.Function):
    """`einsum("stg,sfg->tfg")`, which torch would run as many tiny matrix products."""

    @staticmethod
    def forward(ctx: Any, attention: Tensor, messages: Tensor) -> Tensor:
        ctx.save_for_backward(attention, messages)
        return _outer_sum(attention, messages)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor]:
        attention, messages = ctx.saved_tensors
        grad = grad.contiguous()
        return _outer_sum(messages.transpose(0, 1), grad.transpose(0, 1)), _outer_sum(attention.transpose(0, 1), grad)


def _outer_sum(left: Tensor, right: Tensor) -> Tensor:
    total = left.new_zeros(left.shape[1], *right.shape[1:])
    for column, row in zip(left[:, :, None], right, strict=True):
        total.addcmul_(column, row)
    return total


def _survivors(like: Tensor, dropout: float) -> Tensor:
    """Draw a dropout mask of ones and zeros. 64 random bits decide four values, five times as fast as `F.dropout`."""
    bits = torch.empty(like.numel() // 4 + 1, dtype=torch.int64, device=like.device).random_(-(2**63), None)
    return bits.view(torch.int16)[: like.numel()].view(like.shape).float().ge_((dropout - 0.5) * 2**16).to(like.dtype)
