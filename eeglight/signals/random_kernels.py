"""Random convolution kernels, after MiniRocket (Dempster et al. 2021).

It keeps MiniRocket's 84 kernels of nine taps, its dilations, its random sums of channels and its shares of positive
values. MiniRocket takes its thresholds from the training data. Here they are multiples of each response's own size,
and that size is a feature too. So a window's features depend on no other window, and all folds share them.
"""

from itertools import combinations

import numpy as np

TAPS = 9

_KERNELS = np.array([[2 if tap in up else -1 for tap in range(TAPS)] for up in combinations(range(TAPS), 3)], "f4")
_MOST_CHANNELS = 4
_LONGEST_S = 2.0
_VALUES_PER_BLOCK = 2**17  # responses that stay in the CPU's cache


def kernel_features(windows: np.ndarray, sfreq: float, dilations: int = 6) -> np.ndarray:
    """Map `(n, channels, samples)` to `(n, dilations, 84, 3)`: the log size of each response, and two shares of it."""
    count, channels, samples = windows.shape
    widest = max(1, min((samples - 1) // (2 * (TAPS - 1)), round(_LONGEST_S * sfreq / TAPS)))
    rng, step = np.random.default_rng(0), max(1, _VALUES_PER_BLOCK // (len(_KERNELS) * samples))
    features = np.empty((count, dilations, len(_KERNELS), 3), np.float32)
    for number, dilation in enumerate(np.geomspace(1, widest, dilations).round().astype(int)):
        mixtures = _mixtures(channels, rng)
        thresholds = rng.uniform((0, -1.5), (1.5, 0), (len(_KERNELS), 2)).astype(np.float32)
        for first in range(0, count, step):
            block = windows[first : first + step].astype(np.float32, copy=False)
            features[first : first + step, number] = _pool(responses(block, mixtures, dilation), thresholds)
    return features


def responses(windows: np.ndarray, mixtures: np.ndarray, dilation: int) -> np.ndarray:
    """Return `(n, 84, steps)`: each kernel over its own mixture of channels, without padding."""
    mixed, steps = mixtures @ windows, windows.shape[-1] - (TAPS - 1) * dilation
    taps = np.lib.stride_tricks.sliding_window_view(mixed, steps, axis=-1)[:, :, ::dilation]
    return np.einsum("kj,nkjt->nkt", _KERNELS, taps)


def _mixtures(channels: int, rng: np.random.Generator) -> np.ndarray:
    """Draw mixtures of channels, with random signs. A difference cancels what channels share, such as the reference."""
    mixtures = np.zeros((len(_KERNELS), channels), np.float32)
    for row in mixtures:
        chosen = rng.choice(channels, rng.integers(1, min(channels, _MOST_CHANNELS) + 1), replace=False)
        row[chosen] = rng.choice((-1, 1), len(chosen))
    return mixtures


def _pool(response: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    size = np.abs(response).mean(axis=-1) + 1e-5
    shares = [(response > (size * multiple)[..., None]).sum(axis=-1, dtype=np.int32) for multiple in thresholds.T]
    return np.stack([np.log(size), *(share / response.shape[-1] for share in shares)], axis=-1)
