"""Coherence between every pair of channels."""

from collections.abc import Sequence

import numpy as np

from eeglight.core.errors import require


def coherence(signal: np.ndarray, sfreq: float, band: Sequence[float] = (1, 45), segments: int = 7) -> np.ndarray:
    """Map `(..., channels, samples)` to `(..., channels, channels)`: magnitude-squared coherence, averaged over a band.

    Welch's estimate from `segments` Hann-tapered segments that overlap by half. Unrelated channels score about
    `1 / segments`, and a flat channel scores 0.
    """
    from scipy.fft import rfft

    bins = coherence_bins(signal.shape[-1], sfreq, band, segments)
    hop = signal.shape[-1] // (segments + 1)
    pieces = np.lib.stride_tricks.sliding_window_view(signal.astype(float), 2 * hop, axis=-1)[..., ::hop, :]
    pieces = pieces[..., :segments, :] - pieces[..., :segments, :1]  # so that a flat segment is exactly zero
    pieces -= pieces.mean(axis=-1, keepdims=True)
    spectra = rfft(pieces * np.hanning(2 * hop + 1)[:-1])[..., bins]
    spectra /= np.maximum(np.linalg.norm(spectra, axis=-2, keepdims=True), 1e-100)

    total = np.zeros((*signal.shape[:-1], signal.shape[-2]))
    for spectrum in np.ascontiguousarray(np.moveaxis(spectra, -1, 0)):
        cross = spectrum @ spectrum.conj().swapaxes(-1, -2)
        total += cross.real**2 + cross.imag**2
    return np.minimum(total / len(bins), 1)


def coherence_bins(samples: int, sfreq: float, band: Sequence[float], segments: int) -> np.ndarray:
    """Return the frequency bins that `coherence` averages. Raises `InputError` where there is none."""
    require(segments >= 2, f"Coherence needs 2 or more segments, not {segments}: from one it is always 1.")
    length = 2 * (samples // (segments + 1))
    require(length >= 4, f"{samples} samples are too few for coherence from {segments} segments. Use fewer segments.")
    frequencies = np.fft.rfftfreq(length, 1 / sfreq)
    bins = np.flatnonzero((frequencies >= band[0]) & (frequencies <= band[1]))
    require(
        len(bins),
        f"Coherence from {segments} segments of {samples} samples resolves steps of {frequencies[1]:.3g} Hz up to "
        f"{frequencies[-1]:.3g} Hz, and none lies in {band[0]:g}-{band[1]:g} Hz. Widen the band or use fewer segments.",
    )
    return bins
