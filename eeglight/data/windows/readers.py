"""Reading whole batches of windows, or of their cached features, with no Python loop over the windows."""

import errno
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from filelock import FileLock
from numpy.lib.stride_tricks import sliding_window_view

from eeglight.core.disk import free_bytes, in_units
from eeglight.core.files import atomic
from eeglight.core.hashing import code_version, digest
from eeglight.core.progress import progress
from eeglight.core.user_code import describe_code
from eeglight.data.dataset import Dataset, number
from eeglight.data.settings import WindowSettings
from eeglight.data.windows.cutting import Windows, cut
from eeglight.signals.input_spec import Features

Reader = Callable[[Windows], np.ndarray]
"""A function that takes windows and returns a new float32 array with a row for each."""

_VALUES_PER_BLOCK = 2**20
_LARGE_ROW = 2**16  # bytes


def zscore_statistics(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and deviation `(recordings, channels)` for `preprocess.zscore`, or 0 and 1 without it."""
    shape = (len(dataset.entries), len(dataset.channels))
    if not dataset.zscore or not all(entry.mean for entry in dataset.entries):
        return np.zeros(shape, np.float32), np.ones(shape, np.float32)
    mean, std = (np.array([getattr(entry, name) for entry in dataset.entries]) for name in ("mean", "std"))
    group = number(dataset.subjects if dataset.zscore == "subject" else dataset.names)
    weight = np.array([max(entry.samples, 1) for entry in dataset.entries], float)
    weight /= np.bincount(group, weight)[group]

    def pooled(values: np.ndarray) -> np.ndarray:
        sums = np.zeros(shape)
        np.add.at(sums, group, weight[:, None] * values)
        return sums[group]

    centre = pooled(mean)
    spread = np.sqrt(pooled(std**2 + (mean - centre) ** 2))
    return centre.astype(np.float32), np.where(spread > 1e-6, spread, 1).astype(np.float32)


class SignalReader:
    """Reads `(windows, channels, samples)`, in microvolts unless the dataset is z-scored."""

    def __init__(self, dataset: Dataset, channels: Sequence[str] | None = None) -> None:
        self.dataset = dataset
        self.channels = tuple(channels or dataset.channels)
        picks = np.array([dataset.channels.index(name) for name in self.channels])
        offset, first, samples = np.array([(e.offset, e.first, e.samples) for e in dataset.entries]).T[..., None]
        self._origins = offset - first + picks * samples
        self._mean, self._std = (values[:, picks, None] for values in zscore_statistics(dataset))

    @cached_property
    def _store(self) -> np.ndarray:
        return self.dataset.store.open(self.dataset.entries)

    def __getstate__(self) -> dict[str, object]:
        """Leave the store out of a pickle, which would copy all of it. Another process maps the file itself."""
        return {name: value for name, value in vars(self).items() if name != "_store"}

    def __call__(self, windows: Windows) -> np.ndarray:
        starts = self._origins[windows.recording] + windows.start[:, None]
        batch = sliding_window_view(self._store, windows.length)[starts]
        if self.dataset.zscore:
            batch -= self._mean[windows.recording]
            batch /= self._std[windows.recording]
        return batch


class FeatureReader:
    """Reads features from a cache beside the store, which the first reader to need it fills."""

    def __init__(self, signal: SignalReader, window: WindowSettings, features: Features) -> None:
        windows = cut(signal.dataset, window)
        path = self._path = feature_path(signal.dataset, signal.channels, windows, features)
        path.parent.mkdir(exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            try:
                self._open()
            except (FileNotFoundError, ValueError, EOFError):
                _compute(signal, windows, features, path)
                self._open()

    def _open(self) -> None:
        with self._path.open("rb") as file:
            np.lib.format.read_magic(file)
            (count, *self._shape), _, self._dtype = np.lib.format.read_array_header_1_0(file)
            self._offset, self._row_bytes = file.tell(), math.prod(self._shape) * self._dtype.itemsize
        if self._path.stat().st_size < self._offset + count * self._row_bytes:
            raise EOFError
        # Large features are read and not mapped, because a mapping counts as this process's memory.
        self._mapped = np.asarray(np.load(self._path, mmap_mode="r")) if self._row_bytes < _LARGE_ROW else None

    def __call__(self, windows: Windows) -> np.ndarray:
        if self._mapped is not None:
            return self._mapped[windows.index]
        rows = np.empty((len(windows), *self._shape), self._dtype)
        with self._path.open("rb") as file:
            for row, index in zip(rows, windows.index.tolist(), strict=True):
                file.seek(self._offset + index * self._row_bytes)
                file.readinto(row.data)
        return rows


def feature_path(dataset: Dataset, channels: tuple[str, ...], windows: Windows, features: Features) -> Path:
    """Return the file that caches these features. `windows` are all those of the dataset."""
    function = features.function
    key = digest(
        [(entry.digest, entry.first) for entry in dataset.entries],
        zscore_statistics(dataset),
        (channels, windows.length, windows.recording, windows.start),
        (code_version(getattr(function, "__module__", "")), describe_code(function), features.settings),
    )
    return dataset.store.folder / "features" / f"{key}.npy"


def reader_for(
    dataset: Dataset, window: WindowSettings, features: Features | None, channels: Sequence[str] | None = None
) -> Reader:
    signal = SignalReader(dataset, channels)
    return FeatureReader(signal, window, features) if features else signal


def _compute(read: SignalReader, windows: Windows, features: Features, path: Path) -> None:
    step = max(1, _VALUES_PER_BLOCK // (len(read.channels) * windows.length))
    with atomic(path) as temporary, temporary.open("wb") as file, progress("Features", len(windows)) as advance:
        for first in range(0, len(windows), step):
            block = features(read(windows[first : first + step]), read.dataset.sfreq)
            if not first:
                _require_room(block[0].nbytes * len(windows), path.parent)
                header = {"descr": block.dtype.str, "fortran_order": False, "shape": (len(windows), *block.shape[1:])}
                np.lib.format.write_array_header_1_0(file, header)
            file.write(block.tobytes())
            advance(len(block))


def _require_room(needed: int, folder: Path) -> None:
    """Stop before the disk is full. The size of a user's own features is not known any earlier."""
    if (free := free_bytes(folder)) is not None and needed > free:
        raise OSError(errno.ENOSPC, f"the features take {in_units(needed)} in {folder}, which has {in_units(free)}")
