"""Files that have to be parsed whole: tables, arrays, XDF and epochs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeglight.core.hashing import code_version, digest
from eeglight.io.breaks import breaks_in
from eeglight.io.hints import Hints
from eeglight.io.mne_raw import reading
from eeglight.io.source import Annotation, Epochs, Header, Source


class Piece(NamedTuple):
    """`length` rows of a file, from `row` on, which start at `sample` of the recording."""

    sample: int
    row: int
    length: int


@dataclass(frozen=True)
class Parsed:
    """The content of a file.

    `microvolts` is `(channels, rows)`. Nothing was recorded between the `pieces`. If there are none, all rows form one
    piece.
    """

    header: Header
    microvolts: np.ndarray
    marks: Sequence[Annotation] = ()
    pieces: Sequence[Piece] = ()
    joins: Sequence[float] = ()
    epochs: Epochs | None = None
    places: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)


Parser = Callable[[Path, Hints], Parsed]


class ParsedSource(Source):
    """A parsed file that keeps everything except its signal.

    Only the signal of the latest file stays in memory. Any other file is parsed again when it is read.
    """

    def __init__(self, parse: Parser, path: Path, hints: Hints, companions: Sequence[Path] = ()) -> None:
        self.files, self._parse, self._hints = (path, *companions), parse, hints
        self._facts = replace(self._parsed(), microvolts=np.empty(0))

    def _parsed(self) -> Parsed:
        with reading(self.files[0]):
            return _parse_once(self._parse, self.files[0], self._hints, self.fingerprint())

    def header(self) -> Header:
        return self._facts.header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        header, values = self.header(), self._parsed().microvolts
        start, stop = (round(np.clip(s, 0, header.duration_s) * header.channels[0].sfreq) for s in (start_s, stop_s))
        rows = np.full((len(channels), max(stop - start, 0)), np.nan)
        for sample, row, count in self._facts.pieces or [Piece(0, 0, values.shape[1])]:
            low, high = max(start, sample), min(stop, sample + count)
            if low < high:
                rows[:, low - start : high - start] = values[list(channels), low - sample + row : high - sample + row]
        return list(rows)

    def annotations(self) -> list[Annotation]:
        return sorted(self._facts.marks, key=lambda mark: mark.onset_s)

    def breaks(self) -> list[tuple[float, float]]:
        return breaks_in(self._facts.marks) + [(join, join) for join in self._facts.joins]

    def epochs(self) -> Epochs | None:
        return self._facts.epochs

    def places(self) -> dict[str, tuple[float, float, float]]:
        return dict(self._facts.places)

    def fingerprint(self) -> str:
        return digest(super().fingerprint(), code_version(self._parse.__module__), self._hints)


@lru_cache(maxsize=1)
def _parse_once(parse: Parser, path: Path, hints: Hints, fingerprint: str) -> Parsed:
    return parse(path, hints)
