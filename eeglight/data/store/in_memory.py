"""A store for signal that is used once, and so is not worth a place in the cache."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeglight.corpora.recording import Recording
from eeglight.data.store.mapped import Entry, Store, Tally
from eeglight.data.store.preprocess import Pipeline, preprocess


class MemoryStore(Store):
    """Preprocesses `recordings` into one array. Their features are kept in `folder`."""

    def __init__(self, pipeline: Pipeline, recordings: Sequence[Recording], folder: Path) -> None:
        self.pipeline, self.folder = pipeline, folder
        self.entries: list[Entry] = []
        blocks, offset = [], 0
        for recording in recordings:
            block, tally = np.hstack(list(preprocess(recording.source, pipeline))), Tally(len(pipeline.channels), 0)
            tally.add(block)
            self.entries.append(Entry(offset, 0, tally.samples, tally.digest(), "", tally.gaps, *tally.moments()))
            blocks.append(block.ravel())
            offset += block.size
        self._values = np.concatenate(blocks)

    def open(self, entries: Sequence[Entry]) -> np.ndarray:
        return self._values
