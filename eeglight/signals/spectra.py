"""Power spectra and band powers along the last axis, for any leading axes."""

from collections.abc import Sequence

import numpy as np

BANDS = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0), "gamma": (30.0, 45.0)}

_CLASSIC = tuple(BANDS.values())
_POWER_FLOOR = 1e-10  # uV^2, far below any amplifier's noise


def power_spectrum(signal: np.ndarray, sfreq: float, segment_s: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies in Hz and Welch's densities `(..., frequencies)` in uV^2/Hz, for `(..., samples)` in uV.

    Segments are Hann-tapered and overlap by half. A signal shorter than `segment_s` is one segment.
    """
    from scipy.fft import rfft

    signal = np.asarray(signal, dtype=np.result_type(signal, np.float32))
    length = min(_segment_length(sfreq, segment_s), signal.shape[-1])
    segments = np.lib.stride_tricks.sliding_window_view(signal, length, axis=-1)[..., :: length - length // 2, :]
    taper = np.hanning(length + 1)[:-1] if length > 1 else np.ones(1)
    taper = (taper / np.sqrt(sfreq * np.sum(taper**2))).astype(signal.dtype)
    spectra = rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
    density = (spectra.real**2 + spectra.imag**2).mean(axis=-2)
    density[..., 1 : (length + 1) // 2] *= 2  # the negative frequencies
    return np.fft.rfftfreq(length, 1 / sfreq), density


def band_powers(
    signal: np.ndarray, sfreq: float, bands: Sequence[Sequence[float]] = _CLASSIC, segment_s: float = 1.0
) -> np.ndarray:
    """Map `(..., samples)` in uV to `(..., bands)` in uV^2, for bands given as (low, high) in Hz.

    A frequency bin counts by the share of it that lies in the band, so a band narrower than a short window's
    resolution still has power. A band above the Nyquist frequency has none.
    """
    frequencies, density = power_spectrum(signal, sfreq, segment_s)
    resolution = sfreq / min(_segment_length(sfreq, segment_s), signal.shape[-1])
    starts = np.maximum(frequencies - resolution / 2, 0)[:, None]
    stops = np.minimum(frequencies + resolution / 2, sfreq / 2)[:, None]
    low, high = np.asarray(bands, dtype=float).T
    shares = np.maximum(np.minimum(stops, high) - np.maximum(starts, low), 0) / (stops - starts)
    return density @ (shares * resolution).astype(density.dtype)


def log_band_powers(
    signal: np.ndarray, sfreq: float, bands: Sequence[Sequence[float]] = _CLASSIC, segment_s: float = 1.0
) -> np.ndarray:
    """Return the natural logarithm of `band_powers`, finite for flat channels and empty bands too."""
    return np.log(band_powers(signal, sfreq, bands, segment_s) + _POWER_FLOOR)


def _segment_length(sfreq: float, segment_s: float) -> int:
    return max(round(segment_s * sfreq), 1)
