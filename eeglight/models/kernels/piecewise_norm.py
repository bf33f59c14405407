"""Batch normalisation of a batch that is held in pieces, as a scale and a shift for the next layer to absorb."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn


def scale_and_shift(norm: nn.BatchNorm1d, pieces: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """Return the scale and shift that `norm` would apply if the pieces `(..., features)` were one batch.

    In training it updates the running statistics, as calling `norm` does.
    """
    assert norm.running_mean is not None and norm.running_var is not None and norm.num_batches_tracked is not None
    mean, variance = norm.running_mean, norm.running_var
    if norm.training:
        rows = [piece.reshape(-1, norm.num_features).to(mean.dtype) for piece in pieces]
        mean, variance = _Moments.apply(*rows)
        count = sum(map(len, rows))
        with torch.no_grad():
            norm.num_batches_tracked += 1
            rate = norm.momentum or 1 / int(norm.num_batches_tracked)
            norm.running_mean.lerp_(mean, rate)
            norm.running_var.lerp_(variance * count / max(count - 1, 1), rate)
    scale = norm.weight * (variance + norm.eps).rsqrt()
    return scale, norm.bias - mean * scale


class _Moments(torch.autograd.Function):
    """The mean and variance over the rows of all pieces. Unlike autograd, it keeps no centred copy of them."""

    @staticmethod
    def forward(ctx: Any, *pieces: Tensor) -> tuple[Tensor, Tensor]:
        ctx.count = sum(map(len, pieces))
        mean = torch.stack([piece.sum(0) for piece in pieces]).sum(0) / ctx.count
        variance = torch.stack([(piece - mean).square_().sum(0) for piece in pieces]).sum(0) / ctx.count
        ctx.save_for_backward(mean, *pieces)
        return mean, variance

    @staticmethod
    def backward(ctx: Any, mean_grad: Tensor, variance_grad: Tensor) -> tuple[Tensor, ...]:
        mean, *pieces = ctx.saved_tensors
        slope = 2 * variance_grad / ctx.count
        offset = mean_grad / ctx.count - slope * mean
        return tuple(torch.addcmul(offset, piece, slope) for piece in pieces)
