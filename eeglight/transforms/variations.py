"""Other windows that could have been recorded: a moment later, with the leads reversed, or on the other hemisphere."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeglight.data.dataset import Dataset
from eeglight.data.windows.cutting import Windows
from eeglight.signals.channels import electrodes


class Cropper:
    """Moves training windows to random places in their spans.

    A window stays inside the unbroken signal that the training windows of its span cover. The audit of those windows
    therefore holds for every crop, however the fold was drawn.
    """

    def __init__(self, dataset: Dataset, train: Windows) -> None:
        own = train[np.lexsort((train.start, train.span))]
        begins = np.append(True, (np.diff(own.span) != 0) | (np.diff(own.start) > own.length))
        for recording, entry in enumerate(dataset.entries):
            if entry.gaps:  # two windows may touch at a join between two pieces of signal
                rows = np.flatnonzero(own.recording == recording)
                begins[rows[1:]] |= np.diff(np.searchsorted(np.array(entry.gaps)[:, 0], own.start[rows], "right")) > 0
        stretch, order = np.cumsum(begins) - 1, np.argsort(own.index)
        self._index = own.index[order]
        self._first, self._last = (own.start[ends][stretch][order] for ends in (begins, np.roll(begins, -1)))

    def __call__(self, windows: Windows, share: float, rng: np.random.Generator) -> Windows:
        rows = np.searchsorted(self._index, windows.index)
        drawn = rng.integers(self._first[rows], self._last[rows] + 1)
        return replace(windows, start=np.where(rng.random(len(windows)) < share, drawn, windows.start))


def mirroring(channels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each channel, the row of its mirror image and the sign `(channels, 1)` that this row needs.

    The sign is -1 where the image is a pair in the other direction, as `FT10-T8` is for `T7-FT9`. A channel whose image
    was not recorded keeps its own row.
    """
    sites = [electrodes(channel) for channel in channels]
    rows, signs = np.arange(len(sites)), np.ones((len(sites), 1), np.float32)
    for row, ends in enumerate(sites):
        image = tuple(re.sub(r"\d+", _opposite, end) for end in ends)
        if image != ends and image in sites:
            rows[row] = sites.index(image)
        elif image != ends and image[::-1] in sites:
            rows[row], signs[row] = sites.index(image[::-1]), -1
    return rows, signs


def _opposite(number: re.Match[str]) -> str:
    """Electrodes on the left have odd numbers, and each one's partner has the next even number."""
    return str(int(number[0]) + (1 if int(number[0]) % 2 else -1))
