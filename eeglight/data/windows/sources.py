"""Where a model's windows come from: the store, or an array in memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from typing import Self

import numpy as np

from eeglight.core.hashing import digest
from eeglight.data.dataset import Dataset
from eeglight.data.settings import WindowSettings
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import Reader, reader_for
from eeglight.signals.input_spec import Features, InputSpec

_MOST_REMEMBERED = 2**23


class Adapter(ABC):
    """Removes what is particular to each person from a model's input."""

    @abstractmethod
    def adapt(
        self,
        values: np.ndarray,
        windows: Windows,
        key: Hashable,
        reader: Callable[["WindowSource"], Reader],
        features: Features | None,
    ) -> np.ndarray:
        """Return the adapted `values` of these windows, which hold either signal or these `features`.

        `reader` reads the same kind of values from any source, and `key` names that kind.
        """


class WindowSource(ABC):
    adapter: Adapter | None = None

    def adapted(self, adapter: Adapter) -> Self:
        """Return the same windows, for a model that is adapted. `reader` still gives them as they were recorded."""
        source = copy(self)
        source.adapter = adapter
        return source

    @abstractmethod
    def reader(self, channels: Sequence[str], features: Features | None = None) -> Reader:
        """Return a reader of the preprocessed signal of these channels, or of its features."""

    @abstractmethod
    def people(self, windows: Windows) -> np.ndarray:
        """Return a number for the person of each window."""


class StoredWindows(WindowSource):
    """The windows of a prepared dataset. Their features are computed once and cached."""

    def __init__(self, dataset: Dataset, window: WindowSettings) -> None:
        self.dataset, self.window = dataset, window

    def reader(self, channels: Sequence[str], features: Features | None = None) -> Reader:
        return reader_for(self.dataset, self.window, features, channels)

    def people(self, windows: Windows) -> np.ndarray:
        return self.dataset.subject_ids()[windows.recording]


class ChangedWindows(WindowSource):
    """The windows of another source, with the signal that `read` gives for the channels of `signal`."""

    def __init__(self, original: WindowSource | None, read: Reader, signal: InputSpec) -> None:
        self._original, self._read, self._signal = original, read, signal
        self.adapter = original.adapter if original else None

    def reader(self, channels: Sequence[str], features: Features | None = None) -> Reader:
        picks = [self._signal.channels.index(name) for name in channels]

        def read(windows: Windows) -> np.ndarray:
            signal = self._read(windows).take(picks, axis=1).astype(np.float32, copy=False)
            return features(signal, self._signal.sfreq) if features else signal

        return read

    def people(self, windows: Windows) -> np.ndarray:
        return self._original.people(windows) if self._original else np.zeros(len(windows), int)


class ArrayWindows(ChangedWindows):
    """Consecutive windows of one person, `(n, channels, samples)`. `windows` lists them all."""

    def __init__(self, values: np.ndarray, signal: InputSpec) -> None:
        super().__init__(None, lambda windows: values[windows.index], signal)
        index, zeros = np.arange(len(values)), np.zeros(len(values), int)
        self.windows = Windows(signal.samples, index, zeros, zeros, index * signal.samples, zeros, zeros)
        self._tables: dict[tuple[object, ...], np.ndarray] = {}

    def reader(self, channels: Sequence[str], features: Features | None = None) -> Reader:
        """Compute each kind of features once, because several members of an ensemble may take the same."""
        read = super().reader(channels, features)
        if not features:
            return read

        def remembered(windows: Windows) -> np.ndarray:
            key = (tuple(channels), features.function, digest(features.settings), windows.index.tobytes())
            if key in self._tables:
                return self._tables[key].copy()
            table = read(windows)
            if table.size + sum(kept.size for kept in self._tables.values()) <= _MOST_REMEMBERED:
                self._tables[key] = table.copy()
            return table

        return remembered
