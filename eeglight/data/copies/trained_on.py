"""Recognising a model's training recordings, even if they were renamed, cropped, resampled or rescaled.

A recording's marks are a hash of one channel, and hashes of some of its `landmarks`: no signal, and no name. The
channel is read as the file has it, so that the filters and the reference of an experiment do not matter.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeglight.core.hashing import digest
from eeglight.core.progress import progress
from eeglight.corpora.recording import Recording
from eeglight.data.copies.search import landmarks
from eeglight.data.dataset import Dataset
from eeglight.data.store.mapped import Store
from eeglight.data.store.preprocess import Pipeline
from eeglight.signals.channels import derive

FORMAT = 1
"""Marks that were stored must always be comparable with new ones. A test fixes their values, and any change to them
needs a new format.
"""

_SFREQ = 128.0
_ALL_MARKS_UP_TO, _SHARE_BEYOND = 256, 1 / 8
_LEAST_MARKS = 3
_LEAST_SHARE = 0.05
_SLACK = 2  # samples; a resampled copy's peaks may round the other way


@dataclass(frozen=True)
class RecordingMarks:
    """What is kept of one training recording.

    Attributes:
    signal: A hash of all the samples of `channel`, for recordings that are too short to have landmarks.
    person: A hash of the subject id.
    corpus: The public corpus whose id that is. None for a user's own data, whose ids may recur at another site.
    marks: `(2, marks)`: the hash of each landmark, and its sample at 128 Hz.
    """

    channel: str
    signal: str
    person: str
    corpus: str | None
    marks: np.ndarray


@dataclass(frozen=True)
class TrainedOn:
    """What a model has learned from. `complete` is false where it started from weights of unknown origin."""

    recordings: tuple[RecordingMarks, ...] = ()
    complete: bool = False

    def __add__(self, other: "TrainedOn") -> "TrainedOn":
        return TrainedOn(self.recordings + other.recordings, self.complete and other.complete)

    def to_plain(self) -> dict[str, Any]:
        recordings = [vars(one) | {"marks": one.marks.tolist()} for one in self.recordings]
        return {"format": FORMAT, "complete": self.complete, "recordings": recordings}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any] | None) -> "TrainedOn":
        if not plain or plain["format"] > FORMAT:
            return cls()
        every = [one | {"marks": np.array(one["marks"], np.int64).reshape(2, -1)} for one in plain["recordings"]]
        return cls(tuple(RecordingMarks(**one) for one in every), plain["complete"])

    def shared_ids(self, subjects: Sequence[str], corpus: str | None = None) -> list[str]:
        """Return the subject ids that the training data had too. With `corpus`, only those that are the same person."""
        known = {one.person for one in self.recordings if corpus in (None, one.corpus)}
        return [subject for subject in dict.fromkeys(subjects) if digest(subject) in known]

    def find(self, recordings: Sequence[Recording]) -> list[int]:
        """Return the indices of the recordings that share signal with the training data."""
        by_channel = defaultdict(list)
        for one in self.recordings:
            by_channel[one.channel].append(one)
        found: set[int] = set()
        with progress("Comparing with the model's training data", len(recordings) * len(by_channel)) as advance:
            for channel, known in by_channel.items():
                index = _Index(known)
                for number, recording in enumerate(recordings):
                    if derive(channel, recording.source.header().names) and index.holds(*_read(recording, channel)):
                        found.add(number)
                    advance(1)
        return sorted(found)


def marks_of(
    dataset: Dataset, recordings: Sequence[Recording], used: Sequence[int], corpus: str | None
) -> Iterator[RecordingMarks]:
    """Return the marks of the recordings at the indices `used`. `dataset` was assembled from `recordings`."""
    with progress("Marking the training recordings", len(used)) as advance:
        for index in used:
            for channel in dataset.channels:
                signal, marks = _read(recordings[index], channel)
                if signal:  # a flat channel is the same in everybody
                    yield RecordingMarks(channel, signal, digest(dataset.subjects[index]), corpus, _thinned(marks))
                    break
            advance(1)


def _read(recording: Recording, channel: str) -> tuple[str, np.ndarray]:
    """Return the hash of a channel and its hashed landmarks. The hash is empty if the channel is flat."""
    store = Store(Pipeline((channel,), _SFREQ))
    entry = store.prepare(recording)
    if not entry.std[0] > 1e-6 * max(abs(entry.mean[0]), 1e-6):
        return "", np.empty((2, 0), np.int64)
    keys, samples = landmarks(store.open([entry])[entry.offset : entry.offset + entry.samples], _SFREQ)
    hashes = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(28)
    return entry.digest, np.stack([hashes.astype(np.int64), samples])


def _thinned(marks: np.ndarray) -> np.ndarray:
    """Keep the marks with the lowest hashes. They are a random sample from the whole length of the recording."""
    count = max(_ALL_MARKS_UP_TO, round(_SHARE_BEYOND * marks.shape[1]))
    return marks[:, np.sort(np.argsort(marks[0], kind="stable")[:count])]


class _Index:
    """The marks of one channel, sorted for look-up."""

    def __init__(self, known: Sequence[RecordingMarks]) -> None:
        self._known, self._signals = known, {one.signal for one in known}
        hashes, samples = np.concatenate([one.marks for one in known], axis=1)
        owners = np.repeat(np.arange(len(known)), [one.marks.shape[1] for one in known])
        order = np.argsort(hashes, kind="stable")
        self._hashes, self._samples, self._owners = hashes[order], samples[order], owners[order]

    def holds(self, signal: str, marks: np.ndarray) -> bool:
        """Tell whether several marks match those of one known recording at the same lag.

        Two people with the same strong rhythm share a few marks by chance. So the matching marks must also be a large
        enough share of those that would match if the two recordings were copies at that lag.
        """
        if signal in self._signals:
            return True
        low, high = (np.searchsorted(self._hashes, marks[0], side) for side in ("left", "right"))
        own = np.repeat(np.arange(len(low)), high - low)
        rows = low[own] + np.arange(len(own)) - np.searchsorted(own, own)
        lags = self._samples[rows] - marks[1][own]
        votes = np.sort(self._owners[rows] * 2**40 + 2**39 + lags)
        counts = np.searchsorted(votes, votes + _SLACK, "right") - np.arange(len(votes))
        for vote, count in zip(votes[counts >= _LEAST_MARKS], counts[counts >= _LEAST_MARKS], strict=True):
            places = self._known[vote // 2**40].marks[1] - (vote % 2**40 - 2**39)
            if count >= _LEAST_SHARE * np.count_nonzero((places >= marks[1].min()) & (places <= marks[1].max())):
                return True
        return False
