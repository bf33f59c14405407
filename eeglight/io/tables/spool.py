"""Columns that grow piece by piece, and move to a temporary file when they are large."""

import tempfile
import weakref
from bisect import bisect_right
from contextlib import suppress

import numpy as np

from eeglight.core.errors import InputError
from eeglight.core.files import cache_dir

_MOST_BYTES_IN_MEMORY = 1 << 26


class Spool:
    """The bytes of all of a table's columns. They go to the cache's folder, because `/tmp` is often memory too."""

    def __init__(self) -> None:
        folder = None
        with suppress(OSError):
            cache_dir().mkdir(parents=True, exist_ok=True)
            folder = str(cache_dir())
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY, dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, values: np.ndarray) -> int:
        """Store values, and return their offset."""
        try:
            offset = self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(values).data)
        except OSError as error:
            raise InputError(
                f"A large table is unpacked into {cache_dir()} while it is read, and that failed: {error.strerror}. "
                "Free some space there, or name another folder in EEGLIGHT_CACHE."
            ) from None
        return offset

    def get(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)


class Spooled:
    """One column of a spool. A piece that holds only `blank` takes no room."""

    def __init__(self, spool: Spool, blank: np.generic) -> None:
        self._spool, self._blank = spool, blank
        self._starts, self._offsets = [0], list[int | None]()

    def append(self, values: np.ndarray) -> None:
        self._offsets.append(self._spool.put(values.astype(self._blank.dtype, copy=False)))
        self._starts.append(len(self) + len(values))

    def append_blanks(self, count: int) -> None:
        self._offsets.append(None)
        self._starts.append(len(self) + count)

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, part: slice, /) -> np.ndarray:
        start, stop, _ = part.indices(len(self))
        values, size = np.full(max(stop - start, 0), self._blank), self._blank.itemsize
        for piece in range(
            bisect_right(self._starts, start) - 1, min(bisect_right(self._starts, stop), len(self._offsets))
        ):
            first, offset = self._starts[piece], self._offsets[piece]
            low, high = max(start, first), min(stop, self._starts[piece + 1])
            if offset is not None and low < high:
                stored = self._spool.get(offset + (low - first) * size, (high - low) * size)
                values[low - start : high - start] = np.frombuffer(stored, values.dtype)
        return values
