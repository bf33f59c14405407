"""A file whose header is known from an index, so that it is opened only when its signal is needed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeglight.io.opening import open_source
from eeglight.io.source import Annotation, Header, Source


class DeferredSource(Source):
    def __init__(self, path: Path, header: Header) -> None:
        self.files, self._header = (path,), header

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        return open_source(self.files[0]).read(channels, start_s, stop_s)

    def annotations(self) -> list[Annotation]:
        return open_source(self.files[0]).annotations()

    def breaks(self) -> list[tuple[float, float]]:
        return open_source(self.files[0]).breaks()
