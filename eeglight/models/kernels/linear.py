"""Large linear layers through oneDNN, which torch ships but does not choose for float32.

Torch's choice, MKL, runs at half the rate on AMD processors. Elsewhere, and for small layers, these are torch's own.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_HAS_BOTH = torch.backends.mkl.is_available() and hasattr(torch.ops.mkldnn, "_linear_pointwise")
_FEWEST_PRODUCTS = 2**22  # below this, the call costs more than it saves
_FEWEST_OUTPUTS = 32


class Linear(nn.Linear):
    def forward(self, inputs: Tensor) -> Tensor:
        return linear(inputs, self.weight, self.bias)


def linear(inputs: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    """Compute the same as `torch.nn.functional.linear`."""
    if not _suits_onednn(inputs, weight):
        return F.linear(inputs, weight, bias)
    if torch.is_grad_enabled():
        # Reshaped outside, because a view that a Function returns cannot be changed in place.
        return _Linear.apply(inputs.reshape(-1, inputs.shape[-1]), weight, bias).view(*inputs.shape[:-1], -1)
    bias = None if bias is None else bias.contiguous()  # oneDNN would ignore its strides
    return torch.ops.mkldnn._linear_pointwise(inputs, weight, bias, "none", [], "")


def _suits_onednn(inputs: Tensor, weight: Tensor) -> bool:
    return (
        _HAS_BOTH
        and bool(torch.backends.mkldnn.enabled)
        and len(weight) >= _FEWEST_OUTPUTS
        and inputs.numel() * len(weight) >= _FEWEST_PRODUCTS
        and inputs.is_cpu
        and inputs.dtype == weight.dtype == torch.float32
        and (weight.is_contiguous() or weight.T.is_contiguous())
        and not torch.is_autocast_enabled("cpu")
    )


class _Linear(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, rows: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        ctx.save_for_backward(rows, weight)
        return linear(rows, weight, bias)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, Tensor | None, Tensor | None]:
        rows, weight = ctx.saved_tensors
        for_rows, for_weight, for_bias = ctx.needs_input_grad
        return (
            linear(grad, weight.T) if for_rows else None,
            linear(grad.T, rows.T) if for_weight else None,
            grad.sum(0) if for_bias else None,
        )
