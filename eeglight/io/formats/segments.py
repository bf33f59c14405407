"""Small single-channel files that are known by their names alone, whether loose or inside zip archives."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.io.source import Header, PartSource, Source

CHANNEL = "EEG"
_DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


class Segment(NamedTuple):
    """A file, or the `member` of the zip archive at `path`."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.member} in {self.path}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.name

    def read_bytes(self) -> bytes:
        if not self.member:
            return self.path.read_bytes()
        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(self.member)
        except _DAMAGED_ZIP as error:
            raise InputError(f"Cannot unpack {self} ({error}). Download it again.") from None


def find_segments(root: Path, pattern: str) -> dict[tuple[str, ...], Segment]:
    """Return the files at or below `root` whose name matches in any case, by the match's groups in lower case.

    A file that is there twice, as beside the archive that it came from, counts once.
    """
    found: dict[tuple[str, ...], Segment] = {}
    for segment in _walk(root):
        if match := re.fullmatch(pattern, segment.name, re.IGNORECASE):
            first = found.setdefault(tuple(group.lower() for group in match.groups("")), segment)
            require(
                first is segment or first.read_bytes().split() == segment.read_bytes().split(),
                f"{first} and {segment} have one name but different content. Remove one, or name a narrower folder.",
            )
    return found


def text_source(segment: Segment, sfreq: float) -> Source:
    """Make a recording from a text file that holds one number a line, in microvolts."""
    samples = len(segment.read_bytes().split())
    require(samples, f"{segment} is empty. Download it again.")
    return PartSource(_load_text, segment.path, (segment.member,), Header.uniform([CHANNEL], sfreq, samples))


def _load_text(path: Path, member: str | None) -> np.ndarray:
    segment = Segment(path, member)
    lines = segment.read_bytes().removeprefix(b"\xef\xbb\xbf").strip().splitlines()
    try:
        return np.array([[float(line) for line in lines if line.strip()]])
    except ValueError as error:
        raise InputError(f"{segment} should hold one number a line ({str(error)[:80]}). Download it again.") from None


def files_below(root: Path) -> list[Path]:
    """Return `root` if it is a file, else the files below it, through linked folders too. Hidden ones are left out."""
    files, pending, seen = [], [root], set()
    while pending:
        path = pending.pop()
        if path.is_file():
            files.append(path)
        elif path.is_dir() and path.resolve() not in seen:
            seen.add(path.resolve())
            pending += sorted(child for child in path.iterdir() if not child.name.startswith("."))
    return sorted(files)


def _walk(root: Path) -> Iterator[Segment]:
    files = files_below(root)
    yield from map(Segment, files)
    for path in (path for path in files if path.suffix.lower() == ".zip"):
        try:
            with zipfile.ZipFile(path) as archive:
                members = sorted(archive.namelist())
        except _DAMAGED_ZIP as error:
            raise InputError(f"Cannot open the archive {path} ({error}). Download it again, or remove it.") from None
        yield from (Segment(path, member) for member in members)
