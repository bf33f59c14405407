"""What every reader of signal offers, whatever the format."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeglight.core.hashing import code_version, digest
from eeglight.io.account import Item


class Channel(NamedTuple):
    name: str
    sfreq: float
    is_eeg: bool = True


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


class Tag(str):
    """An annotation's text, with the only other texts by which a user may name it."""

    aliases: tuple[str, ...]

    def __new__(cls, text: str, aliases: Iterable[str] = ()) -> "Tag":
        tag = super().__new__(cls, text)
        tag.aliases = tuple(aliases)
        return tag


def spellings(text: str) -> list[str]:
    """Return the texts that match an annotation, with the most exact first."""
    if isinstance(text, Tag):
        return [text, *text.aliases]
    plain = text.partition("@@")[0]  # EDF+ writes `seizure@@C3` for an annotation of one channel
    return [text, plain, plain.rpartition("/")[2], re.sub(r"^(\d+)\.0+$", r"\1", plain)]  # EEGLAB's 1 arrives as 1.0


class Epochs(NamedTuple):
    """How a file of epochs is laid end to end. Each epoch is an annotation, and has its event `zero_s` into it.

    `chains` has a number for each epoch, which is the same for epochs that share signal.
    """

    length_s: float
    zero_s: float
    chains: tuple[int, ...]


class Origin(NamedTuple):
    """Where a recording's first sample lies on the clocks that a file of events may use."""

    time: datetime | None = None
    sample: int = 0


@dataclass(frozen=True)
class Header:
    """What a file says of itself.

    `units`, `filters` and `ranges` are those of its EEG channels, where the format has them. A range is the span of
    microvolts that the file's whole numbers can hold.
    """

    channels: tuple[Channel, ...]
    duration_s: float
    warnings: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    filters: tuple[str, ...] = ()
    ranges: tuple[float, ...] = ()

    @classmethod
    def uniform(cls, names: Sequence[str], sfreq: float, samples: int) -> "Header":
        """Return the header of `samples` samples of EEG channels that share one rate."""
        return cls(tuple(Channel(name, float(sfreq)) for name in names), samples / sfreq)

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def identity(self) -> dict[str, Any]:
        """Return the fields that name a recording in memory. Never add one, because names enter the keys of fits."""
        return {"channels": self.channels, "duration_s": self.duration_s, "warnings": self.warnings}


class Source(ABC):
    """One continuous recording. It is sent to worker processes, so it holds no open file."""

    files: tuple[Path, ...] = ()
    """Every file that the signal depends on."""

    @abstractmethod
    def header(self) -> Header: ...

    @abstractmethod
    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        """Return the samples `round(start_s * sfreq)` to `round(stop_s * sfreq)` of each channel, at its own rate.

        Values are microvolts, and NaN where nothing was recorded.
        """

    def annotations(self) -> list[Annotation]:
        return []

    def breaks(self) -> list[tuple[float, float]]:
        """Return `(start, stop)` in seconds for each bad stretch, and for each join, which has no length."""
        return []

    def epochs(self) -> Epochs | None:
        return None

    def origin(self) -> Origin:
        return Origin()

    def places(self) -> dict[str, tuple[float, float, float]]:
        """Return where the file puts its electrodes, in any unit: x to the right ear, y to the nose, z up."""
        return {}

    def parts(self) -> Sequence[Item]:
        """Account for what the file holds apart from the channels of its header and its annotations."""
        return ()

    def signature(self) -> str:
        """Return a cheap key that changes whenever the signal may have."""
        stamps = [(path.resolve(), path.stat()) for path in self.files]
        files = [(path, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in stamps]
        return digest(files, code_version(type(self).__module__))


class Wrapper(Source):
    """Another source, perhaps under a new header. What a subclass does not change is passed on."""

    def __init__(self, source: Source, header: Header | None = None) -> None:
        self.files, self.source, self._header = source.files, source, header or source.header()

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        return self.source.read(channels, start_s, stop_s)

    def annotations(self) -> list[Annotation]:
        return self.source.annotations()

    def breaks(self) -> list[tuple[float, float]]:
        return self.source.breaks()

    def epochs(self) -> Epochs | None:
        return self.source.epochs()

    def origin(self) -> Origin:
        return self.source.origin()

    def places(self) -> dict[str, tuple[float, float, float]]:
        renamed = dict(zip(self.source.header().names, self._header.names, strict=True))
        return {renamed[name]: place for name, place in self.source.places().items()}

    def parts(self) -> Sequence[Item]:
        return self.source.parts()

    def signature(self) -> str:
        return digest(self.source.signature(), self._header.names)


class _WholeArray(Source):
    _header: Header

    @abstractmethod
    def _array(self) -> np.ndarray: ...

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        array, sfreq = self._array(), self._header.channels[0].sfreq
        return [array[channel, round(start_s * sfreq) : round(stop_s * sfreq)] for channel in channels]


class MemorySource(_WholeArray):
    """A `(channels, samples)` array of microvolts that is already in memory."""

    def __init__(self, microvolts: np.ndarray, header: Header) -> None:
        self._microvolts, self._header = microvolts, header

    def _array(self) -> np.ndarray:
        return self._microvolts

    def signature(self) -> str:
        return digest(self._microvolts, self._header.identity)


class PartSource(_WholeArray):
    """A recording inside a file that only its corpus can read, such as one trial of a MATLAB array.

    `load(path, *part)` is a module-level function that returns `(channels, samples)` microvolts. The parts of a
    file are read one after another, so an `lru_cache(maxsize=1)` on its parser opens each file once.
    """

    def __init__(self, load: Callable[..., np.ndarray], path: Path, part: tuple[Any, ...], header: Header) -> None:
        self.files, self._load, self._part, self._header = (path,), load, part, header

    def _array(self) -> np.ndarray:
        return self._load(self.files[0], *self._part)

    def signature(self) -> str:
        loader = (self._load.__qualname__, code_version(self._load.__module__))
        return digest(super().signature(), loader, self._part, self._header)
