"""XDF, as Lab Streaming Layer's recorder writes it. pyxdf brings the streams to one clock, across its resets."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import import_extra, listing, require, unknown
from eeglight.io.hints import Hints
from eeglight.io.parsed import Parsed
from eeglight.io.source import Annotation, Tag
from eeglight.io.tables.columns import Column, Stated, from_columns, with_warnings
from eeglight.io.tables.timing import Timing, timing_of, typical_step
from eeglight.io.triggers import Steps, is_trigger, trigger_events
from eeglight.io.units import microvolts_per

_NOT_EEG = ("EOG", "ECG", "EKG", "EMG", "AUX", "MISC", "REF")


def parse_xdf(path: Path, hints: Hints) -> Parsed:
    pyxdf = import_extra("pyxdf", "formats", f"Reading {path.name}")
    with _complaints() as complaints, path.open("rb") as file:
        streams = pyxdf.load_xdf(file if file.peek(4).startswith(b"XDF:") else path, dejitter_timestamps=False)[0]
    eeg, notes = _eeg_stream(path, streams, hints.stream)
    if complaints or not all("footer" in stream for stream in streams):
        notes.append("The file is damaged or was not closed, as in a cut-off copy. What could be read is used.")
    stamps, nominal = eeg["time_stamps"], float(_field(eeg["info"], "nominal_srate")) or hints.sfreq
    require(typical_step(stamps) > 0, f"The timestamps of {path} do not advance. Record or export it again.")
    timing = timing_of(stamps, nominal)
    described = _channels(eeg)
    columns = [
        Column(_field(channel, "label"), values, unit if microvolts_per(unit := _field(channel, "unit")) else None)
        for channel, values in zip(described, eeg["time_series"].T, strict=True)
    ]
    parsed = from_columns(path, columns, Stated(), hints, timing)
    others = {_field(channel, "label") for channel in described if _field(channel, "type").upper() in _NOT_EEG}
    channels = tuple(c._replace(is_eeg=c.is_eeg and c.name not in others) for c in parsed.header.channels)
    marks = [mark for stream in streams if stream is not eeg for mark in _markers(stream, timing)]
    parsed = replace(parsed, header=replace(parsed.header, channels=channels), marks=[*parsed.marks, *marks])
    return with_warnings(parsed, notes)


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """Collect pyxdf's log messages. It goes on reading after damage, and only logs it."""
    logger, handler = logging.getLogger("pyxdf"), BufferingHandler(10**9)
    handler.setLevel(logging.ERROR)
    logger.addHandler(handler)
    propagated, logger.propagate = logger.propagate, False
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagated


def _field(element: Any, name: str) -> str:
    return str(((element or {}).get(name) or [""])[0] or "").strip()


def _name(stream: Any) -> str:
    return _field(stream["info"], "name")


def _channels(stream: Any) -> list[Any]:
    """Return each channel's description, which is empty where the stream gives none."""
    count = int(_field(stream["info"], "channel_count"))
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (KeyError, IndexError, TypeError):
        described = []
    return described if len(described) == count else [{}] * count


def _is_sampled(stream: Any) -> bool:
    return _field(stream["info"], "channel_format") != "string" and float(_field(stream["info"], "nominal_srate")) > 0


def _eeg_stream(path: Path, streams: list[Any], wanted: str | None) -> tuple[Any, list[str]]:
    numeric = [s for s in streams if _field(s["info"], "channel_format") != "string" and len(s["time_stamps"]) > 1]
    sampled = list(filter(_is_sampled, numeric))
    chosen = [s for s in numeric if _field(s["info"], "type").upper() in ("EEG", "EXG")] or sampled
    require(chosen, f"{path} holds no stream of signal. Its streams are: {listing(map(_name, streams)) or 'none'}.")
    names = [
        _name(s) + (f"#{n}" if list(map(_name, numeric)).count(_name(s)) > 1 else "") for n, s in enumerate(numeric, 1)
    ]
    if wanted and len(numeric) > 1:
        if wanted not in names:
            raise unknown(f"stream of {path} in corpus.stream:", wanted, names)
        chosen = [numeric[names.index(wanted)]]
    require(len(chosen) == 1, f"{path} holds several streams: {listing(names)}. Name the EEG with corpus.stream=NAME.")
    unread = [_name(stream) for stream in sampled if stream is not chosen[0] and not _holds_markers(stream)]
    return chosen[0], [f"Only the stream {_name(chosen[0])} is read, and not: {listing(unread)}."] if unread else []


def _holds_markers(stream: Any) -> bool:
    kind = _field(stream["info"], "type")
    return _field(stream["info"], "channel_format") == "string" or is_trigger(f"{kind} {_name(stream)}")


def _markers(stream: Any, timing: Timing) -> list[Annotation]:
    """Read the markers of a stream. A marker `go` of the stream `Task` also matches `Task:go`."""
    if not len(stream["time_stamps"]) or not _holds_markers(stream):
        return []
    onsets = timing.locate(stream["time_stamps"]).round(6).tolist()
    if _is_sampled(stream):
        rate = float(_field(stream["info"], "nominal_srate"))
        events = trigger_events({_name(stream): Steps.of([(0, stream["time_series"][:, 0].astype(float))], rate)})
        return [event._replace(onset_s=onsets[round(event.onset_s * rate)]) for event in events]
    marks = []
    for onset, sample in zip(onsets, stream["time_series"], strict=True):
        parts = [
            part if isinstance(part, str) else np.format_float_positional(float(part), trim="-") for part in sample
        ]
        if text := "/".join(filter(None, parts)):
            marks.append(Annotation(onset, 0.0, Tag(text, (f"{_name(stream)}:{text}", *parts[:1]))))
    return marks
