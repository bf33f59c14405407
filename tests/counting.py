"""The arithmetic and the memory of a piece of torch code."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate

import torch
from torch.utils.flop_counter import FlopCounterMode

aten = torch.ops.aten
Shape = Sequence[int]


def flops(work: Callable[[], object]) -> int:
    """In matrix products, convolutions, attention and FFTs. Element-wise work and reductions count for nothing."""
    with FlopCounterMode(display=False, custom_mapping=_FORMULAS) as counter:
        work()
    return counter.get_total_flops()


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that torch's allocator holds at once, beyond what it held before."""
    with torch.autograd.profiler.profile(profile_memory=True) as profile:
        work()
    changes = [event for event in profile.kineto_results.events() if event.name() == "[memory]"]
    return max(accumulate(event.nbytes() for event in sorted(changes, key=lambda event: event.start_ns())))


def _real_fft(real: Shape, axes: Sequence[int]) -> int:
    return round(2.5 * math.prod(real) * math.log2(math.prod(real[axis] for axis in axes)))


def _attention(query: Shape, key: Shape) -> int:
    return 4 * math.prod(query) * key[-2]


def _accumulating_product(_: Shape, left: Shape, right: Shape, **__: object) -> int:
    return 2 * math.prod(left) * right[-1]


def _convolution_backward(gradient: Shape, _: Shape, weight: Shape, *rest: Sequence[bool], **__: object) -> int:
    """Torch's own formula ignores groups."""
    return 2 * math.prod(gradient) * math.prod(weight[1:]) * sum(rest[-1][:2])


_FORMULAS = {
    aten.addmm_: _accumulating_product,
    aten.baddbmm_: _accumulating_product,
    torch.ops.mkldnn._linear_pointwise: lambda inputs, weight, *_, **__: 2 * math.prod(inputs) * weight[0],
    aten.convolution_backward: _convolution_backward,
    aten._slow_conv2d_forward: lambda _, weight, *__, out_shape: 2 * math.prod(out_shape) * math.prod(weight[1:]),
    aten._slow_conv2d_backward: _convolution_backward,
    aten._fft_r2c: lambda real, axes, *_, **__: _real_fft(real, axes),
    aten._fft_c2r: lambda _, axes, *__, out_shape: _real_fft(out_shape, axes),
    aten._fft_c2c: lambda values, axes, *_, **__: 2 * _real_fft(values, axes),
    aten._scaled_dot_product_flash_attention_for_cpu: lambda query, key, *_, **__: _attention(query, key),
    aten._scaled_dot_product_flash_attention_for_cpu_backward: (
        lambda _, query, key, *__, **___: 5 * _attention(query, key) // 2
    ),
}
