"""Finding recordings that hold the same signal, although one was cropped, resampled, rescaled or exported again.

The search has three steps, as in audio fingerprinting (Wang 2003). Each recording is reduced to landmarks: the peaks of
one channel, each with a key for the shape of the wave around it. Sorting all keys brings equal ones together, so that
no step compares every pair of files. Two recordings that share several keys at the same lag (shift in time) are then
compared in full.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

Reader = Callable[[int, int, int, int], np.ndarray]
"""`read(recording, channel, start, stop)` gives those samples. All recordings have the same rate and channels."""

_BAND_HZ = (2.0, 16.0)  # this band survives resampling and the usual filters
_PEAK_S = 0.2
_KEY_BITS, _KEY_STEP_S = 44, 1 / 30
_LEAST_KEYS = 2
_PROBE_S = 12.0
_MOST_CHANNELS = 5
LEAST_AGREEMENT = 0.985
"""The lowest `agreement` that counts as a copy. A real copy reaches 0.998 or more. Neighbouring electrodes inside one
head reach 0.975, and two people stay near 0.
"""


class Copy(NamedTuple):
    """Sample `n` of the recording `other` is sample `n + lag` of the recording `one`."""

    one: int
    other: int
    lag: int


def landmarks(values: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the peaks of one channel `(samples,)` as `(2, peaks)`: the key of each peak, and its sample.

    A key holds the signs of the filtered signal around its peak, so gain, offset and polarity do not change it.
    """
    from scipy import ndimage, signal

    offsets = (np.arange(_KEY_BITS) - _KEY_BITS // 2 + 0.5) * _KEY_STEP_S * sfreq
    reach = int(-offsets[0]) + 2
    if len(values) <= 2 * reach + 16 or sfreq <= 2.5 * _BAND_HZ[1]:
        return np.empty((2, 0), np.int64)
    values = np.nan_to_num(values - np.median(np.nan_to_num(values[:1000])))
    wave = signal.sosfiltfilt(_band_pass(sfreq), values)
    height = np.abs(wave)
    peaks = np.flatnonzero((height == ndimage.maximum_filter1d(height, 2 * round(_PEAK_S * sfreq) + 1)) & (height > 0))
    peaks = peaks[(peaks >= reach) & (peaks < len(wave) - reach)]
    # A copy's samples may lie between the original's, so a parabola gives the peak's exact time.
    before, top, after = height[peaks - 1], height[peaks], height[peaks + 1]
    exact = peaks + (after - before) / np.maximum(2 * (2 * top - before - after), 1e-30)
    around = np.interp(exact[:, None] + offsets, np.arange(len(wave)), wave) * np.sign(wave[peaks])[:, None]
    keys = (around > 0) @ (1 << np.arange(_KEY_BITS))
    # A key that recurs comes from a periodic wave, such as a calibration signal, which many files may share.
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return np.stack([keys, peaks])[:, first[counts == 1]]


def find_copies(
    marks: Sequence[np.ndarray], lengths: Sequence[int], read: Reader, channels: int, sfreq: float
) -> list[Copy]:
    """Find enough pairs to link every set of copies, from each recording's `landmarks` and number of samples."""
    linked, copies = list(range(len(marks))), []

    def leader(recording: int) -> int:
        while linked[recording] != recording:
            linked[recording] = linked[linked[recording]]
            recording = linked[recording]
        return recording

    for copy, middle in _suspects(marks):
        if leader(copy.one) == leader(copy.other):
            continue
        first, end = max(0, -copy.lag), min(lengths[copy.other], lengths[copy.one] - copy.lag)
        size = min(end - first, round(_PROBE_S * sfreq))
        start = min(max(middle - size // 2, first), end - size)
        if agreement(read, copy, range(start, start + size), channels, sfreq) >= LEAST_AGREEMENT:
            linked[leader(copy.other)] = leader(copy.one)
            copies.append(copy)
    return copies


def agreement(read: Reader, copy: Copy, stretch: range, channels: int, sfreq: float) -> float:
    """Measure how well the phases of a stretch of `copy.other` agree with those of `copy.one`, from 0 to 1.

    Every frequency counts alike, so a strong rhythm that two people share does not make them agree. The result is
    the median over some of the channels, so one shared channel does not either.
    """
    frequencies = np.fft.rfftfreq(len(stretch), 1 / sfreq)
    band = (frequencies >= _BAND_HZ[0]) & (frequencies <= _BAND_HZ[1])
    # Shifts by fractions of a sample.
    turns = np.exp(2j * np.pi * np.linspace(-1.5, 1.5, 31)[:, None] * frequencies[band] / sfreq)
    found = []
    for channel in np.unique(np.linspace(0, channels - 1, _MOST_CHANNELS).round().astype(int)).tolist():
        places = ((copy.one, copy.lag), (copy.other, 0))
        pair = np.nan_to_num([read(who, channel, stretch.start + lag, stretch.stop + lag) for who, lag in places])
        if np.ptp(pair, axis=1).all():
            one, other = np.fft.rfft(np.diff(pair, prepend=pair[:, :1]) * np.hanning(len(stretch)))[:, band]
            found.append(np.abs(turns @ np.exp(1j * np.angle(one * other.conj()))).max() / band.sum())
    return float(np.sort(found)[(len(found) - 1) // 2]) if found else 0.0


def _suspects(marks: Sequence[np.ndarray]) -> Iterator[tuple[Copy, int]]:
    """Yield the pairs of recordings that share keys at one lag, best first.

    Each comes with the sample of `other` at which one of those keys lies.
    """
    keys, samples = np.concatenate([np.empty((2, 0), np.int64), *marks], axis=1)
    owners = np.repeat(np.arange(len(marks)), [each.shape[1] for each in marks])
    order = np.argsort(keys, kind="stable")
    # Only neighbours in this order are paired. That links any number of copies, and keeps the work linear.
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[same], order[same + 1]
    votes = np.stack([owners[one], owners[other], samples[one] - samples[other], samples[other]])
    votes = votes[:, np.lexsort(votes[::-1])]
    apart = np.diff(votes[:2]).any(axis=0) | (np.diff(votes[2]) > 1)
    edges = np.concatenate([[0], np.flatnonzero(apart) + 1, [votes.shape[1]]])
    sizes = np.diff(edges)
    for index in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= _LEAST_KEYS)]:
        first, second, lag, middle = votes[:, edges[index] + sizes[index] // 2].tolist()
        yield Copy(first, second, lag), middle


@cache
def _band_pass(sfreq: float) -> np.ndarray:
    from scipy.signal import butter

    return butter(4, _BAND_HZ, "bandpass", fs=sfreq, output="sos")
