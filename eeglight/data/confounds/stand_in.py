"""A stand-in for the EEG that knows no label, and the run's own centring of it.

It has what all real EEG has: an offset for each person, session and file, a slow drift, and noise. It is a few numbers
for each window, like log band powers. A z-score or an alignment of the signal subtracts a mean from such numbers.
"""

from collections.abc import Collection

import numpy as np

from eeglight.data.adaptation.readable import person_numbers, readable_until
from eeglight.data.confounds.clocks import Clocks
from eeglight.data.dataset import Dataset, number

PARTS = ("person", "recording", "time")
"""What the stand-in is made of, beside noise. Each is named after the kind of concern that it can cause."""

_FEATURES = 24
_NOISE = 0.5
_FASTEST_DRIFT_S = 60


def centring_steps(dataset: Dataset) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return the steps that read the signal of tested people, in their order, under the setting that asks for each.

    A step subtracts one mean from each set of recordings. It is given as the set of each recording, and the sample
    before which the recording counts for that mean. A new setting of this kind must be added here.
    """
    steps = {}
    if dataset.zscore:
        sets = number(dataset.subjects if dataset.zscore == "subject" else dataset.names)
        ends = np.array([entry.first + entry.samples for entry in dataset.entries])
        steps[f"preprocess.zscore={dataset.zscore}"] = sets, ends
    if dataset.adapt.mode:
        steps[f"adapt.mode={dataset.adapt.mode}"] = person_numbers(dataset), readable_until(dataset)
    return steps


class StandIn:
    """One random draw of the stand-in. It has only these `parts`, and has passed the centring steps in `settings`."""

    def __init__(
        self,
        dataset: Dataset,
        clocks: Clocks,
        parts: Collection[str],
        settings: Collection[str],
        rng: np.random.Generator,
    ) -> None:
        def for_each(ids: np.ndarray) -> np.ndarray:
            return rng.standard_normal((ids.max() + 1, _FEATURES))[ids]

        self._sfreq, self._onset_s, self._rng = dataset.sfreq, clocks.onset_s, rng
        sessions = number(zip(dataset.subjects, dataset.sessions, strict=True))
        of_file = (for_each(sessions) + for_each(clocks.clock)) / np.sqrt(2)
        self._offset = for_each(dataset.subject_ids()) * ("person" in parts) + of_file * ("recording" in parts)

        # Each feature drifts as one wave. Its phase is random, so the time since the start shows in no feature.
        first, samples = np.array([(entry.first, entry.samples) for entry in dataset.entries]).T
        longest_s = (clocks.onset_s + (first + samples) / dataset.sfreq).max()
        self._period_s = np.geomspace(min(_FASTEST_DRIFT_S, longest_s), 4 * longest_s, _FEATURES)
        self._phase = rng.uniform(0, 2 * np.pi, (clocks.clock.max() + 1, _FEATURES))[clocks.clock]
        self._drift = np.sqrt(2) * ("time" in parts)

        for setting, (sets, ends) in centring_steps(dataset).items():
            if setting in settings:
                sums, weights = np.zeros((sets.max() + 1, _FEATURES)), ends - first
                np.add.at(sums, sets, weights[:, None] * self._mean(np.arange(len(sets)), first, ends))
                self._offset -= (sums / np.maximum(np.bincount(sets, weights), 1)[:, None])[sets]

    def __call__(self, recording: np.ndarray, start: np.ndarray, length: int) -> np.ndarray:
        """Return the features `(windows, features)` of the windows that begin at these samples."""
        return self._mean(recording, start, start + length) + self._rng.normal(0, _NOISE, (len(start), _FEATURES))

    def _mean(self, recording: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        middle_s = self._onset_s[recording] + (start + stop) / 2 / self._sfreq
        wave = np.sin(2 * np.pi * middle_s[:, None] / self._period_s + self._phase[recording])
        damping = np.sinc((stop - start)[:, None] / self._sfreq / self._period_s)
        return self._offset[recording] + self._drift * wave * damping
