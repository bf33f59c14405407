"""Zero-phase filtering and resampling along the last axis."""

from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from scipy import fft, signal

_NOTCH_QUALITY = 30
_FFT_FROM_SAMPLES = 2**16
RESAMPLER_REACH = 10
"""Samples, at the lower of the two rates, that resampling looks to either side."""
RATIO_ERROR = 1e-5
"""The most by which `rate_ratio` is off, as a share: 0.3 s in eight hours."""


@cache
def design(
    sfreq: float, highpass: float | None, lowpass: float | None, notch: float | None, order: int
) -> np.ndarray | None:
    """Return the second-order sections of a Butterworth filter and a notch. Edges at or above Nyquist need none."""
    lowpass, notch = (edge if edge and edge < sfreq / 2 else None for edge in (lowpass, notch))
    sections = []
    if highpass and lowpass:
        sections.append(signal.butter(order, (highpass, lowpass), "bandpass", fs=sfreq, output="sos"))
    elif edge := highpass or lowpass:
        sections.append(signal.butter(order, edge, "highpass" if highpass else "lowpass", fs=sfreq, output="sos"))
    if notch:
        sections.append(signal.tf2sos(*signal.iirnotch(notch, _NOTCH_QUALITY, fs=sfreq)))
    return np.concatenate(sections) if sections else None


def settling_samples(sections: np.ndarray | None) -> int:
    """Return the samples after which the filter's response to an edge has fallen to a ten-millionth."""
    if sections is None:
        return 0
    slowest = max(np.abs(np.roots(section[3:])).max() for section in sections)
    return int(np.ceil(np.log(1e-7) / np.log(max(slowest, 0.5))))


def filter_both_ways(values: np.ndarray, sections: np.ndarray | None) -> np.ndarray:
    if sections is None:
        return values
    # Mirrored padding: point reflection would add a step of twice the end value, on which a high-pass rings.
    padding = min(values.shape[-1] - 1, settling_samples(sections))
    if values.shape[-1] >= max(_FFT_FROM_SAMPLES, 4 * padding):
        return _filter_by_fft(values, sections, padding)
    return signal.sosfiltfilt(sections, values, padtype="even", padlen=padding)


def _filter_by_fft(values: np.ndarray, sections: np.ndarray, padding: int) -> np.ndarray:
    """Filter in both directions as one product of spectra, which is faster.

    What wraps around dies out in the padding.
    """
    samples = values.shape[-1]
    length = fft.next_fast_len(samples + 2 * padding, real=True)
    widths = [(0, 0)] * (values.ndim - 1) + [(padding, length - samples - padding)]
    spectrum = fft.rfft(np.pad(values.astype(np.float64, copy=False), widths, mode="reflect"))
    spectrum *= _squared_gain(sections.tobytes(), length)
    return fft.irfft(spectrum, length)[..., padding : padding + samples]


@lru_cache(maxsize=16)
def _squared_gain(sections: bytes, length: int) -> np.ndarray:
    return np.abs(signal.sosfreqz(np.frombuffer(sections).reshape(-1, 6), fft.rfftfreq(length), fs=1)[1]) ** 2


def rate_ratio(sfreq: float, target: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(round(0.5 / RATIO_ERROR))


def resample(values: np.ndarray, ratio: Fraction) -> np.ndarray:
    if ratio == 1:
        return values
    up, down = ratio.as_integer_ratio()
    return signal.resample_poly(values, up, down, axis=-1, window=resampling_kernel(up, down), padtype="edge")


@cache
def resampling_kernel(up: int, down: int) -> np.ndarray:
    faster = max(up, down)
    kernel = signal.firwin(2 * RESAMPLER_REACH * faster + 1, 1 / faster, window=("kaiser", 5.0))
    # Give every phase the same gain, or an amplifier's DC offset turns into a tone.
    phase = np.arange(len(kernel)) % up
    return kernel / (up * np.bincount(phase, kernel)[phase])
