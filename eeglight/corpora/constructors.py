"""Making the fields of a `Recording` from files, MNE objects and arrays. Its constructors document the arguments."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.core.hashing import digest
from eeglight.core.progress import say
from eeglight.corpora.events import Events, around_breaks
from eeglight.corpora.single_labels import SingleLabels
from eeglight.corpora.spans import Labels, Span
from eeglight.io.hints import Hints
from eeglight.io.mne_raw import RawSource, epoch_onsets, header_of, to_microvolts
from eeglight.io.opening import open_source
from eeglight.io.source import Channel, Header, MemorySource, Source
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import tell_apart
from eeglight.signals.kinds import which_are_eeg

Fields = dict[str, Any]


def from_file(
    path: str | os.PathLike[str], hints: Hints, subject: Any, session: Any, name: str | None, labels: Labels
) -> Fields:
    file = Path(path).expanduser()
    return _continuous(
        open_source(file.absolute(), hints), subject, session, name or file.with_suffix("").as_posix(), labels
    )


def from_raw(raw: Any, subject: Any, session: Any, name: str | None, labels: Labels) -> Fields:
    require(hasattr(raw, "first_samp"), f"from_raw takes an MNE Raw, not {type(raw).__name__}.")
    fields = _continuous(RawSource(raw), subject, session, name, labels)
    if file := raw.filenames[0]:
        fields |= {"session": fields["session"] or str(file), "origin": (str(file), raw.first_time)}
    return fields


def from_array(
    signal: Any, sfreq: float, unit: str, channels: Any, subject: Any, session: Any, name: str | None, labels: Labels
) -> Fields:
    return _continuous(_in_memory(signal, sfreq, unit, channels), subject, session, name, labels)


def from_epochs(epochs: Any, subject: Any, labels: Sequence[Any] | None, session: Any) -> list[Fields]:
    require(hasattr(epochs, "event_id"), f"from_epochs takes MNE Epochs, not {type(epochs).__name__}.")
    epochs, given = epochs.copy(), len(epochs.events)
    selected = list(epochs.selection)
    signals = epochs.get_data(verbose="error") * to_microvolts(epochs.info)[:, None]  # this drops bad epochs
    require(len(signals), f"All the epochs of subject {subject} were dropped. Their drop_log says why.")
    if labels is None:
        names = {code: name for name, code in epochs.event_id.items()}
        classes = [names[code] for code in epochs.events[:, 2]]
    else:
        of_epoch = dict(zip(selected, _one_each(labels, given, "labels"), strict=True))
        classes = [of_epoch[index] for index in epochs.selection]
    header = header_of(epochs.info, signals.shape[2])
    person, sitting = _id(subject, "subject"), "epochs" if session is None else _id(session, "session")
    onsets, clock, tag = epoch_onsets(epochs), f"{sitting} {epochs.info['meas_date']}", digest(signals)[:6]
    return [
        _trial(f"{person}_{tag}_epoch{index}", person, MemorySource(signal, header), label, sitting)
        | {"origin": None if onsets is None else (clock, float(onsets[at]))}
        for at, (index, signal, label) in enumerate(zip(epochs.selection, signals, classes, strict=True))
    ]


def from_arrays(
    signals: Any, labels: Any, subjects: Any, sfreq: float, unit: str, channels: Any, sessions: Any
) -> list[Fields]:
    require(
        getattr(signals, "ndim", 3) == 3,
        f"from_arrays takes (trials, channels, samples), but got the shape {tuple(getattr(signals, 'shape', ()))}.",
    )
    sources = [_in_memory(signal, sfreq, unit, channels) for signal in signals]
    classes, people = _one_each(labels, len(sources), "labels"), _one_each(subjects, len(sources), "subjects")
    sittings = [None] * len(sources) if sessions is None else _one_each(sessions, len(sources), "sessions")
    tag = digest([source.signature() for source in sources])[:6]
    return [
        _trial(f"{person}_{tag}_trial{index}", person, source, label, sitting)
        for index, (source, label, person, sitting) in enumerate(zip(sources, classes, people, sittings, strict=True))
    ]


def _trial(name: str, person: str, source: Source, label: str, session: str | None) -> Fields:
    spans = (Span(0.0, source.header().duration_s, label),)
    return {"name": name, "subject": person, "source": source, "spans": spans, "session": session}


def _continuous(source: Source, subject: Any, session: Any, name: str | None, labels: Labels) -> Fields:
    person = _id(subject, "subject")
    name = name or f"{person}_{source.signature()[:6]}"
    spans = _spans(source, name, labels)
    sitting = None if session is None else _id(session, "session")
    return {"name": name, "subject": person, "source": source, "spans": spans, "session": sitting}


def _spans(source: Source, name: str, labels: Labels) -> tuple[Span, ...]:
    for key in labels.keys() - Labels.__annotations__.keys():
        raise unknown("argument", key, Labels.__annotations__)
    ways = [way for way in ("label", "spans", "events") if way in labels]
    require(len(ways) <= 1, f"Label {name} with one of label=, spans= and events=; got {listing(ways)}.")
    duration_s = source.header().duration_s
    if "events" in labels:
        events = Events(
            labels["events"], labels.get("event_window"), labels.get("background"), labels.get("event_ends"), prefix=""
        )
        spans = events.spans(marks := source.annotations(), source, name)
        if "background" not in labels:
            events.notes()  # raises where nothing matched
        _warn(name, events.single_labels)
        return around_breaks(spans, events.breaks(source, marks), name)
    require(
        len(labels) == len(ways),
        "event_window=, event_ends= and background= apply to annotations, so they need events=.",
    )
    spans = []
    for start, stop, label, *trial in labels.get("spans", [(0, duration_s, labels.get("label"))]):
        require(
            0 <= start < min(stop, duration_s) and stop <= duration_s + 1,
            f"{name} lasts {duration_s:g} s, so it has no span from {start} to {stop}. Give seconds, not samples.",
        )
        spans.append(
            Span(float(start), min(float(stop), duration_s), None if label is None else _id(label, "label"), *trial)
        )
    spans = (single_labels := SingleLabels()).of(spans, name)
    _warn(name, single_labels)
    return around_breaks(spans, source.breaks(), name)


def _warn(name: str, single_labels: SingleLabels) -> None:
    for note in single_labels.notes():
        say(f"Warning: {name}: {note.replace('corpus.background', 'background=')}")


def _in_memory(signal: Any, sfreq: float, unit: str, channels: Sequence[str] | None) -> MemorySource:
    factor = microvolts_per(str(unit))
    if factor is None:
        raise InputError(f"unit={unit!r} must be 'V', 'mV' or 'uV'. MNE's arrays hold volts.")
    require(0 < sfreq < math.inf, f"sfreq={sfreq} must be the sampling rate in Hz.")
    values = np.asarray(signal)
    require(
        values.ndim == 2 and values.size and values.dtype.kind in "iuf",
        f"A signal is (channels, samples) of real numbers, but got {values.dtype} of shape {values.shape}.",
    )
    count, samples = values.shape
    require(
        count <= samples if channels is None else len(channels) == count,
        f"A signal is (channels, samples), but got the shape {values.shape}"
        f"{'' if channels is None else f' for {len(channels)} channel names'}. Transpose it, or name its channels.",
    )
    names = (
        tuple(f"Ch{number + 1}" for number in range(count))
        if channels is None
        else tuple(tell_apart(list(map(str, channels))))
    )
    described = tuple(map(Channel, names, [float(sfreq)] * count, which_are_eeg(names)))
    return MemorySource(values * factor, Header(described, samples / sfreq))


def _one_each(values: Any, count: int, what: str) -> list[str]:
    require(
        np.shape(values) == (count,),
        f"{what} must hold one value for each of the {count} trials, but has the shape {np.shape(values)}.",
    )
    return [_id(value, what.removesuffix("s")) for value in values]


def _id(value: Any, what: str) -> str:
    """Return an id as text. 7, 7.0 and `np.int64(7)` all give "7"."""
    value = value.item() if hasattr(value, "item") else value
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    require(value is not None and text not in ("", "nan", "<NA>"), f"A {what} is missing: got {value!r}.")
    return text
