"""Empirical mode decomposition (Huang et al. 1998), for many short signals at once."""

import numpy as np
from scipy.linalg import solve_banded

_SIFTS = 8


def empirical_modes(signals: np.ndarray, modes: int) -> np.ndarray:
    """Map `(..., samples)` to `(..., modes + 1, samples)`: the modes, fastest first, then the residue.

    They sum to the signal. A mode is zero where nothing that oscillates is left.
    """
    residue = signals.reshape(-1, signals.shape[-1]).astype(np.float64)
    found = []
    for _ in range(modes):
        oscillates = _peaks(residue).any(-1, keepdims=True) & _peaks(-residue).any(-1, keepdims=True)
        mode = residue * oscillates
        for _ in range(_SIFTS):
            mode -= (upper_envelope(mode) - upper_envelope(-mode)) / 2
        found.append(mode)
        residue = residue - mode
    return np.stack([*found, residue], axis=1).reshape(*signals.shape[:-1], modes + 1, -1)


def upper_envelope(rows: np.ndarray) -> np.ndarray:
    """Return the natural cubic spline through each row's peaks.

    Its ends are as high as the nearest peak, or the row.
    """
    samples = rows.shape[1]
    is_knot = _peaks(rows)
    is_knot[:, [0, -1]] = True
    knots = np.flatnonzero(is_knot)
    heights = rows.ravel()[knots]
    first, last = np.flatnonzero(knots % samples == 0), np.flatnonzero(knots % samples == samples - 1)
    heights[first] = np.maximum(heights[first], heights[first + 1])
    heights[last] = np.maximum(heights[last], heights[last - 1])

    # All rows share one tridiagonal system. Zero curvature at each row's ends keeps them independent.
    gaps = np.diff(knots).astype(np.float64)
    slopes = np.diff(heights) / gaps
    inner = np.ones(len(knots))
    inner[first] = inner[last] = 0
    before, after = np.r_[0, gaps] * inner, np.r_[gaps, 0] * inner
    diagonals = np.stack([np.roll(after, 1), 2 * (before + after) + 1 - inner, np.roll(before, -1)])
    curvature = solve_banded((1, 1), diagonals, 6 * np.r_[0, np.diff(slopes), 0] * inner, check_finite=False)

    linear = slopes - gaps * (2 * curvature[:-1] + curvature[1:]) / 6
    cubic = np.diff(curvature) / (6 * gaps)
    pieces = np.stack([knots, heights, np.r_[linear, 0], curvature / 2, np.r_[cubic, 0]])
    start, a, b, c, d = np.repeat(pieces, np.diff(knots, append=rows.size), axis=1)
    t = np.arange(rows.size) - start
    return (a + t * (b + t * (c + t * d))).reshape(rows.shape)


def mode_features(windows: np.ndarray, sfreq: float, *, modes: int) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, channels, modes + 1, 5)`.

    For each mode and the residue: log variance, log line length, zero crossings a second, skewness and kurtosis.
    """
    parts = max(1, min(len(windows), windows.size // 50_000))  # small enough to stay in the processor's cache
    return np.concatenate([_describe(empirical_modes(part, modes), sfreq) for part in np.array_split(windows, parts)])


def _describe(modes: np.ndarray, sfreq: float) -> np.ndarray:
    centred = modes - modes.mean(-1, keepdims=True)
    variance = centred.var(-1) + 1e-6
    standard = centred / np.sqrt(variance)[..., None]
    squared = standard * standard
    line_length = np.abs(np.diff(centred)).mean(-1) + 1e-3
    crossings = np.diff(centred > 0).mean(-1) * sfreq
    shape = (squared * standard).mean(-1), (squared * squared).mean(-1)
    return np.stack([np.log(variance), np.log(line_length), crossings, *shape], axis=-1)


def _peaks(rows: np.ndarray) -> np.ndarray:
    peaks = np.zeros(rows.shape, dtype=bool)
    peaks[:, 1:-1] = (rows[:, 1:-1] > rows[:, :-2]) & (rows[:, 1:-1] >= rows[:, 2:])
    return peaks
