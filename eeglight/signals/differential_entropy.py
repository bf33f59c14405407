"""Differential entropy of the five classic bands (Duan et al. 2013), the usual input of emotion networks."""

import numpy as np

from eeglight.signals.spectra import log_band_powers


def differential_entropy(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Map `(..., samples)` to `(..., bands)`, in nats: the entropy of a Gaussian with each band's power."""
    return 0.5 * (np.log(2 * np.pi * np.e) + log_band_powers(windows, sfreq))


def sliced_differential_entropy(windows: np.ndarray, sfreq: float, slices: int) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, channels, slices, bands)`, over equal slices of each window."""
    length = windows.shape[-1] // slices
    return differential_entropy(windows[..., : slices * length].reshape(*windows.shape[:-1], slices, length), sfreq)
