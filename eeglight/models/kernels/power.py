"""Learned temporal filters followed by the logarithm of their pooled power."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eeglight.models.kernels.linear import linear

STRIDES_PER_POOL = 4
ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "relu": F.relu,
    "leaky_relu": F.leaky_relu,
    "elu": F.elu,
    "selu": F.selu,
}
_SHIFTS = 4  # neighbouring samples share one patch, and each has its own shifted copy of the filters
_POWER_FLOOR = 1e-8  # keeps the logarithm of a flat channel finite


def kernel_lengths(sfreq: float) -> list[int]:
    """Return half, a quarter and an eighth of a second, in samples."""
    return [max(int(sfreq / parts), 1) for parts in (2, 4, 8)]


class PooledFilters(nn.Module):
    """`(batch, channels, samples)` to `(batch, filters, channels, steps)`, stored with the filters innermost.

    Each channel is filtered without padding, activated, and averaged over `pool` samples at a stride of a quarter
    of that. The activation `power` is a square before the average and a logarithm after it.
    """

    def __init__(self, filters: int, kernel: int, pool: int, activation: str = "power") -> None:
        super().__init__()
        bound = kernel**-0.5  # as nn.Conv1d
        self.weight = nn.Parameter(torch.empty(filters, kernel).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.empty(filters).uniform_(-bound, bound))
        self.pool, self.activation = pool, activation

    def steps(self, samples: int) -> int:
        return (samples - self.weight.shape[1] + 1 - self.pool) // (self.pool // STRIDES_PER_POOL) + 1

    def forward(self, windows: Tensor) -> Tensor:
        rows, stride = windows.flatten(0, 1).to(self.weight.dtype), self.pool // STRIDES_PER_POOL
        kernel, shifts = self.weight.shape[1], math.gcd(stride, _SHIFTS)
        blocks = (rows.shape[1] - kernel + 1) // stride
        patches = rows[:, : blocks * stride + kernel - 1].unfold(1, kernel + shifts - 1, shifts)
        shifted = torch.stack([F.pad(self.weight, (shift, shifts - 1 - shift)) for shift in range(shifts)])
        weight = torch.cat([shifted, self.bias.expand(shifts, -1)[..., None]], dim=2).flatten(0, 1)
        shape = (len(rows), blocks, stride, len(self.weight))
        if self.activation == "power":
            pooled = _LogPower.apply(patches, weight, shape)
        else:
            filtered = linear(_with_ones(patches), weight).view(shape)
            pooled = _sum_neighbours(ACTIVATIONS[self.activation](filtered).sum(2)) / self.pool
        return pooled.unflatten(0, windows.shape[:2]).permute(0, 3, 1, 2)


class _LogPower(torch.autograd.Function):
    """Patches to `(rows, steps, filters)`. The filtered signal has the `shape` `(rows, blocks, stride, filters)`.

    It is many times the size of the input and of the output, so it is never kept: the backward pass filters again.
    Autocast is off, because squares overflow and underflow in half precision.
    """

    @staticmethod
    def forward(ctx: Any, patches: Tensor, weight: Tensor, shape: tuple[int, ...]) -> Tensor:
        with torch.autocast(patches.device.type, enabled=False):
            energy = _sum_neighbours(linear(_with_ones(patches), weight).view(shape).square_().sum(2))
            log_power = energy.div_(STRIDES_PER_POOL * shape[2]).add_(_POWER_FLOOR).log_()
        ctx.save_for_backward(patches, weight, log_power)
        ctx.shape = shape
        return log_power

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, Tensor, None]:
        patches, weight, log_power = ctx.saved_tensors
        overhang = STRIDES_PER_POOL - 1
        with torch.autocast(patches.device.type, enabled=False):
            per_step = grad * (math.log(2 / (STRIDES_PER_POOL * ctx.shape[2])) - log_power).exp_()
            per_block = _sum_neighbours(F.pad(per_step, (0, 0, overhang, overhang)))
            inputs = _with_ones(patches)
            per_output = linear(inputs, weight)
            per_output.view(ctx.shape).mul_(per_block.unsqueeze(2))
            for_patches = (per_output @ weight[:, :-1]).view_as(patches) if ctx.needs_input_grad[0] else None
            return for_patches, linear(inputs.T, per_output.T).T, None


def _with_ones(patches: Tensor) -> Tensor:
    """Return a row for each patch, ending in the 1 that the bias multiplies."""
    return F.pad(patches, (0, 1), value=1).flatten(0, 1)


def _sum_neighbours(blocks: Tensor) -> Tensor:
    """Sum every four consecutive blocks of `(rows, blocks, filters)`."""
    pairs = blocks[:, :-1] + blocks[:, 1:]
    return pairs[:, :-2] + pairs[:, 2:]
