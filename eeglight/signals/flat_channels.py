"""Rebuilding flat channels from the others, by spherical splines (Perrin et al. 1989)."""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.legendre import legval

from eeglight.signals.channels import electrodes
from eeglight.signals.positions import positions

_SMOOTHING = 1e-5
_FLAT = 1e-3
"""A channel is lost where its range is below this share of the window's widest."""


def interpolate(windows: np.ndarray, channels: tuple[str, ...]) -> np.ndarray:
    """Replace each window's flat channels in `(n, channels, samples)`. Nothing is learned."""
    _kernel(channels)  # refuses channels without a position now, not at the first flat one
    spans = np.ptp(windows, axis=2)
    good = spans >= _FLAT * spans.max(axis=1, keepdims=True)
    rebuilt = windows.copy()
    for row in np.flatnonzero(~good.all(axis=1)):
        rebuilt[row, ~good[row]] = _weights(channels, tuple(good[row])) @ windows[row, good[row]]
    return rebuilt


@lru_cache(maxsize=4096)
def _weights(channels: tuple[str, ...], is_good: tuple[bool, ...]) -> np.ndarray:
    """Return the weights `(lost, good)` of the good channels for each lost one."""
    kernel, good = _kernel(channels), np.array(is_good)
    among_good = kernel[np.ix_(good, good)] + _SMOOTHING * np.eye(good.sum())
    return np.linalg.solve(among_good, kernel[np.ix_(good, ~good)]).T.astype("float32")


@cache
def _kernel(channels: tuple[str, ...]) -> np.ndarray:
    """Return `(channels, channels)`: the spline's covariance between electrodes, or between differences of them."""
    positions(channels)  # refuses unknown names
    sites = sorted({site for channel in channels for site in electrodes(channel)})
    montage = np.zeros((len(channels), len(sites)))
    for row, channel in zip(montage, channels, strict=True):
        for site, sign in zip(electrodes(channel), (1, -1), strict=False):
            row[sites.index(site)] += sign
    degree = np.arange(1, 51)
    terms = (2 * degree + 1) / (4 * np.pi * (degree * (degree + 1)) ** 4)
    # The large first term is the spline's free constant, which cancels in a bipolar pair.
    return montage @ legval(positions(sites) @ positions(sites).T, [1e3, *terms]) @ montage.T
