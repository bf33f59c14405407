"""ChannelPool: eeglight's own network for seizures. It follows no paper.

A seizure may begin under any electrode, and a few patients never show them all. So every channel passes through the
same weights, and no weight belongs to a place on the scalp. One seizure then teaches the network about every channel.
"""

import math

import torch
from torch import Tensor, nn

from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings, check_window
from eeglight.signals.input_spec import InputSpec

_HIGHEST_HZ = 45
_FIRST_MAPS, _FIRST_STEPS_HZ = 16, 32
_PARTS = 6
_FOCAL_SHARE = 1 / 3
_FLOOR = 1e-3  # keeps the logarithms of a flat channel finite, in units of the scaled signal


@register_model("channel_pool")
class ChannelPool(nn.Module):
    """Describe every channel alike, by learned shapes, its spectrum and its waveform, and pool over the channels.

    Two heads vote. One sees each channel as it is. The other also sees how it differs from the median channel of its
    window, which shows a weak, focal seizure in a patient whose EEG is unlike that of the known ones.

    Args:
        filters: Maps of the convolutions that learn the shapes.
        width: Features of each channel that a head pools.
    """

    def __init__(self, signal: InputSpec, *, filters: int = 24, width: int = 48, dropout: float = 0.2) -> None:
        super().__init__()
        check_settings(dropout, filters=filters, width=width)
        check_window(signal, 2 * _PARTS + 1, "model=channel_pool")
        self.shapes, self.spectrum, self.waveform = Shapes(signal, filters), LogSpectrum(signal), Waveform()
        fixed = self.spectrum.size + self.waveform.size
        self.plain = Head(fixed + self.shapes.size, width, signal.n_classes, dropout)
        self.focal = Head(2 * fixed, width, signal.n_classes, dropout)

    def forward(self, windows: Tensor) -> Tensor:
        as_it_is, against_the_rest = self._measures(windows)
        plain, focal = self.plain(as_it_is), self.focal(against_the_rest)
        if self.training:  # each window trains one head, so that neither learns to rely on the other
            return torch.where(torch.rand_like(plain[:, :1]) < _FOCAL_SHARE, focal, plain)
        return (1 - _FOCAL_SHARE) * plain + _FOCAL_SHARE * focal

    def views(self, windows: Tensor) -> dict[str, View]:
        """Return the first head's embedding, and the share of its features that is largest on each channel."""
        channels = self.plain.channels(self._measures(windows)[0])
        leading = (channels == channels.amax(dim=1, keepdim=True)).float().mean(dim=-1)
        embedding = _mean_and_max(channels, dim=1)
        return {"embedding": View("embedding", embedding), "leading_channels": View("channels", leading)}

    def _measures(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """Return each head's input, `(batch, channels, measures)`."""
        with torch.autocast(windows.device.type, enabled=False):  # powers overflow half precision
            fixed = torch.cat([self.spectrum(windows), self.waveform(windows)], dim=-1)
        count = fixed.shape[1]
        median = fixed.sort(dim=1).values[:, (count - 1) // 2 : count // 2 + 1].mean(dim=1, keepdim=True)
        return torch.cat([fixed, self.shapes(windows)], dim=-1), torch.cat([fixed, fixed - median], dim=-1)


class Head(nn.Module):
    """One layer on each channel's measures, pooling, and a classifier: `(batch, channels, measures)` to logits."""

    def __init__(self, measures: int, width: int, classes: int, dropout: float) -> None:
        super().__init__()
        self.each_channel = nn.Sequential(nn.BatchNorm1d(measures), nn.Linear(measures, width), nn.GELU())
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(2 * width, classes))

    def channels(self, measures: Tensor) -> Tensor:
        return self.each_channel(measures.flatten(0, 1)).unflatten(0, (-1, measures.shape[1]))

    def forward(self, measures: Tensor) -> Tensor:
        return self.classify(_mean_and_max(self.channels(measures), dim=1))


class Shapes(nn.Module):
    """Four strided convolutions along time: `(batch, channels, samples)` to `(batch, channels, size)`."""

    def __init__(self, signal: InputSpec, filters: int) -> None:
        super().__init__()
        self.size, stride = 2 * filters, max(1, round(signal.sfreq / _FIRST_STEPS_HZ))
        first, later = (1, _FIRST_MAPS, 2 * stride + 1, stride), (filters, filters, 5, 2)
        self.layers = nn.Sequential()
        for inputs, maps, taps, step in (first, (_FIRST_MAPS, filters, 5, 2), later, later):
            convolution = nn.Conv2d(inputs, maps, (1, taps), (1, step), (0, taps // 2), bias=False)
            self.layers.extend(nn.Sequential(convolution, nn.BatchNorm2d(maps), nn.ReLU(inplace=True)))
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]  # far quicker with so few maps

    def forward(self, windows: Tensor) -> Tensor:
        return _mean_and_max(self.layers(windows[:, None]).permute(0, 2, 3, 1), dim=2)


class LogSpectrum(nn.Module):
    """Welch's log power from 1 to 45 Hz, over segments of 1 s: `(..., samples)` to `(..., size)`."""

    waves: Tensor

    def __init__(self, signal: InputSpec) -> None:
        super().__init__()
        length = min(max(round(signal.sfreq), 4), signal.samples)
        self.size = max(1, min(round(_HIGHEST_HZ * length / signal.sfreq), (length - 1) // 2))
        phases = 2 * math.pi * torch.outer(torch.arange(length), torch.arange(1, self.size + 1)) / length
        taper = torch.hann_window(length)[:, None] * 128 / length  # a rhythm has the same power at every rate
        # A product with the few waves that are needed is quicker than an FFT, and ONNX has it.
        self.register_buffer("waves", taper * torch.cat([phases.cos(), phases.sin()], dim=1), persistent=False)

    def forward(self, windows: Tensor) -> Tensor:
        length = self.waves.shape[0]
        segments = windows.unfold(-1, length, length // 2).contiguous()
        power = (segments @ self.waves).square().mean(dim=-2)
        return (power[..., : self.size] + power[..., self.size :] + _FLOOR).log()


class Waveform(nn.Module):
    """What a spectrum misses: how large and how spiky the signal, its slope and its curvature are, and how steady.

    The size of the slope is the line length of Esteller et al. (2001).
    """

    size = 8

    def forward(self, windows: Tensor) -> Tensor:
        slope = windows[..., 1:] - windows[..., :-1]
        sizes = [values.abs() for values in (windows, slope, slope[..., 1:] - slope[..., :-1])]
        levels = [size.mean(dim=-1) + _FLOOR for size in sizes]
        spikiness = [_root_mean_square(size) / level for size, level in zip(sizes, levels, strict=True)]
        logs = [measure.log() for measure in (*levels, *spikiness)]
        return torch.stack([*logs, *map(_unsteadiness, sizes[:2])], dim=-1)


def _root_mean_square(values: Tensor) -> Tensor:
    return (values.square().mean(dim=-1) + _FLOOR**2).sqrt()


def _unsteadiness(size: Tensor) -> Tensor:
    """Return how much the log level varies between parts of the window. A blink is brief, and a seizure lasts."""
    parts = size[..., : size.shape[-1] // _PARTS * _PARTS].unflatten(-1, (_PARTS, -1))
    levels = (parts.mean(dim=-1) + _FLOOR).log()
    return _root_mean_square(levels - levels.mean(dim=-1, keepdim=True))


def _mean_and_max(values: Tensor, dim: int) -> Tensor:
    """The mean sees what is everywhere, and the maximum what is under one electrode, or lasts only a moment."""
    return torch.cat([values.mean(dim=dim), values.amax(dim=dim)], dim=-1)
