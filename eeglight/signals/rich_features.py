"""A broad description of each channel: its spectrum, its complexity, its bursts and its coupling to the others."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from eeglight.signals.channels import Derivation
from eeglight.signals.descriptors import describe
from eeglight.signals.filter_bank import band_covariances, band_passed, below_nyquist
from eeglight.signals.spectra import BANDS, log_band_powers, power_spectrum

_EDGES_HZ = (0.5, 2, 4, 6, 8, 10, 12, 15, 20, 25, 30, 45, 70, 100)
_SEGMENT_S = 2.0
_SLOPE_HZ = (2.0, 40.0)
_TINY = 1e-10


def rich_features(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Map `(n, channels, samples)` in uV to `(n, channels, features)`, finite for flat channels too."""
    parts = [_powers(windows, sfreq), spectral_shape(windows, sfreq), _complexity(windows, sfreq)]
    parts.append(_bursts(windows, sfreq))
    if windows.shape[1] > 1:
        parts.append(_coupling(windows, sfreq))
    return np.concatenate(parts, axis=-1)


def pooled_features(windows: np.ndarray, sfreq: float, derivations: Sequence[Derivation]) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, 3, features)`: the least, the median and the most of any derived channel.

    They say what happens, but not where.
    """
    derived = [np.sum([sign * windows[:, index] for index, sign in terms], axis=0) for terms in derivations]
    return np.quantile(rich_features(np.stack(derived, axis=1), sfreq), (0, 0.5, 1), axis=1).swapaxes(0, 1)


def _powers(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Return log power in narrow bands, and each band's share, which no gain of an amplifier changes."""
    bands = [band for band in pairwise(_EDGES_HZ) if band[1] <= max(sfreq / 2, 2)]
    powers = log_band_powers(windows, sfreq, bands, _SEGMENT_S).astype(float)
    shares = np.exp(powers) / np.exp(powers).sum(axis=-1, keepdims=True)
    return np.concatenate([powers, np.sqrt(shares)], axis=-1)


def spectral_shape(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the aperiodic exponent and offset, the mean frequency near alpha, and the 50% and 90% spectral edges."""
    hz, density = power_spectrum(windows, sfreq, _SEGMENT_S)
    hz, density = hz[1:], density[..., 1:].astype(float) + _TINY
    fitted = (hz >= _SLOPE_HZ[0]) & (hz <= min(_SLOPE_HZ[1], 0.4 * sfreq)) & ((hz < 7) | (hz > 14))  # around alpha
    fitted = fitted if np.count_nonzero(fitted) >= 2 else np.ones(len(hz), bool)
    line = np.log(density[..., fitted]) @ np.linalg.pinv(np.stack([-np.log(hz[fitted] / 10), hz[fitted] ** 0]))
    alpha = density * ((hz >= 6) & (hz <= 14))
    centre = alpha @ hz / (alpha.sum(axis=-1) + _TINY)
    below = np.cumsum(density, axis=-1) / density.sum(axis=-1, keepdims=True)
    edges = [np.log(hz[(below >= share).argmax(axis=-1)]) for share in (0.5, 0.9)]
    return np.concatenate([line, np.stack([centre, *edges], axis=-1)], axis=-1)


def _complexity(windows: np.ndarray, sfreq: float) -> np.ndarray:
    # The mean comes from the amplifier; arcsinh limits the kurtosis.
    return np.arcsinh(describe(windows, sfreq)[..., 1:])


def _bursts(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Return how unevenly each band's amplitude is spread over the window, as with spindles, spikes and blinks."""
    size = np.abs(band_passed(windows, sfreq, below_nyquist(tuple(BANDS.values()), sfreq))) + 1e-5
    return np.log(np.sqrt((size**2).mean(axis=-1)) / size.mean(axis=-1)).swapaxes(1, 2)


def _coupling(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Return each channel's mean correlation with the others, band by band."""
    covariances = band_covariances(windows, sfreq, below_nyquist(tuple(BANDS.values()), sfreq))
    spread = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1))
    correlations = covariances / spread[..., None] / spread[..., None, :]
    return ((correlations.sum(axis=-1) - 1) / (windows.shape[1] - 1)).swapaxes(1, 2)
