"""Recordings that MNE reads: a `Raw` in memory, or a BrainVision, EEGLAB or FIF file."""

import uuid
import warnings
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing
from eeglight.core.hashing import digest
from eeglight.io.breaks import breaks_in
from eeglight.io.source import Annotation, Channel, Header, Source
from eeglight.io.triggers import trigger_events
from eeglight.signals.kinds import which_are_eeg

_INTRACRANIAL = ("ecog", "seeg", "dbs")
_FIFF_VOLT = 107
_BLOCK = 1 << 18
_ALARMS = ("Invalid tag", "outside data range", "outside the data range", "MarkerFile")


def channels_of(info: Any) -> tuple[Channel, ...]:
    """Most formats call every channel EEG, so the names have a say too."""
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    typed = tuple(name for name, kind in kinds.items() if kind == "eeg")
    eeg = {name for name, is_eeg in zip(typed, which_are_eeg(typed), strict=True) if is_eeg}
    eeg |= {name for name, kind in kinds.items() if kind in _INTRACRANIAL}  # no reader gives these types by default
    return tuple(Channel(name, float(info["sfreq"]), name in eeg) for name in info["ch_names"])


def to_microvolts(info: Any) -> np.ndarray:
    """`(channels,)`: the factor for what MNE returns. Channels that are no voltage keep their values."""
    kinds = zip(info["chs"], info.get_channel_types(), strict=True)
    return np.array([1e6 if _is_in_volts(channel, kind) else 1.0 for channel, kind in kinds])


def _is_in_volts(channel: dict[str, Any], kind: str) -> bool:
    # MNE drops the unit of EEGLAB's MISC channels and of BrainVision's that have no position, but still scales them.
    scaled = kind == "misc" and (channel["cal"] == 1e-6 or channel["range"] in (1e-3, 1e-6, 1e-9))
    return scaled or (channel["unit"] == _FIFF_VOLT and kind != "stim")


def header_of(info: Any, samples: int, alarms: Sequence[str] = ()) -> Header:
    # Where a file names no filter, MNE reports 0 Hz and half of the rate.
    edges = {"HP": info["highpass"], "LP": info["lowpass"] if info["lowpass"] < info["sfreq"] / 2 else 0}
    filters = tuple(f"{name}:{edge:g}Hz" for name, edge in edges.items() if edge)
    notes = (*alarms, *marked_bad(info["bads"]))
    return Header(channels_of(info), float(samples / info["sfreq"]), notes, filters=filters)


def marked_bad(names: Sequence[str]) -> list[str]:
    return [f"Channels marked bad, which are used all the same: {listing(names)}."] if names else []


def _marks(raw: Any) -> list[Annotation]:
    marks = raw.annotations
    return [
        Annotation(float(onset - raw.first_time), float(np.nan_to_num(duration)), str(text))
        for onset, duration, text in zip(marks.onset, marks.duration, marks.description, strict=True)
    ]


def annotations_of(raw: Any) -> list[Annotation]:
    """A `Raw`'s annotations and the codes on its trigger channel, from its first sample."""
    found = _marks(raw)
    stims = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "stim"]
    if stims:
        summed = next((name for name in ("STI101", "STI 014") if name in stims), stims[0])
        picks = [raw.ch_names.index(summed)]
        blocks = (raw.get_data(picks, start, start + _BLOCK)[0] for start in range(0, raw.n_times, _BLOCK))
        mask = 0xFFFF if summed == "Status" else -1  # MNE keeps a bit of a BioSemi amplifier's own state
        codes = (np.nan_to_num(block).round().astype(np.int64) & mask for block in blocks)
        found += trigger_events(codes, raw.info["sfreq"])
    return sorted(found, key=lambda annotation: annotation.onset_s)


@contextmanager
def reading(path: Path) -> Iterator[list[warnings.WarningMessage]]:
    """Collect MNE's warnings, and turn its failures into one that names the file."""
    import mne

    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            yield caught
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can raise anything
        reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if "read_epochs_eeglab" in reason or "-epo." in path.name.replace("_", "-"):
            advice = "It holds epochs: read them with MNE and pass them to Recording.from_epochs"
        elif isinstance(error, FileNotFoundError):
            advice = "Put the files that belong to it beside it, under their original names"
        else:
            advice = "Copy or export it again"
        raise InputError(f"{path} cannot be read: {reason}. {advice}.") from None


class _RawSource(Source):
    _header: Header
    _breaks: list[tuple[float, float]]

    @abstractmethod
    def _raw(self) -> Any: ...

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        raw = self._raw()
        start, stop = (round(np.clip(seconds * raw.info["sfreq"], 0, raw.n_times)) for seconds in (start_s, stop_s))
        if start >= stop or not len(channels):
            return [np.empty(0) for _ in channels]
        distinct, order = np.unique(channels, return_inverse=True)
        rows = raw.get_data(distinct, start, stop, verbose="error") * to_microvolts(raw.info)[distinct, None]
        return [rows[index] for index in order]

    def annotations(self) -> list[Annotation]:
        return annotations_of(self._raw())

    def breaks(self) -> list[tuple[float, float]]:
        return self._breaks


class RawSource(_RawSource):
    """A copy of an MNE `Raw`, with whatever has been done to it."""

    def __init__(self, raw: Any) -> None:
        self.files, self._copy = tuple(Path(name) for name in raw.filenames if name), raw.copy()
        self._header, self._breaks = header_of(raw.info, raw.n_times), breaks_in(_marks(raw))
        self._key = digest(self._header, self._breaks, [digest(row) for row in self._blocks()])

    def _blocks(self) -> Iterator[np.ndarray]:
        step = max(16 * _BLOCK // len(self._copy.ch_names), 1)
        return (self._copy.get_data(None, start, start + step) for start in range(0, self._copy.n_times, step))

    def _raw(self) -> Any:
        return self._copy

    def fingerprint(self) -> str:
        return self._key


class MneFileSource(_RawSource):
    def __init__(self, path: Path) -> None:
        self._opened = uuid.uuid4()  # a later source for the same path must not be handed this one's `Raw`
        raw, alarms = _open(path, self._opened)
        parts = [Path(name) for name in raw.filenames if Path(name).resolve() != path.resolve()]
        self.files = (path, *parts)
        self._header, self._breaks = header_of(raw.info, raw.n_times, alarms), breaks_in(_marks(raw))

    def _raw(self) -> Any:
        return _open(self.files[0], self._opened)[0]

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        with reading(self.files[0]):
            return super().read(channels, start_s, stop_s)

    def annotations(self) -> list[Annotation]:
        with reading(self.files[0]):
            return super().annotations()


@lru_cache(maxsize=1)
def _open(path: Path, opened: uuid.UUID) -> tuple[Any, tuple[str, ...]]:
    """The file as a `Raw`, and MNE's warnings of lost data. Some EEGLAB files load whole, so only one is kept."""
    import mne

    readers = {".vhdr": mne.io.read_raw_brainvision, ".set": mne.io.read_raw_eeglab}
    with reading(path) as caught:
        raw = readers.get(path.suffix.lower(), mne.io.read_raw_fif)(path)
    messages = [str(warning.message) for warning in caught]
    return raw, tuple(message for message in messages if any(alarm in message for alarm in _ALARMS))
