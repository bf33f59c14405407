"""EEGNet's forward pass for a stack of networks. `models/networks/eegnet.py` is the definition that it must agree with.

Tensors are `(members, maps, batch, steps)`. The spectrum of a batch and its moments need no weights, so members that
read the same batch share them, and each member mixes and filters that spectrum.
"""

from typing import Any

import torch
from torch import Tensor

from eeglight.models.kernels.fft_filters import filter_spectra, lagged_moments, padded_spectra
from eeglight.models.kernels.pooled_elu import pooled_elu
from eeglight.models.kernels.space_time import same_padding
from eeglight.stacks.stack import Stack, StackedPass


def _prepare(network: Any, windows: Tensor, training: bool) -> tuple[Tensor, ...]:
    """Return one row of signal for its length, the spectra `(channels, batch, bins, 2)`, and any moments."""
    taps = network.filters.temporal.kernel_size[1]
    spectra = padded_spectra(windows.transpose(0, 1), taps).contiguous()
    moments = lagged_moments(windows.flatten(0, 1), spectra.flatten(0, 1), same_padding(taps)) if training else ()
    return windows[0, 0], torch.view_as_real(spectra), *moments


def _forward(network: Any, stack: Stack, signal: Tensor, spectra: Tensor, *moments: Tensor) -> Tensor:
    body = network.body
    maps, shift = _filter(network.filters, stack, spectra, signal.shape[-1], moments)
    maps = pooled_elu(stack.normalise(body.spatial_norm, maps, shift), body.spatial_pool.size)
    maps = _separable(body.separable, stack, _drop(body.spatial_dropout, stack, maps))
    maps = pooled_elu(stack.normalise(body.separable_norm, maps), body.separable_pool.size)
    maps = _drop(network.dropout, stack, maps)
    by_window = maps.transpose(1, 2).contiguous()
    embedding = by_window.mean(-1) if network.head == "average" else by_window.flatten(2)
    return torch.baddbmm(stack(network.classifier.bias)[:, None], embedding, stack(network.classifier.weight).mT)


def _filter(
    filters: Any, stack: Stack, spectra: Tensor, samples: int, moments: tuple[Tensor, ...]
) -> tuple[Tensor, Tensor]:
    """Apply the temporal filters, their batch norm and the spatial filters. A constant for each map is kept apart."""
    norm, temporal, spatial = (
        filters.norm,
        stack(filters.temporal.weight).flatten(2),
        stack(filters.spatial.weight).flatten(2),
    )
    if stack.training:
        first, second = moments
        kernels = temporal.to(first.dtype)
        mean = (kernels * first[:, None]).sum(-1)
        variance = (((kernels @ second) * kernels).sum(-1) - mean.square()).clamp_min(0).to(temporal.dtype)
        mean = mean.to(temporal.dtype)
        stack.track(norm, mean, variance, spectra.shape[1] * spectra.shape[2] * samples)
    else:
        mean, variance = stack(norm.running_mean), stack(norm.running_var)
    scale = stack(norm.weight) * (variance + norm.eps).rsqrt()
    shift = (stack(norm.bias) - scale * mean).repeat_interleave(filters.depth, dim=1) * spatial.sum(-1)
    scaled = (scale[..., None] * temporal).repeat_interleave(filters.depth, dim=1)
    mixed = torch.view_as_complex(_Mixed.apply(spatial, spectra.flatten(2)).unflatten(2, spectra.shape[2:]))
    return filter_spectra(mixed, scaled, samples), shift


class _Mixed(torch.autograd.Function):
    """`weights @ rows`, where only the weights need a gradient. Its long product is faster the other way round."""

    @staticmethod
    def forward(ctx: Any, weights: Tensor, rows: Tensor) -> Tensor:
        ctx.save_for_backward(rows)
        return weights @ rows

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return (ctx.saved_tensors[0] @ gradient.mT).mT, None


def _separable(separable: Any, stack: Stack, maps: Tensor) -> Tensor:
    kernels, steps = stack(separable.depthwise.weight).flatten(2), maps.shape[-1]
    filtered = filter_spectra(padded_spectra(maps, kernels.shape[-1]), kernels, steps)
    return (stack(separable.pointwise.weight).flatten(2) @ filtered.flatten(2)).view_as(maps)


def _drop(dropout: Any, stack: Stack, maps: Tensor) -> Tensor:
    masks = stack.masks(dropout, maps[0].transpose(0, 1).shape)
    return maps if masks is None else maps * masks.transpose(1, 2)


def _constrain(network: Any, stack: Stack) -> None:
    for weight, limit in network.max_norms():
        rows = stack(weight).flatten(2)
        lengths = torch.linalg.vector_norm(rows, dim=-1, keepdim=True)
        rows *= torch.where(lengths > limit, limit / (lengths + 1e-7), 1)


STACKED_PASS = StackedPass(_prepare, _forward, _constrain)
