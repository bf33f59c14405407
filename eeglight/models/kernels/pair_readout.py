"""A one-layer network over every pair of nodes, without a tensor of every pair's hidden units."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn

_CPU_CHUNK = 2**17  # hidden units at a time: they stay in the cache
_GPU_CHUNK = 2**26


def pair_readout(rows: Tensor, columns: Tensor, readout: nn.Linear) -> Tensor:
    """Compute `readout(relu(rows[i] + columns[j]))` for every pair of nodes.

    `rows` and `columns` are `(..., nodes, width)`, and the result is `(outputs, ..., nodes, nodes)`.
    """
    if torch.compiler.is_compiling():  # for ONNX, which cannot loop over a batch of unknown size
        return readout((rows[..., None, :] + columns[..., None, :, :]).relu()).movedim(-1, 0)
    weight = readout.weight
    with torch.autocast(rows.device.type, enabled=False):
        graphs = [side.flatten(0, -3).to(weight.dtype) for side in (rows, columns)]
        values = _PairReadout.apply(*graphs, weight) + readout.bias[:, None, None, None]
    return values.unflatten(1, rows.shape[:-2])


def _hidden_units(rows: Tensor, columns: Tensor) -> Iterator[tuple[slice, Tensor]]:
    """Yield a few graphs at a time: which they are, and their hidden units `(graphs, nodes, nodes, width)`."""
    graphs, nodes, width = rows.shape
    step = max((_CPU_CHUNK if rows.is_cpu else _GPU_CHUNK) // (nodes * nodes * width), 1)
    for start in range(0, graphs, step):
        part = slice(start, start + step)
        yield part, (rows[part, :, None] + columns[part, None]).relu_()


class _PairReadout(torch.autograd.Function):
    """The backward pass computes the hidden units again, which is quicker than fetching them from memory."""

    @staticmethod
    def forward(ctx: Any, rows: Tensor, columns: Tensor, weight: Tensor) -> Tensor:
        ctx.save_for_backward(rows, columns, weight)
        parts = [weight @ hidden.flatten(0, 2).T for _, hidden in _hidden_units(rows, columns)]
        return torch.cat(parts, dim=1).unflatten(1, (-1, rows.shape[1], rows.shape[1]))

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        rows, columns, weight = ctx.saved_tensors
        to_rows, to_columns, to_weight = torch.empty_like(rows), torch.empty_like(columns), torch.zeros_like(weight)
        for part, hidden in _hidden_units(rows, columns):
            to_outputs = grad[:, part].flatten(1)
            to_weight += to_outputs @ hidden.flatten(0, 2)
            to_hidden = (to_outputs.T @ weight).view_as(hidden).mul_(hidden.sign_())
            to_rows[part], to_columns[part] = to_hidden.sum(2), to_hidden.sum(1)
        return to_rows, to_columns, to_weight
