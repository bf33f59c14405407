"""Windows that slide over held-out signal whatever its labels, for continuous evaluation."""

from collections.abc import Iterator

import numpy as np

from eeglight.data.dataset import UNSCORED, Dataset
from eeglight.data.windows.cutting import Windows, touches_gap


def held_out_stretches(dataset: Dataset, own: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Return each continuous stretch of one side as `(one of its spans, first sample, last sample + 1)`.

    `own` marks the spans of that side. If no other side has a labelled span in a recording, the whole recording is one
    stretch, including its unlabelled time.
    """
    spans = dataset.spans
    shared = set(spans.recording[~own & (spans.label != UNSCORED)].tolist())
    for recording in np.unique(spans.recording[own]).tolist():
        members = np.flatnonzero(own & (spans.recording == recording))
        if recording not in shared:
            entry = dataset.entries[recording]
            yield members[0], entry.first, entry.first + entry.samples
            continue
        reach = np.maximum.accumulate(spans.stop[members])
        begins = np.flatnonzero(np.append(True, spans.start[members][1:] > reach[:-1]))
        ends = np.append(begins[1:], 0) - 1
        yield from zip(members[begins], spans.start[members[begins]].tolist(), reach[ends].tolist(), strict=True)


def slide(dataset: Dataset, span: int, first: int, stop: int, length: int, step: int) -> Windows:
    start = np.arange(first, stop - length + 1, step)
    recording = np.full(len(start), dataset.spans.recording[span])
    same = np.ones(len(start), np.int64)
    windows = Windows(length, np.arange(len(start)), span * same, recording, start, UNSCORED * same, 0 * same)
    return windows[~touches_gap(dataset, recording, start, length)]
