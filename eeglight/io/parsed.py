"""Files that have to be parsed from end to end: tables, arrays, XDF and epochs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Protocol

import numpy as np

from eeglight.core.hashing import code_version, digest
from eeglight.io.account import Item
from eeglight.io.breaks import breaks_in
from eeglight.io.hints import Hints
from eeglight.io.mne_raw import reading
from eeglight.io.source import Annotation, Epochs, Header, Source


class Values(Protocol):
    """A vector that may lie on disk, and is read by slices. A NumPy vector is one too."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> np.ndarray: ...


@dataclass(frozen=True)
class Parsed:
    """The content of a file. `microvolts` has the samples of each channel, and `parts` is its account."""

    header: Header
    microvolts: Sequence[Values]
    marks: Sequence[Annotation] = ()
    joins: Sequence[float] = ()
    parts: Sequence[Item] = ()
    epochs: Epochs | None = None
    places: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)

    def adding(
        self, warnings: Sequence[str] = (), parts: Sequence[Item] = (), marks: Sequence[Annotation] = ()
    ) -> "Parsed":
        header = replace(self.header, warnings=(*warnings, *self.header.warnings))
        return replace(self, header=header, parts=[*parts, *self.parts], marks=[*self.marks, *marks])


Parser = Callable[[Path, Hints], Parsed]


class ParsedSource(Source):
    """A parsed file that keeps everything except its signal.

    Only the signal of the latest file is kept. Any other file is parsed again when it is read.
    """

    def __init__(self, parse: Parser, path: Path, hints: Hints, companions: Sequence[Path] = ()) -> None:
        self.files, self._parse, self._hints = (path, *companions), parse, hints
        self._facts = replace(self._parsed(), microvolts=())

    def _parsed(self) -> Parsed:
        with reading(self.files[0]):
            return _parse_once(self._parse, self.files[0], self._hints, self.signature())

    def header(self) -> Header:
        return self._facts.header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        header, values = self.header(), self._parsed().microvolts
        start, stop = (round(np.clip(s, 0, header.duration_s) * header.channels[0].sfreq) for s in (start_s, stop_s))
        return [np.array(values[channel][start : max(start, stop)], np.float64) for channel in channels]

    def annotations(self) -> list[Annotation]:
        return sorted(self._facts.marks, key=lambda mark: mark.onset_s)

    def breaks(self) -> list[tuple[float, float]]:
        return breaks_in(self._facts.marks) + [(join, join) for join in self._facts.joins]

    def epochs(self) -> Epochs | None:
        return self._facts.epochs

    def places(self) -> dict[str, tuple[float, float, float]]:
        return dict(self._facts.places)

    def parts(self) -> Sequence[Item]:
        return self._facts.parts

    def signature(self) -> str:
        return digest(super().signature(), code_version(self._parse.__module__), self._hints)


@lru_cache(maxsize=1)
def _parse_once(parse: Parser, path: Path, hints: Hints, signature: str) -> Parsed:
    return parse(path, hints)
