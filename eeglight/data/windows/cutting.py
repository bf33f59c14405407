"""Windows, which are kept as positions in the store and never as copies of the signal."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from eeglight.core.errors import require
from eeglight.data.dataset import UNSCORED, Dataset
from eeglight.data.settings import WindowSettings

MAX_WINDOWS = 50_000_000
_RAGGED_SHARE = 0.05  # a few irregular spans, as real hypnograms have, teach a model nothing
_UNEVEN_LENGTHS = 1.5
_COLUMNS = ("index", "span", "recording", "start", "label", "unit", "value")


@dataclass(frozen=True)
class Windows:
    """Windows of `length` samples, in order of recording and time. The arrays hold one value per window.

    `index` is a window's place among all of the dataset's, and `start` its first sample in its recording.
    `label` and `value` are those of its span.
    """

    length: int
    index: np.ndarray
    span: np.ndarray
    recording: np.ndarray
    start: np.ndarray
    label: np.ndarray
    unit: np.ndarray
    value: np.ndarray | None = None

    @property
    def target(self) -> np.ndarray:
        """Return what a model is to predict: the class number, or the value."""
        return self.label if self.value is None else self.value

    @property
    def blank(self) -> float:
        """Return the target that marks a window as not scored."""
        return UNSCORED if self.value is None else np.nan

    def _columns(self) -> list[np.ndarray]:
        return [column for name in _COLUMNS if (column := getattr(self, name)) is not None]

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(self.length, *(column[rows] for column in self._columns()))

    def __add__(self, other: Self) -> Self:
        joined = type(self)(self.length, *map(np.concatenate, zip(self._columns(), other._columns(), strict=False)))
        return joined[np.argsort(joined.index)]

    def scored(self) -> Self:
        return self[self.label != UNSCORED]


def cut(dataset: Dataset, settings: WindowSettings, units: np.ndarray | None = None) -> Windows:
    """Return every window that fits inside a span and holds only finite samples. `units` gives each span's unit."""
    spans, length = dataset.spans, math.floor(settings.seconds * dataset.sfreq + 1e-6)
    require(length >= 2, f"window.seconds={settings.seconds:g} is under two samples at {dataset.sfreq:g} Hz.")
    overlap = np.full(len(spans.label), settings.overlap)
    if settings.positive_overlap is not None:
        overlap[spans.label == dataset.positive] = settings.positive_overlap
    step = np.maximum(1, np.round(length * (1 - overlap))).astype(np.int64)
    counts = np.maximum(0, (spans.stop - spans.start - length) // step + 1)
    require(
        counts.sum() <= MAX_WINDOWS,
        f"These settings cut {counts.sum():,} windows, over the limit of {MAX_WINDOWS:,}. Lower window.overlap.",
    )
    span = np.repeat(np.arange(len(counts)), counts)
    start = spans.start[span] + (np.arange(len(span)) - (np.cumsum(counts) - counts)[span]) * step[span]
    recording = spans.recording[span]
    order = np.lexsort((start, recording))
    order = order[~touches_gap(dataset, recording[order], start[order], length)]
    order = order[_once(recording[order], start[order], spans.target[span[order]], spans.label[span[order]])]
    span, index = span[order], np.arange(len(order))
    unit = index if units is None else units[span]
    value = None if spans.value is None else spans.value[span]
    return Windows(length, index, span, recording[order], start[order], spans.label[span], unit, value)


def _once(recording: np.ndarray, start: np.ndarray, target: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Tell which of the sorted windows to keep, where spans overlap: one of each, and none that has two labels."""
    is_first = np.append(True, (np.diff(recording) != 0) | (np.diff(start) != 0))[: len(start)]
    if is_first.all():
        return is_first
    scored, same = np.flatnonzero(label != UNSCORED), np.cumsum(is_first) - 1
    repeats = np.flatnonzero(np.diff(same[scored]) == 0) + 1
    disputed = same[scored[repeats[target[scored[repeats]] != target[scored[repeats - 1]]]]]
    keep = is_first & ~np.isin(same, same[scored])
    keep[np.delete(scored, repeats)] = True
    return keep & ~np.isin(same, disputed)


def touches_gap(dataset: Dataset, recording: np.ndarray, start: np.ndarray, length: int) -> np.ndarray:
    touches = np.zeros(len(start), bool)
    for index, entry in enumerate(dataset.entries):
        if entry.gaps:
            rows = slice(*np.searchsorted(recording, [index, index + 1]))
            begins, ends = np.array(entry.gaps).T
            touches[rows] = np.searchsorted(begins, start[rows] + length) > np.searchsorted(ends, start[rows], "right")
    return touches


def thin(windows: Windows, positive: int | None, ratio: float | None, rng: np.random.Generator) -> Windows:
    """Keep at most `ratio` windows of the other classes for each positive one."""
    positives = np.count_nonzero(windows.label == positive)
    if ratio is None or not positives:
        return windows
    negatives = np.flatnonzero((windows.label != positive) & (windows.label != UNSCORED))
    keep = np.ones(len(windows), bool)
    keep[rng.permutation(negatives)[math.ceil(ratio * positives) :]] = False
    return windows[keep]


def require_even_grid(dataset: Dataset, settings: WindowSettings, length: int) -> None:
    """Refuse windows whose spacing depends on their labels.

    A sequence model would learn the labels from the spacing.
    """
    require(
        settings.negative_ratio is None and settings.positive_overlap in (None, settings.overlap),
        "A sequence model would learn the labels from which windows are missing or overlap. "
        "Set window.negative_ratio=null window.positive_overlap=null, and train.balance=weights.",
    )
    spans, step = dataset.spans, max(1, round(length * (1 - settings.overlap)))
    changes = (np.diff(spans.recording) == 0) & (spans.start[1:] - spans.stop[:-1] <= 1) & (np.diff(spans.label) != 0)
    left_over = ((spans.stop - spans.start - length) % step)[:-1][changes]
    ragged = np.count_nonzero(left_over > 1)
    require(
        ragged <= _RAGGED_SHARE * len(left_over),
        f"At {ragged} of {len(left_over)} changes of label, the span before the change is not a whole number of "
        "windows long. A sequence model would learn the labels from those breaks. Choose a window.seconds that "
        "divides the spans, or a model of single windows.",
    )
    require(
        not _lengths_follow_labels(dataset, length, step),
        "The trials are separated by unlabelled time, and their lengths differ between the classes. A sequence model "
        "would learn the labels from those lengths. Cut all trials to one length, or choose a model of single windows.",
    )


def _lengths_follow_labels(dataset: Dataset, length: int, step: int) -> bool:
    """Tell whether the spans that stand alone in a file of several hold clearly more windows in one class."""
    spans = dataset.spans
    same_file = np.diff(spans.recording) == 0
    touches = same_file & (spans.start[1:] - spans.stop[:-1] <= 1)
    alone = (
        ~np.append(touches, False) & ~np.append(False, touches) & (np.bincount(spans.recording) > 1)[spans.recording]
    )
    counts = (spans.stop - spans.start - length) // step + 1
    alone &= (spans.label != UNSCORED) & (counts > 0)
    classes = [counts[alone & (spans.label == label)] for label in np.unique(spans.label[alone])]
    means = [own.mean() for own in classes]
    if not classes or max(means) < _UNEVEN_LENGTHS * min(means):
        return False
    from scipy.stats import kruskal

    return bool(kruskal(*classes).pvalue < 0.001)


def runs(windows: Windows, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Group the windows into runs of consecutive ones. No run crosses a gap or the end of a recording.

    Returns the rows `(runs, length)`, and a mask that marks each window exactly once. The mask is needed because a
    short run is filled up with repeats of its last window.
    """
    follows = (np.diff(windows.recording) == 0) & (np.diff(windows.start) <= windows.length + 1)
    begins = np.flatnonzero(np.concatenate([[True], ~follows]))
    ends = np.append(begins[1:], len(windows))
    first = np.concatenate([np.arange(begin, end, length) for begin, end in zip(begins, ends, strict=True)])
    last = ends[np.searchsorted(ends, first, "right")][:, None] - 1
    rows = first[:, None] + np.arange(length)
    return np.minimum(rows, last), rows <= last


def even_weights(windows: Windows, n_classes: int) -> np.ndarray:
    """Return class weights that give every class that occurs the same total weight."""
    counts = np.bincount(windows.scored().label, minlength=n_classes)
    return counts.sum() / np.count_nonzero(counts) / np.maximum(counts, 1) * (counts > 0)
