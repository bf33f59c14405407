"""Statistics, entropies and fractal dimensions along the last axis, for any leading axes."""

import numpy as np

from eeglight.signals.spectra import power_spectrum

DESCRIPTORS = (
    "mean", "log_std", "skewness", "kurtosis", "zero_crossings", "hjorth_mobility", "hjorth_complexity",
    "spectral_entropy", "permutation_entropy", "svd_entropy", "petrosian_fd", "katz_fd", "higuchi_fd",
)  # fmt: skip
MIN_SAMPLES = 20

_HIGUCHI_LAGS = np.arange(1, 11)
_TINY = 1e-12
_BLOCK = 2**16  # samples described at once, so that the many passes over them stay in the CPU's cache


def describe(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Map `(..., samples)` in uV to `(..., len(DESCRIPTORS))`, finite for flat signal too.

    Only the first two depend on the signal's offset or scale. Entropies run from 0 to 1.
    """
    rows = signal.reshape(-1, signal.shape[-1])
    step = max(_BLOCK // rows.shape[1], 1)
    blocks = [_describe(rows[start : start + step].astype(float), sfreq) for start in range(0, len(rows), step)]
    return np.concatenate(blocks).reshape(*signal.shape[:-1], len(DESCRIPTORS))


def _describe(rows: np.ndarray, sfreq: float) -> np.ndarray:
    centred = rows - rows[:, :1]  # so that a flat row is exactly zero
    centred -= centred.mean(axis=-1, keepdims=True)
    std = centred.std(axis=-1)
    z = centred / np.maximum(std, _TINY)[:, None]
    squares, slope = z * z, np.diff(z)
    mobility = slope.std(axis=-1)
    values = {
        "mean": rows.mean(axis=-1),
        "log_std": np.log(std + 1e-5),
        "skewness": (squares * z).mean(axis=-1),
        "kurtosis": (squares * squares).mean(axis=-1) - 3,
        "zero_crossings": _sign_changes(z) / z.shape[-1],
        "hjorth_mobility": mobility,
        "hjorth_complexity": np.diff(slope).std(axis=-1) / np.maximum(mobility**2, _TINY),
        "spectral_entropy": _entropy(power_spectrum(z, sfreq)[1]),
        "permutation_entropy": _entropy(_ordinal_counts(rows)),
        "svd_entropy": _entropy(_singular_values(z)),
        "petrosian_fd": _petrosian(slope),
        "katz_fd": _katz(z, slope),
        "higuchi_fd": _higuchi(z),
    }
    return np.stack([values[name] for name in DESCRIPTORS], axis=-1)


def _sign_changes(rows: np.ndarray) -> np.ndarray:
    return np.count_nonzero(np.diff(rows < 0), axis=-1)


def _entropy(weights: np.ndarray) -> np.ndarray:
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), _TINY)
    return -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=-1) / np.log(weights.shape[-1])


def _ordinal_counts(rows: np.ndarray) -> np.ndarray:
    """Return how often three successive samples stand in each of their six orders.

    Of equals, the earlier is smaller.
    """
    a, b, c = rows[:, :-2], rows[:, 1:-1], rows[:, 2:]
    rank_of_a = (a > b).astype(np.uint8) + (a > c)
    order = 2 * rank_of_a + (b > c)
    return np.stack([np.count_nonzero(order == code, axis=-1) for code in range(6)], axis=-1)


def _singular_values(rows: np.ndarray) -> np.ndarray:
    """Return the singular values of the matrix whose rows are three successive samples."""
    embedded = np.stack([rows[:, :-2], rows[:, 1:-1], rows[:, 2:]], axis=1)
    return np.sqrt(np.maximum(np.linalg.eigvalsh(embedded @ embedded.swapaxes(1, 2)), 0))


def _petrosian(slope: np.ndarray) -> np.ndarray:
    samples = slope.shape[-1] + 1
    return np.log(samples) / np.log(samples**2 / (samples + 0.4 * _sign_changes(slope)))


def _katz(rows: np.ndarray, slope: np.ndarray) -> np.ndarray:
    steps_across = np.abs(rows - rows[:, :1]).max(axis=-1) / np.maximum(np.abs(slope).mean(axis=-1), _TINY)
    # The formula has a pole at 1, which only flat or alternating signal comes near.
    return np.log(slope.shape[-1]) / np.log(np.maximum(steps_across, 1.5))


def _higuchi(rows: np.ndarray) -> np.ndarray:
    samples = rows.shape[-1]
    lengths = []
    for lag in _HIGUCHI_LAGS:
        curve = np.arange(samples - lag) % lag  # which of the `lag` interleaved curves each step belongs to
        weights = (samples - 1) / (lag**3 * np.bincount(curve)[curve])
        lengths.append(np.abs(rows[:, lag:] - rows[:, :-lag]) @ weights)
    scales = np.log(_HIGUCHI_LAGS) - np.log(_HIGUCHI_LAGS).mean()
    return -scales @ np.log(np.maximum(lengths, _TINY)) / (scales @ scales)
