"""Prepared recordings and their spans as plain arrays. A worker needs nothing more to find any window."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eeglight.corpora.recording import Recording
from eeglight.data.settings import AdaptSettings
from eeglight.data.store.mapped import Entry, Store
from eeglight.signals.positions import Places

UNSCORED = -1


@dataclass(frozen=True)
class Spans:
    """The labelled stretches of all recordings. Each array has one value for each span.

    `start` and `stop` are samples, within the stored part of the recording. In regression, `value` holds the number to
    predict, and `label` is only the stratum: the group of values by which the folds are balanced.
    """

    recording: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    label: np.ndarray
    trial: np.ndarray
    value: np.ndarray | None = None

    @property
    def target(self) -> np.ndarray:
        """Return what a model is to predict: the class number, or the value."""
        return self.label if self.value is None else self.value


@dataclass(frozen=True)
class Dataset:
    """The recordings of an experiment, with their spans.

    `names`, `subjects`, `sessions`, `partitions` and `entries` hold one value per recording. So does `groups`, under
    `split.by`.

    `copies` maps a recording that shares signal with an earlier one to that original, and to the number of samples
    by which it starts later. It is empty until the signal has been searched for copies.
    """

    store: Store
    classes: tuple[str, ...]
    positive: int | None
    zscore: str | None
    names: tuple[str, ...]
    subjects: tuple[str, ...]
    sessions: tuple[str, ...]
    partitions: tuple[str | None, ...]
    entries: tuple[Entry, ...]
    spans: Spans
    copies: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    places: Places = field(default=(), kw_only=True)
    objective: str = "classification"
    adapt: AdaptSettings = field(default_factory=AdaptSettings)
    reject_uv: float | None = None
    groups: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[str, ...]:
        return self.store.pipeline.channels

    @property
    def sfreq(self) -> float:
        return self.store.pipeline.sfreq

    @property
    def is_prepared(self) -> bool:
        """Tell whether the store has all the signal. A dry run may know only the headers."""
        return all(entry.mean for entry in self.entries)

    def subject_ids(self) -> np.ndarray:
        return number(self.subjects)

    def signal_ids(self) -> np.ndarray:
        """Return a number for each recording, which is the same for duplicates and copies."""
        return number(self.entries[self.copies.get(index, (index, 0))[0]].digest for index in range(len(self.entries)))

    @property
    def slack(self) -> int:
        """Return by how many samples a place on the `timeline` may be wrong, because a copy was resampled."""
        return 2 * bool(self.copies)

    def timeline(self, recording: np.ndarray, sample: np.ndarray) -> np.ndarray:
        """Place samples on one common axis, on which duplicates coincide and different recordings lie far apart."""
        first = np.array([entry.first - self.copies.get(i, (i, 0))[1] for i, entry in enumerate(self.entries)])
        return (self.signal_ids() * 2**36 - first)[recording] + sample

    def unit_ids(self, unit: str) -> np.ndarray:
        """Return the subject, recording (or session) or trial of each span, as the corpus gave them."""
        if unit == "trial":
            return self.spans.trial
        owners = self.subjects if unit == "subject" else zip(self.subjects, self.sessions, strict=True)
        return number(owners)[self.spans.recording]


def number(keys: Iterable[Hashable]) -> np.ndarray:
    """Number distinct keys in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def assemble(
    recordings: Sequence[Recording],
    entries: Sequence[Entry],
    store: Store,
    classes: tuple[str, ...],
    positive: str | None,
    zscore: str | None = None,
) -> Dataset:
    rows, trials = [], []
    label_of = {name: label for label, name in enumerate(classes)}
    for index, (recording, entry) in enumerate(zip(recordings, entries, strict=True)):
        for span in sorted(recording.spans, key=lambda span: span.start_s):
            stored = range(entry.first, entry.first + entry.samples)
            start, stop = (store.pipeline.nearest_sample(edge, stored) for edge in (span.start_s, span.stop_s))
            if start < stop:
                rows.append((index, start, stop, UNSCORED if span.label is None else label_of[span.label]))
                trials.append((recording.subject, len(rows) if span.trial is None else span.trial))
    owner, starts, stops, labels = np.array(rows, np.int64).reshape(-1, 4).T
    return Dataset(
        store=store,
        classes=classes,
        positive=None if positive is None else classes.index(positive),
        zscore=zscore,
        names=tuple(recording.name for recording in recordings),
        subjects=tuple(recording.subject for recording in recordings),
        sessions=tuple(recording.session or recording.name for recording in recordings),
        partitions=tuple(recording.partition for recording in recordings),
        entries=tuple(entries),
        spans=Spans(owner, starts, stops, labels, number(trials)),
    )
