"""Turning the probabilities of sliding windows into events."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

Interval = tuple[float, float]
_ROUNDING_S = 1e-6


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

    Each probability applies to the `step_s` seconds around its `centre_s`. That is the centre of its window, unless the
    trace is `live`. A live device knows a probability only when the window has ended, so the step begins there.
    """

    centre_s: np.ndarray
    step_s: float
    live: bool = False

    @classmethod
    def of(cls, start_s: np.ndarray, stop_s: np.ndarray, step_s: float, live: bool) -> "Trace":
        return cls(stop_s + step_s / 2 if live else (start_s + stop_s) / 2, step_s, live)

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
        """Return, for each window, the mean over the `seconds` around it, or in a live trace up to it."""
        before, after = (seconds, 0) if self.live else (seconds / 2, seconds / 2)
        first = np.searchsorted(self.centre_s, self.centre_s - before - _ROUNDING_S)
        last = np.searchsorted(self.centre_s, self.centre_s + after + _ROUNDING_S)
        total = np.append(0, np.cumsum(probability))
        return (total[last] - total[first]) / (last - first)


def detect(trace: Trace, probability: np.ndarray, rule: Rule) -> list[Interval]:
    """Return the events. In a live trace, each begins with its alarm: when it is known that it lasts long enough."""
    above = trace.smoothed(probability, rule.smoothing_s) >= rule.threshold
    merged = merge([(start, stop) for start, stop, state in trace.bouts(above) if state], rule.merge_s)
    events = [(start, stop) for start, stop in merged if stop - start >= rule.min_duration_s - _ROUNDING_S]
    if not trace.live:
        return events
    known_s, wait_s = trace.centre_s[above] - trace.step_s / 2, max(rule.min_duration_s - trace.step_s, 0)
    return [(float(known_s[np.searchsorted(known_s, start + wait_s - _ROUNDING_S)]), stop) for start, stop in events]


class Watch:
    """Follows a rule window by window, in constant memory. Its alarms are the starts of what `detect` finds live."""

    def __init__(self, rule: Rule, step_s: float) -> None:
        self._rule, self._step_s = rule, step_s
        self._recent: deque[tuple[float, float]] = deque()
        self._start_s, self._stop_s, self._raised = -math.inf, -math.inf, False

    def raises_alarm(self, now_s: float, probability: float) -> bool:
        """Take the probability of the window that ends at `now_s`, and tell whether an alarm begins with it."""
        self._recent.append((now_s, probability))
        while self._recent[0][0] < now_s - self._rule.smoothing_s - _ROUNDING_S:
            self._recent.popleft()
        if fmean(value for _, value in self._recent) < self._rule.threshold:
            return False
        if not self._goes_on(now_s):
            self._start_s, self._raised = now_s, False
        self._stop_s = now_s + self._step_s
        begins = not self._raised and self._stop_s - self._start_s >= self._rule.min_duration_s - _ROUNDING_S
        self._raised |= begins
        return begins

    def in_alarm(self, now_s: float) -> bool:
        """Tell whether the latest event has raised its alarm, and may still go on."""
        return self._raised and self._goes_on(now_s)

    def _goes_on(self, now_s: float) -> bool:
        return now_s - self._stop_s < max(self._rule.merge_s, _ROUNDING_S)


def merge(intervals: list[Interval], gap: float = 0) -> list[Interval]:
    """Join intervals that touch, overlap, or lie less than `gap` apart."""
    merged: list[Interval] = []
    for start, stop in sorted(intervals):
        if merged and (start <= merged[-1][1] or start - merged[-1][1] < gap):
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
    return merged
