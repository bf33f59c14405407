"""How closely a window follows a flickering light: filter-bank canonical correlation (Chen et al. 2015)."""

import re
from collections.abc import Sequence

import numpy as np

from eeglight.signals.filter_bank import band_passed

HARMONICS = 3
HIGHEST_HZ = 90.0

_LOW_EDGES_HZ = (6.0, 14.0, 22.0)
_MOST_COMPONENTS = 10  # with many more, a short window correlates fully with anything
_NAMED = re.compile(r"(\d+(?:[.,]\d+)?)[ _-]?hz", re.IGNORECASE)


def named_frequency(name: str) -> float | None:
    """Return the frequency in a class name such as `13Hz` or `left_8.57 Hz`."""
    return float(found[1].replace(",", ".")) if (found := _NAMED.search(name)) else None


def sub_bands(sfreq: float, lowest_hz: float) -> list[tuple[float, float]]:
    """Return the sub-bands. Each leaves out more of the strong, slow background, and keeps the harmonics above it."""
    top = min(HIGHEST_HZ, sfreq / 2)
    edges = (min(_LOW_EDGES_HZ[0], 0.75 * lowest_hz), *_LOW_EDGES_HZ[1:])
    return [(low, top) for low in edges if low < 0.7 * top]


def band_weights(count: int) -> np.ndarray:
    return np.arange(1, count + 1) ** -1.25 + 0.25


def flicker_scores(
    windows: np.ndarray, sfreq: float, frequencies: Sequence[float], picks: Sequence[int] | None = None
) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, frequencies)`: squared canonical correlations, summed over the sub-bands."""
    bands = sub_bands(sfreq, min(frequencies))
    passed = band_passed(windows if picks is None else windows[:, list(picks)], sfreq, bands)
    return band_weights(len(bands)) @ squared_correlations(passed, sfreq, frequencies)


def squared_correlations(signal: np.ndarray, sfreq: float, frequencies: Sequence[float]) -> np.ndarray:
    """Map `(..., channels, samples)` to `(..., frequencies)`, against sines and cosines of each one's harmonics."""
    signal = signal.astype(float)
    variances, directions = np.linalg.eigh(signal @ signal.swapaxes(-1, -2))
    variances, directions = variances[..., -_MOST_COMPONENTS:], directions[..., -_MOST_COMPONENTS:]
    spread = np.sqrt(np.maximum(variances, 1e-6 * variances[..., -1:] + 1e-12))
    basis = (directions / spread[..., None, :]).swapaxes(-1, -2) @ signal
    seconds, squares = np.arange(signal.shape[-1]) / sfreq, []
    for hz in frequencies:
        harmonics = [k * hz for k in range(1, HARMONICS + 1) if k == 1 or k * hz < sfreq / 2]
        phases = 2 * np.pi * np.outer(seconds, harmonics)
        waves = np.linalg.qr(np.hstack([np.sin(phases), np.cos(phases)]))[0]
        shared = (basis.reshape(-1, len(seconds)) @ waves).reshape(*basis.shape[:-1], -1)
        squares.append(np.linalg.eigvalsh(shared.swapaxes(-1, -2) @ shared)[..., -1])
    return np.stack(squares, axis=-1)
