"""Turning the probabilities of sliding windows into events."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

Interval = tuple[float, float]


@dataclass(frozen=True)
class Rule:
    """Smooth, threshold, merge events less than `merge_s` apart, then drop those under `min_duration_s`."""

    smoothing_s: float = 5.0
    threshold: float = 0.5
    min_duration_s: float = 5.0
    merge_s: float = 10.0


@dataclass(frozen=True)
class Trace:
    """The probabilities of windows that are `step_s` apart, except across gaps.

    Each window's probability applies to the `step_s` seconds around its centre.
    """

    centre_s: np.ndarray
    step_s: float

    def pieces(self) -> list[slice]:
        """Return the runs of windows without a gap."""
        edges = [0, *np.flatnonzero(np.diff(self.centre_s) > 1.5 * self.step_s) + 1, len(self.centre_s)]
        return [slice(first, last) for first, last in pairwise(edges) if first < last]

    def bouts(self, states: np.ndarray) -> list[tuple[float, float, int]]:
        """Return `(start, stop, state)` for each run of windows that are in the same state."""
        bouts: list[tuple[float, float, int]] = []
        for piece in self.pieces():
            own, centres = states[piece].astype(int), self.centre_s[piece]
            first = np.flatnonzero(np.diff(own, prepend=-1))
            starts, stops = centres[first] - self.step_s / 2, centres[np.append(first[1:], 0) - 1] + self.step_s / 2
            bouts += zip(starts.tolist(), stops.tolist(), own[first].tolist(), strict=True)
        return bouts

    def smoothed(self, probability: np.ndarray, seconds: float) -> np.ndarray:
        """Return, for each window, the mean over the windows whose centres lie within half of `seconds` of its own."""
        first = np.searchsorted(self.centre_s, self.centre_s - seconds / 2 - 1e-6)
        last = np.searchsorted(self.centre_s, self.centre_s + seconds / 2 + 1e-6)
        total = np.append(0, np.cumsum(probability))
        return (total[last] - total[first]) / (last - first)


def detect(trace: Trace, probability: np.ndarray, rule: Rule) -> list[Interval]:
    above = trace.smoothed(probability, rule.smoothing_s) >= rule.threshold
    merged = merge([(start, stop) for start, stop, state in trace.bouts(above) if state], rule.merge_s)
    return [(start, stop) for start, stop in merged if stop - start >= rule.min_duration_s - 1e-6]


def merge(intervals: list[Interval], gap: float = 0) -> list[Interval]:
    """Join intervals that touch, overlap, or lie less than `gap` apart."""
    merged: list[Interval] = []
    for start, stop in sorted(intervals):
        if merged and (start <= merged[-1][1] or start - merged[-1][1] < gap):
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
    return merged
