"""Convolutions of a few small maps as matrix products. torch's default CPU kernel pads a few maps to 16."""

from itertools import product
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_FEW_MAPS = 8


class FewMapsConv(nn.Conv2d):
    """`nn.Conv2d`, for an input of a few maps."""

    under_vmap = False

    def forward(self, maps: Tensor) -> Tensor:
        if self.under_vmap and self.kernel_size == (3, 3) and self.padding == (1, 1):
            return _UnderVmap.apply(maps, self.weight, self.bias, self.stride[0])
        if self.under_vmap or not maps.is_cpu or torch.is_autocast_enabled("cpu") or torch.compiler.is_compiling():
            return super().forward(maps)
        layout = torch.contiguous_format if maps.is_contiguous() else torch.channels_last
        maps, weight = (values.to(memory_format=layout) for values in (maps, self.weight))
        return torch.ops.aten.thnn_conv2d(maps, weight, self.kernel_size, self.bias, self.stride, self.padding)


class HalvingConv(FewMapsConv):
    """A convolution of 3 by 3 at a stride of 2.

    It keeps the maps last in memory, in the backward pass too: mixed layouts cost more than the ReLU after it.
    """

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs, 3, stride=2, padding=1)

    def forward(self, maps: Tensor) -> Tensor:
        if self.under_vmap:
            return super().forward(maps)
        maps = maps.contiguous(memory_format=torch.channels_last)
        return super().forward(maps) if self.in_channels < _FEW_MAPS else nn.Conv2d.forward(self, maps)


class _UnderVmap(torch.autograd.Function):
    """Gives `vmap` a stack's kernels of 3 by 3. Autograd follows their operations, so it needs no `backward`."""

    @staticmethod
    def forward(maps: Tensor, weight: Tensor, bias: Tensor, stride: int) -> Tensor:
        return F.conv2d(maps, weight, bias, stride, padding=1)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        pass

    @staticmethod
    def vmap(info: Any, axes: Any, maps: Tensor, weight: Tensor, bias: Tensor, stride: int) -> tuple[Tensor, int]:
        maps = maps.expand(info.batch_size, *maps.shape) if axes[0] is None else maps.movedim(axes[0], 0)
        weight, bias = weight.movedim(axes[1], 0), bias.movedim(axes[2], 0)
        if stride == 1:
            outputs = same_3x3(maps.permute(0, 2, 3, 1, 4).contiguous(), weight) + bias[..., None, None, None]
            return outputs.permute(3, 0, 1, 2, 4).contiguous(), 1
        outputs = halving_3x3(maps.permute(1, 3, 4, 0, 2).contiguous().flatten(3).permute(0, 3, 1, 2), weight, bias)
        return outputs.unflatten(1, (info.batch_size, -1)), 1


def same_3x3(maps: Tensor, weight: Tensor) -> Tensor:
    """Convolve a stack's `(members, inputs, height, batch, width)` by `(members, outputs, inputs, 3, 3)`."""
    return _Same.apply(maps, weight)


def halving_3x3(maps: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """Convolve `(batch, members * inputs, height, width)`, with its maps last in memory, at a stride of 2."""
    grouped = weight.flatten(0, 1).contiguous(memory_format=torch.channels_last)
    if maps.is_cpu and weight.shape[2] < _FEW_MAPS:
        return _HalvingOfFew.apply(maps, grouped, bias.flatten())
    return F.conv2d(maps, grouped, bias.flatten(), stride=2, padding=1, groups=len(weight))


class _Same(torch.autograd.Function):
    """Only the shifts along the width are copied. A shift along the height is a view."""

    @staticmethod
    def forward(ctx: Any, maps: Tensor, weight: Tensor) -> Tensor:
        ctx.save_for_backward(maps, weight)
        return _weighted(_shifted(maps), weight).unflatten(2, maps.shape[2:])

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor]:
        maps, weight = ctx.saved_tensors
        shifted = _shifted(grad)
        to_maps = _weighted(shifted, weight.transpose(1, 2).flip(3, 4)).view(maps.shape)
        to_weight = torch.stack([maps.flatten(2) @ rows.mT for rows in shifted], dim=2).unflatten(3, (-1, 3))
        return to_maps, to_weight.permute(0, 3, 1, 2, 4).flip(3, 4)


def _shifted(maps: Tensor) -> list[Tensor]:
    """Return `(members, inputs * 3, pixels)` for each row of the kernel."""
    *_, height, _, width = maps.shape
    columns = F.pad(maps, (1, 1, 0, 0, 1, 1)).unfold(4, width, 1).permute(0, 1, 4, 2, 3, 5).contiguous().flatten(1, 2)
    return [columns[:, :, row : row + height].flatten(2) for row in range(3)]


def _weighted(shifted: list[Tensor], weight: Tensor) -> Tensor:
    rows = weight.permute(3, 0, 1, 2, 4).contiguous().flatten(3)
    return (rows[0] @ shifted[0]).baddbmm_(rows[1], shifted[1]).baddbmm_(rows[2], shifted[2])


class _HalvingOfFew(torch.autograd.Function):
    """Only the gradient of the few input maps is slow in torch's own kernel, so only that is replaced."""

    @staticmethod
    def forward(ctx: Any, maps: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        ctx.save_for_backward(maps, weight)
        return F.conv2d(maps, weight, bias, stride=2, padding=1, groups=maps.shape[1] // weight.shape[1])

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        maps, weight = ctx.saved_tensors
        (batch, _, height, width), members = maps.shape, maps.shape[1] // weight.shape[1]
        _, to_weight, to_bias = torch.ops.aten.convolution_backward(
            grad, maps, weight, [len(weight)], [2, 2], [1, 1], [1, 1], False, [0, 0], members, [False, True, True]
        )
        by_member = grad.permute(0, 2, 3, 1).flatten(0, 2).unflatten(1, (members, -1)).permute(1, 2, 0)
        taps = weight.reshape(members, by_member.shape[1], -1).mT @ by_member
        taps = taps.view(-1, 3, 3, batch, *grad.shape[2:])
        padded = grad.new_zeros(len(taps), batch, height + 2, width + 2)
        for row, column in product(range(3), repeat=2):
            padded[..., row : row + height : 2, column : column + width : 2].add_(taps[:, row, column])
        return padded[..., 1:-1, 1:-1].transpose(0, 1), to_weight, to_bias
