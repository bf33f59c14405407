"""The memory-mapped store of preprocessed signal.

All recordings of one pipeline share one file, so a batch is read in one indexing operation, even if it comes from many
recordings. A recording is stored as a block `(channels, samples)` of float32, followed by some random bytes: its
*seal*. Its entry, a small JSON file, is written last. The entry is valid only while the seal is in place, so a block
that was interrupted or cut short is prepared again.
"""

import hashlib
import os
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from filelock import FileLock

from eeglight.core.errors import InputError
from eeglight.core.files import cache_dir, read_json, write_json
from eeglight.core.hashing import code_version, digest
from eeglight.corpora.recording import Recording
from eeglight.data.store.preprocess import Pipeline, channels_used, preprocess
from eeglight.io.quality import survey
from eeglight.io.reference import reference_of

FORMAT = 1
_PAGE = 4096  # two machines never write to one page of a shared file


@dataclass(frozen=True)
class Entry:
    """Where a recording lies in the store, and what is known of it without reading it.

    Attributes:
        offset: In float32 values from the start of the file.
        first, samples: The recording's own samples `first` to `first + samples` are stored.
        digest: A hash of the stored signal. Recordings with equal digests are duplicates.
        gaps: `[start, stop)` of each run of non-finite samples, and of each join, which has no length.
        mean, std: Per channel, in microvolts.
        faults, typical_uv: What a survey of the file's own samples found, before they were filtered.
        reference: What the file's channels are measured against, as `reference_of` names it.
    """

    offset: int
    first: int
    samples: int
    digest: str
    seal: str = ""
    gaps: Sequence[Sequence[int]] = ()
    mean: Sequence[float] = ()
    std: Sequence[float] = ()
    faults: Sequence[str] = ()
    typical_uv: float | None = None
    reference: str = ""


class Store:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.folder = cache_dir() / "store" / digest(FORMAT, pipeline, code_version(preprocess.__module__))
        self._path = self.folder / "signal.f32"

    def find(self, recording: Recording) -> Entry | None:
        content = read_json(self._entry_path(recording))
        try:
            entry = Entry(**content["entry"]) if content else None
        except (KeyError, TypeError):
            return None
        return entry if entry and self._sealed([entry]) else None

    def estimate(self, recording: Recording) -> Entry:
        """Estimate, from its header, the entry of a recording that has not been prepared."""
        samples = self.pipeline.sample_range(recording.source.header(), recording.extent)
        return Entry(0, samples.start, len(samples), self._entry_path(recording).stem)

    def prepare(self, recording: Recording) -> Entry:
        if entry := self.find(recording):
            return entry
        entry_path, shape = self._entry_path(recording), self.estimate(recording)
        channels, seal = len(self.pipeline.channels), uuid.uuid4()
        offset = self._reserve(4 * channels * shape.samples + len(seal.bytes))
        tally = Tally(channels, shape.first)
        with self._path.open("rb+") as file:
            for chunk in preprocess(recording.source, self.pipeline, recording.extent):
                for channel, row in enumerate(chunk):
                    file.seek(4 * (offset + channel * shape.samples + tally.samples))
                    file.write(row.data)
                tally.add(chunk)
            file.seek(4 * (offset + channels * shape.samples))
            file.write(seal.bytes)
            file.flush()
            os.fsync(file.fileno())
        gaps = sorted(tally.gaps + self._joins(recording, tally.gaps))
        entry = Entry(offset, shape.first, shape.samples, tally.digest(), seal.hex, gaps, *tally.moments())
        found = survey(recording.source, recording.extent, channels_used(recording.source, self.pipeline), quick=True)
        entry = replace(entry, faults=found.warnings, typical_uv=found.typical_uv)
        entry = replace(entry, reference=reference_of(recording.source, recording.extent))
        write_json(entry_path, {"format": FORMAT, "entry": asdict(entry)})
        return entry

    def open(self, entries: Sequence[Entry]) -> np.ndarray:
        """Check that `entries` are intact, and return the whole store as one read-only vector."""
        if not self._sealed(entries):
            raise InputError(
                f"The store in {self.folder} was cut short or removed during the run. "
                f"Repeat the command: it prepares what is missing."
            )
        return np.asarray(np.memmap(self._path, np.float32, "r", shape=self._path.stat().st_size // 4))

    def _joins(self, recording: Recording, gaps: list[list[int]]) -> list[list[int]]:
        every = self.pipeline.sample_range(recording.source.header())
        joins = [self.pipeline.nearest_sample(at, every) for at, stop in recording.source.breaks() if at == stop]
        return [[join, join] for join in joins if not any(start <= join <= stop for start, stop in gaps)]

    def _entry_path(self, recording: Recording) -> Path:
        return self.folder / "entries" / f"{digest(recording.source.signature(), recording.extent)}.json"

    def _reserve(self, size: int) -> int:
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / "reserve.lock"), self._path.open("ab") as file:
            start = -(-file.seek(0, os.SEEK_END) // _PAGE) * _PAGE
            file.truncate(start + size)
        return start // 4

    def _sealed(self, entries: Sequence[Entry]) -> bool:
        if not self._path.exists():
            return False
        with self._path.open("rb", buffering=0) as file:
            for entry in entries:
                file.seek(4 * (entry.offset + len(self.pipeline.channels) * entry.samples))
                if file.read(16).hex() != entry.seal:
                    return False
        return True


class Tally:
    """Collects the hash, the gaps, the mean and the variance of a signal that arrives in chunks."""

    def __init__(self, channels: int, first: int) -> None:
        self.samples = 0
        self.gaps: list[list[int]] = []
        self._first = first
        self._hash = hashlib.sha256()
        self._finite = 0
        self._sums = np.zeros((2, channels))

    def add(self, chunk: np.ndarray) -> None:
        self._hash.update(chunk.data)
        missing = np.isnan(chunk[0])
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
        self.gaps += (edges.reshape(-1, 2) + self._first + self.samples).tolist()
        values = (chunk[:, ~missing] if len(edges) else chunk).astype(np.float64)
        self._sums += values.sum(axis=1), np.einsum("ct,ct->c", values, values)
        self._finite += values.shape[1]
        self.samples += chunk.shape[1]

    def digest(self) -> str:
        return self._hash.hexdigest()[:24]

    def moments(self) -> tuple[list[float], list[float]]:
        mean, square = self._sums / max(self._finite, 1)
        return mean.tolist(), np.sqrt(np.maximum(square - mean**2, 0)).tolist()
