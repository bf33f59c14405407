"""MNE's objects as sources, whether they are in memory or come from a file."""

import io
import math
import re
import warnings
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing
from eeglight.core.hashing import digest
from eeglight.io.breaks import breaks_in
from eeglight.io.source import Annotation, Channel, Header, Origin, Source
from eeglight.io.triggers import Steps, biosemi_codes, biosemi_pauses, is_trigger, with_triggers
from eeglight.signals.kinds import which_are_eeg

_INTRACRANIAL = ("ecog", "seeg", "dbs")
_FIFF_VOLT = 107
_BLOCK = 1 << 18
_ALARMS = re.compile(
    r"Invalid tag|outside (the )?data range|MarkerFile|No LOG|Default channel names|file corrupted|not scaling|"
    r"Could not decode"
)


def channels_of(info: Any) -> tuple[Channel, ...]:
    """Describe the channels. Most formats give every channel the type EEG, so their names are checked too."""
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    typed = tuple(name for name, kind in kinds.items() if kind == "eeg")
    eeg = {name for name, is_eeg in zip(typed, which_are_eeg(typed), strict=True) if is_eeg}
    eeg |= {name for name, kind in kinds.items() if kind in _INTRACRANIAL}  # no reader gives these types by default
    return tuple(Channel(name, float(info["sfreq"]), name in eeg) for name in info["ch_names"])


def to_microvolts(info: Any) -> np.ndarray:
    """Return the factors `(channels,)` from MNE's values to microvolts. A channel that is not a voltage gets 1."""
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


def places_of(info: Any) -> dict[str, tuple[float, float, float]]:
    located = (channel for channel in info["chs"] if np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any())
    return {channel["ch_name"]: tuple(channel["loc"][:3].tolist()) for channel in located}


def epoch_onsets(epochs: Any) -> np.ndarray | None:
    """Return the second of the original signal at which each epoch starts, or None where the events are made up."""
    # Events count the samples of the original signal, also after resampling. EpochsArray makes up 0, 1, 2, ...
    onsets = epochs.events[:, 0] / float(np.squeeze(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))) + epochs.tmin
    # Concatenating those shifts each part, so made-up events are recognised by the steps between them.
    in_step = np.diff(epochs.events[:, 0]) == np.diff(epochs.selection)
    timed = not np.array_equal(epochs.events[:, 0], epochs.selection) and 2 * in_step.sum() <= len(in_step)
    return onsets if timed else None


def annotations_of(raw: Any) -> list[Annotation]:
    """Return a `Raw`'s annotations and the codes on its trigger channels, from its first sample."""
    found, kinds = _marks(raw), dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    stims = [name for name, kind in kinds.items() if kind == "stim"]
    summed = [name for name in ("STI101", "STI 014") if name in stims][:1]
    lines = {}
    for name in summed or stims or filter(is_trigger, kinds):
        if name not in raw.annotations.description:  # EGI has a channel for each kind of annotation
            steps = _steps(raw, name)
            if stims or steps.is_steady():
                lines[name] = biosemi_codes(steps) if name == "Status" else steps
    return with_triggers(found, lines)


def _steps(raw: Any, name: str) -> Steps:
    at = raw.ch_names.index(name)
    factor = to_microvolts(raw.info)[at]
    blocks = ((start, raw.get_data([at], start, start + _BLOCK)[0]) for start in range(0, raw.n_times, _BLOCK))
    steps = Steps.of(blocks, raw.info["sfreq"])
    # A channel that is taken for a voltage has its codes scaled as microvolts, unless it was stored that way.
    return steps._replace(values=(steps.values * (factor if abs(steps.values).max() < 0.5 else 1)).round())


def alarms_in(caught: Sequence[warnings.WarningMessage]) -> list[str]:
    """Return MNE's warnings of lost data."""
    return [str(warning.message) for warning in caught if _ALARMS.search(str(warning.message))]


@contextmanager
def reading(path: Path) -> Iterator[list[warnings.WarningMessage]]:
    """Collect a reader's warnings, silence its printing, and turn its failures into one that names the file."""
    import mne

    try:
        with (
            warnings.catch_warnings(record=True) as caught,
            mne.use_log_level("warning"),
            redirect_stdout(io.StringIO()),
        ):
            warnings.simplefilter("always")
            yield caught
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can raise anything
        reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if isinstance(error, FileNotFoundError):
            advice = "Put the files that belong to it beside it, under their original names"
        else:
            advice = "Copy or export it again"
        raise InputError(f"{path} cannot be read: {reason}. {advice}.") from None


class MneSource(Source):
    _factor = 1.0

    @abstractmethod
    def _raw(self) -> Any: ...

    def _describe(self, raw: Any, notes: Sequence[str] = ()) -> None:
        self._header, self._breaks = header_of(raw.info, raw.n_times, notes), breaks_in(_marks(raw))
        if "Status" in raw.ch_names and raw.get_channel_types("Status") == ["stim"]:
            self._breaks += biosemi_pauses(_steps(raw, "Status"))
        self._places, start = places_of(raw.info), raw.info["meas_date"]
        self._origin = Origin(start and start.replace(tzinfo=None) + timedelta(seconds=raw.first_time), raw.first_samp)

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        raw = self._raw()
        start, stop = (round(np.clip(seconds * raw.info["sfreq"], 0, raw.n_times)) for seconds in (start_s, stop_s))
        if start >= stop or not len(channels):
            return [np.empty(0) for _ in channels]
        distinct, order = np.unique(channels, return_inverse=True)
        # MNE misreads a Nihon Kohden file across the end of one of its blocks, each of which is a join.
        joins = {math.ceil(low * raw.info["sfreq"]) for low, high in self._breaks if low == high}
        edges = [start, *sorted(join for join in joins if start < join < stop), stop]
        rows = np.hstack([raw.get_data(distinct, low, high, verbose="error") for low, high in pairwise(edges)])
        factors = to_microvolts(raw.info)[distinct, None]
        rows = rows * np.where(factors == 1, 1, factors * self._factor)
        return [rows[index] for index in order]

    def annotations(self) -> list[Annotation]:
        return annotations_of(self._raw())

    def breaks(self) -> list[tuple[float, float]]:
        return self._breaks

    def origin(self) -> Origin:
        return self._origin

    def places(self) -> dict[str, tuple[float, float, float]]:
        return self._places


class RawSource(MneSource):
    """A copy of an MNE `Raw`, with whatever has been done to it."""

    def __init__(self, raw: Any) -> None:
        self.files, self._copy = tuple(Path(name) for name in raw.filenames if name), raw.copy()
        self._describe(raw)
        self._key = digest(self._header.identity, self._breaks, [digest(row) for row in self._blocks()])

    def _blocks(self) -> Iterator[np.ndarray]:
        step = max(16 * _BLOCK // len(self._copy.ch_names), 1)
        return (self._copy.get_data(None, start, start + step) for start in range(0, self._copy.n_times, step))

    def _raw(self) -> Any:
        return self._copy

    def signature(self) -> str:
        return self._key
