"""Long convolutions through the FFT, which on a CPU beats `conv1d` by far."""

from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import Tensor
from torch.nn import functional as F

from eeglight.models.kernels.vectors import fills_vectors

_CACHED_SAMPLES = 1 << 16


def filter_each(signals: Tensor, kernels: Tensor, padding: tuple[int, int] = (0, 0)) -> Tensor:
    """Compute a depthwise `conv1d` of `(..., maps, samples)` by `(maps, taps)`. Leading axes broadcast."""
    samples, taps = signals.shape[-1], kernels.shape[-1]
    if torch.compiler.is_compiling():  # for ONNX: every runtime has a convolution, and few have a quick FFT
        rows, filters = signals + torch.zeros_like(kernels[..., :1]), kernels.reshape(-1, 1, taps)
        padded = torch.constant_pad_nd(rows.reshape(-1, len(filters), samples), padding)
        return torch.conv1d(padded, filters, groups=len(filters)).reshape(*rows.shape[:-1], -1)
    size = _fast_size(max(samples + max(padding), taps))
    product = _spectrum(signals, size) * _spectrum(kernels.flip(-1), size)
    return torch.fft.irfft(product, size)[..., taps - 1 - padding[0] : samples + padding[1]]


def filtered_moments(rows: Tensor, kernels: Tensor, padding: tuple[int, int]) -> tuple[Tensor, Tensor]:
    """Return mean and variance `(filters,)` of `(rows, samples)` after each same-padded kernel, without filtering them.

    By Parseval's theorem, the power spectrum of the rows gives the energy of their full convolution. Same padding
    drops both ends of that, and the energy in each end follows from the second moments of the samples there.
    """
    samples, taps = rows.shape[-1], kernels.shape[-1]
    size = _fast_size(samples + taps - 1)
    # In pieces that stay in the cache.
    pieces = rows.split(max(1, _CACHED_SAMPLES // size)) if rows.is_cpu else [rows]
    power = torch.stack([torch.view_as_real(_spectrum(piece, size)).square().sum(0) for piece in pieces]).sum((0, 2))
    gain = torch.view_as_real(torch.fft.rfft(kernels, size)).square().sum(-1)
    energy = torch.fft.irfft(power * gain, size)[:, 0]
    before, after = padding
    energy = energy - _onset_energy(rows[:, :after], kernels.flip(-1), after)
    energy = energy - _onset_energy(rows[:, max(samples - before, 0) :].flip(-1), kernels, before)
    mean = filter_each(rows.mean(0), kernels, padding).mean(-1)
    return mean, (energy / rows.numel() - mean.square()).clamp_min(0)


def _onset_energy(rows: Tensor, responses: Tensor, steps: int) -> Tensor:
    """Return `(filters,)`: the energy in the first `steps` outputs of causal filters with these impulse responses."""
    lags = torch.arange(steps, device=rows.device)[:, None] - torch.arange(rows.shape[-1], device=rows.device)
    toeplitz = responses[:, lags.clamp_min(0)] * (lags >= 0)
    return (toeplitz @ (rows.T @ rows) * toeplitz).sum((1, 2))


def padded_spectra(signals: Tensor, taps: int) -> Tensor:
    """Return the spectra of `(..., samples)`, padded with enough zeros to be filtered by `taps`."""
    return _spectrum(signals, _fast_size(signals.shape[-1] + taps - 1))


def lagged_moments(rows: Tensor, spectra: Tensor, padding: tuple[int, int]) -> tuple[Tensor, Tensor]:
    """Return the mean `(taps,)` and second moments `(taps, taps)` of the patches that a same-padded kernel meets.

    The mean and variance after any kernel follow from them. `spectra` are the `padded_spectra` of `rows`.
    """
    (before, after), samples = padding, rows.shape[-1]
    taps = before + after + 1
    mean = F.pad(rows.mean(0).double(), padding).unfold(0, samples, 1).mean(-1)
    power = torch.view_as_real(spectra).square().sum(0).double().sum(-1)
    lags = torch.arange(taps, device=rows.device)
    full = torch.fft.irfft(power)[(lags[:, None] - lags).abs()]

    def onset(edge: Tensor, steps: int) -> Tensor:
        products = F.pad((edge.T @ edge).double(), (taps - 1, steps - edge.shape[1]) * 2)
        return products.as_strided((steps, taps, taps), (len(products) + 1, len(products), 1)).sum(0)

    ends = onset(rows[:, :after], after) + onset(rows[:, max(samples - before, 0) :].flip(-1), before).flip(0, 1)
    return mean, (full - ends) / rows.numel()


def filter_spectra(spectra: Tensor, kernels: Tensor, samples: int) -> Tensor:
    """Filter `(..., batch, bins)` by same-padded `(..., taps)`, and return the signals `(..., batch, samples)`."""
    size, taps = 2 * (spectra.shape[-1] - 1), kernels.shape[-1]
    responses = F.pad(kernels.flip(-1), (0, size - taps)).roll(-(taps // 2), -1)
    return _Filtered.apply(spectra, _spectrum(responses, size)[..., None, :], samples)


class _Filtered(torch.autograd.Function):
    """The inverse transform of a product. Its gradient weighs the bins on the small side of each product."""

    @staticmethod
    def forward(ctx: Any, spectra: Tensor, gains: Tensor, samples: int) -> Tensor:
        ctx.save_for_backward(spectra, gains)
        size = 2 * (spectra.shape[-1] - 1)
        return torch.fft.irfft(_product(spectra, gains / size), norm="forward")[..., :samples].contiguous()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        spectra, gains = ctx.saved_tensors
        size = 2 * (spectra.shape[-1] - 1)
        weights = gradient.new_full(gains.shape[-1:], 2 / size)
        weights[:: size // 2] = 1 / size  # irfft counts every bin but the first and last twice
        to_product = torch.fft.rfft(gradient, size)
        to_gains = _product(to_product, spectra.conj()).sum(-2, keepdim=True) * weights
        return _product(to_product, gains.conj() * weights), to_gains, None


def _product(spectra: Tensor, other: Tensor) -> Tensor:
    """Multiply row by row. torch rounds the last complex products of a run differently, so all runs are kept alike."""
    if fills_vectors(spectra):
        return spectra * other
    gapped = spectra.new_empty(*spectra.shape[:-1], spectra.shape[-1] + 1)
    return torch.mul(spectra, other, out=gapped[..., :-1])


def at_least_single(values: Tensor) -> Tensor:
    """Convert to at least float32. Half-precision FFTs are missing on CPUs, and limited to powers of two on GPUs."""
    return values.to(torch.promote_types(values.dtype, torch.float32))


def _fast_size(samples: int) -> int:
    """Return an even length of at least `samples`, with small prime factors."""
    return 16 * next_fast_len(-(-samples // 16))


def _spectrum(signals: Tensor, size: int) -> Tensor:
    return _RealFFT.apply(at_least_single(signals), size)


class _RealFFT(torch.autograd.Function):
    """`rfft` of an even size. Its gradient is a real transform too, where torch's is a slower complex one."""

    generate_vmap_rule = True

    @staticmethod
    def forward(signals: Tensor, size: int) -> Tensor:
        return torch.fft.rfft(signals, size)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Tensor, int], output: Tensor) -> None:
        ctx.samples, ctx.size = inputs[0].shape[-1], inputs[1]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        # irfft counts every bin but the first and last twice.
        halves = gradient.real.new_ones(gradient.shape[-1])
        halves[1:-1] = 0.5
        return torch.fft.irfft(gradient * halves, ctx.size, norm="forward")[..., : ctx.samples], None
