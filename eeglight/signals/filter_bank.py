"""Band-passed copies and covariances of single windows, which have no signal around them to filter with.

A cosine transform mirrors a window at its ends, so a gain on its coefficients filters it without a step there.
"""

from collections.abc import Sequence

import numpy as np

Bands = Sequence[Sequence[float]]
"""Pairs of a low and a high edge, in Hz."""

_ORDER = 4
_NEGLIGIBLE_GAIN = 1e-2
_LOADING = 1e-4  # of the mean variance: a rank-deficient matrix then stays positive definite in single precision
_POWER_FLOOR = 1e-10  # uV^2


def below_nyquist(bands: Bands, sfreq: float) -> tuple[tuple[float, float], ...]:
    return tuple((float(low), float(min(high, sfreq / 2))) for low, high in bands if low < 0.9 * sfreq / 2)


def band_passed(windows: np.ndarray, sfreq: float, bands: Bands, samples: int | None = None) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, bands, channels, samples)`. Fewer `samples` resample the window."""
    from scipy.fft import dct, idct

    length = windows.shape[-1]
    samples = min(samples or length, length)
    weights = _gains(length, sfreq, bands)[:, None, :samples] * np.sqrt(samples / length)
    return idct(dct(windows, norm="ortho")[:, None, :, :samples] * weights.astype(np.float32), norm="ortho")


def band_covariances(windows: np.ndarray, sfreq: float, bands: Bands) -> np.ndarray:
    """Map `(n, channels, samples)` in uV to positive definite matrices `(n, bands, channels, channels)` in uV^2."""
    from scipy.fft import dct

    _, channels, length = windows.shape
    coefficients, matrices = dct(windows.astype(float), norm="ortho"), []
    for gain in _gains(length, sfreq, bands):
        passed = coefficients[..., gain > _NEGLIGIBLE_GAIN] * gain[gain > _NEGLIGIBLE_GAIN]
        matrices.append(passed @ passed.swapaxes(-1, -2) / length)
    covariances = np.stack(matrices, axis=1)
    power = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / channels
    return covariances + (_LOADING * power + _POWER_FLOOR) * np.eye(channels)


def _gains(length: int, sfreq: float, bands: Bands) -> np.ndarray:
    """Return `(bands, length)`: the gain of a Butterworth band-pass that runs both ways, at each cosine's frequency."""
    hz = np.arange(1, length) * sfreq / (2 * length)
    low, high = np.asarray(bands, float).T[..., None]
    detuning = (hz**2 - low * high) / (hz * (high - low))
    return np.pad(1 / (1 + detuning ** (2 * _ORDER)), ((0, 0), (1, 0)))
