"""Resampling and filtering from past samples only, for signal that arrives in pieces.

Both keep their state between calls, so where the signal is cut changes nothing in the result.
"""

from fractions import Fraction

import numpy as np
from scipy import signal

from eeglight.signals.filters import resampling_kernel


class CausalResampler:
    """Resamples by `ratio`. The result lags by `RESAMPLER_REACH` samples of the lower of the two rates.

    An output is NaN on every channel if a sample that it is computed from was not finite.

    Args:
        first_input, first_output: The numbers of the first samples, counted from the start of the recording. All parts
            of a recording then lie on one grid.
    """

    def __init__(self, ratio: Fraction, first_input: int = 0, first_output: int = 0) -> None:
        self._up, self._down = ratio.as_integer_ratio()
        self._kernel = np.ones(1) if ratio == 1 else resampling_kernel(self._up, self._down) * self._up
        self._held: np.ndarray | None = None
        self.received, self._sent = first_input, first_output

    def push(self, values: np.ndarray, stop: int | None = None) -> np.ndarray:
        """Take `(channels, samples)`, and return the outputs that are now complete, up to the one before `stop`."""
        missing = ~np.isfinite(values).all(axis=0)
        arrived = np.vstack([np.where(missing, 0, values), missing], dtype=np.float64)  # the last row marks the gaps
        if self._held is None:
            if not arrived.shape[1]:
                return arrived[:-1]
            # The first value also stands for the time before it, or an amplifier's offset would be a step.
            self._held = np.repeat(arrived[:, :1], max(self.received - self._oldest_needed(), 0), axis=1)
        self.received += arrived.shape[1]
        held = np.hstack([self._held, arrived])
        complete = self.received * self._up // self._down
        count = max((complete if stop is None else min(complete, stop)) - self._sent, 0)
        outputs = self._outputs(held, count) if count else held[:, :0]
        self._sent += count
        self._held = held[:, max(held.shape[1] - (self.received - self._oldest_needed()), 0) :].copy()
        return np.where(outputs[-1] != 0, np.nan, outputs[:-1])

    def _oldest_needed(self) -> int:
        return (self._sent * self._down - len(self._kernel)) // self._up

    def _outputs(self, held: np.ndarray, count: int) -> np.ndarray:
        # The held samples may begin between two outputs. Delaying the kernel by as much puts them on the grid.
        first, phase = divmod((self.received - held.shape[1]) * self._up, self._down)
        outputs = signal.upfirdn(np.append(np.zeros(phase), self._kernel), held, self._up, self._down)
        return outputs[:, self._sent - first :][:, :count]


class CausalFilter:
    """Applies second-order sections forwards only. During a gap, the filter is fed the last value before it."""

    def __init__(self, sections: np.ndarray | None) -> None:
        self._sections = sections
        self._last: np.ndarray | None = None
        self._state = np.empty(0)

    def push(self, values: np.ndarray) -> np.ndarray:
        """Filter `(channels, samples)`. A sample that is NaN on one channel comes back as NaN on all."""
        known = ~np.isnan(values).any(axis=0)
        if self._sections is None or (self._last is None and not known.any()) or not len(known):
            return np.where(known, values, np.nan)
        skipped = 0
        if self._last is None:  # start as if the first value had always been there, so that an offset does not ring
            skipped = int(known.argmax())
            self._last = values[:, skipped, None]
            self._state = signal.sosfilt_zi(self._sections)[:, None] * self._last
        fed = values[:, skipped:]
        if not known[skipped:].all():
            latest = np.maximum.accumulate(np.arange(1, fed.shape[1] + 1) * known[skipped:])
            fed = np.hstack([self._last, fed])[:, latest]
        filtered = np.empty(values.shape)
        filtered[:, skipped:], self._state = signal.sosfilt(self._sections, fed, zi=self._state)
        filtered[:, ~known], self._last = np.nan, fed[:, -1:].copy()
        return filtered
