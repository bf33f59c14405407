"""The eleven features per channel and frame of Soccol 2022, section 2.3."""

import math

import numpy as np

from eeglight.signals.spectra import band_powers

_BANDS = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 12.0), "beta": (12.0, 30.0)}
FEATURES = ("mean", "variance", "zero_crossings", "area", "skewness", "kurtosis", "peak_to_peak", *_BANDS)

_MAGNITUDES = [FEATURES.index(name) for name in ("variance", "area", "peak_to_peak", *_BANDS)]
_LOG_FLOOR = 1e-10
_SPARE_SHARE = 0.05  # a share of a frame; a remainder this small comes from rounding, and gets no frame of its own


def frame_features(windows: np.ndarray, sfreq: float, frame_s: float = 2.0, log: bool = False) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, frames, 11 * channels)`, feature by feature as in equation 2.3.

    Frames overlap just enough to cover a window that is not a multiple of them. A shorter window is one frame.
    `log` takes the logarithm of variance, area, peak-to-peak distance and the band powers.
    """
    starts, length = frame_grid(windows.shape[-1], sfreq, frame_s)
    values = np.stack([_of_frame(windows[..., start : start + length], sfreq) for start in starts], axis=1)
    if log:
        values[:, :, _MAGNITUDES] = np.log(values[:, :, _MAGNITUDES] + _LOG_FLOOR)
    return values.reshape(len(windows), len(starts), -1)


def frame_grid(samples: int, sfreq: float, frame_s: float) -> tuple[np.ndarray, int]:
    """Return the first sample of each frame of a window, and the frames' length in samples."""
    length = min(max(round(frame_s * sfreq), 2), samples)
    return np.linspace(0, samples - length, math.ceil(samples / length - _SPARE_SHARE)).round().astype(int), length


def mean_frame_features(windows: np.ndarray, sfreq: float, frame_s: float = 2.0, log: bool = False) -> np.ndarray:
    """Return `(n, 11 * channels)`: the mean over a window's frames, for models that know no order."""
    return frame_features(windows, sfreq, frame_s, log).mean(axis=1)


def _of_frame(frame: np.ndarray, sfreq: float) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, 11, channels)`. A flat channel has skewness and kurtosis 0."""
    centred = frame - frame[..., :1]  # so that a flat channel is exactly zero
    centred = centred - centred.mean(axis=-1, keepdims=True)
    variance = np.vecdot(centred, centred) / frame.shape[-1]
    z = centred / np.sqrt(np.where(variance > 0, variance, 1))[..., None]
    squares, size = z * z, np.abs(frame)
    values = {
        "mean": frame.mean(axis=-1),
        "variance": variance,
        "zero_crossings": np.count_nonzero(np.diff(frame < 0), axis=-1),
        "area": (size.sum(axis=-1) - (size[..., 0] + size[..., -1]) / 2) / sfreq,
        "skewness": np.vecdot(squares, z) / frame.shape[-1],
        "kurtosis": np.vecdot(squares, squares) / frame.shape[-1] - 3 * (variance > 0),
        "peak_to_peak": np.ptp(frame, axis=-1),
    }
    values |= zip(_BANDS, np.moveaxis(band_powers(centred, sfreq, tuple(_BANDS.values())), -1, 0), strict=True)
    return np.stack([values[name] for name in FEATURES], axis=1)
