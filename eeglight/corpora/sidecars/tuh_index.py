"""The files of a TUH corpus in any release's layout, with their headers and labels cached between commands."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, listing, require
from eeglight.core.files import cache_dir, read_json, write_text
from eeglight.core.hashing import code_version, digest
from eeglight.core.progress import progress
from eeglight.corpora.sidecars.search import find_files
from eeglight.corpora.sidecars.tuh_labels import Event, read_events
from eeglight.io.deferred import DeferredSource
from eeglight.io.opening import open_source
from eeglight.io.source import Channel, Header

_FORMAT = 1
_NAME = r"(\d{8}|[a-z]{8})_s\d+_t\d+\.edf"
_MONTAGE = re.compile(r"\d\d_tcp_\w+")


@dataclass(frozen=True)
class TuhFile:
    """One file of a TUH corpus. `events` is None if no label file lies beside it."""

    path: Path
    source: DeferredSource
    events: list[Event] | None

    @property
    def duration_s(self) -> float:
        return self.source.header().duration_s


def index_files(folder: Path, suffixes: Sequence[str], layout: str) -> tuple[list[TuhFile], list[str], list[str]]:
    """Return the readable files, the faults of the others, and those skipped because another montage has them too.

    Each file has the labels of the first of `suffixes` beside it.
    """
    every = find_files(folder, _NAME, _with_montage)
    # TUSZ 2.0.0 and 2.0.1 hold two sessions under two montages. Later releases keep the one that sorts last.
    found = dict(sorted({path.name: path for path in every.values()}.items()))
    twins = [key for key, path in every.items() if found[path.name] is not path]
    require(found, f"{folder} holds no TUH recording. Expected {layout}.")
    require(
        len({name[0].isdigit() for name in found}) == 1,
        f"{folder} mixes releases that number their patients ({min(found)}) and that name them ({max(found)}). "
        "One person could then be on both sides of a fold. Point --data at one release.",
    )
    index = _Index(cache_dir() / "indexes" / f"tuh-{digest(folder.resolve(), suffixes)}.json")
    files, faults = [], []
    with progress("Indexing", len(found)) as advance:
        for path in found.values():
            stem = str(path).removesuffix(".edf")
            labels = next(filter(os.path.lexists, (stem + suffix for suffix in suffixes)), None)
            try:
                files.append(index.look_up(path, labels))
            except (InputError, OSError) as error:
                faults.append(str(error))
            advance(1)
    index.save()
    require(files, f"No TUH recording in {folder} can be read. {listing(faults, 1)}")
    return files, faults, twins


def _with_montage(path: Path) -> str:
    return "/".join([*_MONTAGE.findall(str(path))[-1:], path.name])


class _Index:
    """A row for each file: its stamps, its montage's number, its duration, its warnings and its events."""

    def __init__(self, path: Path) -> None:
        self._path, self._version = path, {"format": _FORMAT, "code": code_version(__name__)}
        stored = read_json(path) or {}
        stored = stored if stored.items() >= self._version.items() else {}
        self._montages = [tuple(Channel(*channel) for channel in montage) for montage in stored.get("montages", ())]
        self._numbers = {montage: number for number, montage in enumerate(self._montages)}
        self._rows: dict[str, Any] = stored.get("files", {})
        self._changed = False

    def look_up(self, path: Path, labels: str | None) -> TuhFile:
        stamps = [_stamp(str(path)), labels and _stamp(labels)]
        if self._rows.get(path.name, [None])[0] != stamps:
            header, events = open_source(path).header(), read_events(Path(labels)) if labels else None
            if (montage := self._numbers.setdefault(header.channels, len(self._montages))) == len(self._montages):
                self._montages.append(header.channels)
            self._rows[path.name], self._changed = [stamps, montage, header.duration_s, header.warnings, events], True
        _, montage, duration_s, warnings, events = self._rows[path.name]
        source = DeferredSource(path, Header(self._montages[montage], duration_s, tuple(warnings)))
        return TuhFile(path, source, events and [(start, stop, label) for start, stop, label in events])

    def save(self) -> None:
        if self._changed:
            with suppress(OSError):  # without it, the next command is only slower
                write_text(self._path, json.dumps(self._version | {"montages": self._montages, "files": self._rows}))


def _stamp(path: str) -> str:
    status = os.stat(path)  # noqa: PTH116, as a Path for each would double the time of a cached index
    return f"{path.rpartition('.')[2]} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
