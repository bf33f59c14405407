"""XDF, as Lab Streaming Layer's recorder writes it. pyxdf brings the streams to one clock, across its resets."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import import_extra, listing, require, unknown
from eeglight.io.account import Item, setting
from eeglight.io.hints import Hints
from eeglight.io.parsed import Parsed
from eeglight.io.source import Annotation, Tag
from eeglight.io.tables.assembling import Stated, from_columns
from eeglight.io.tables.clock import Rate
from eeglight.io.tables.columns import Column
from eeglight.io.tables.timing import typical_step
from eeglight.io.triggers import Steps, is_trigger, trigger_events
from eeglight.io.units import microvolts_per

_ROLES = {
    **dict.fromkeys(("EOG", "ECG", "EKG", "EMG", "AUX", "MISC", "REF", "ACC", "GYRO", "PPG", "GSR", "EDA"), "other"),
    **dict.fromkeys(("MARKER", "MARKERS", "TRIGGER", "TRG", "STIM"), "marker"),
}
"""The role of each type of channel that is not EEG."""
_OTHER_SIGNAL = "it holds another signal"
_SLOWEST_LINE_HZ = 8


def parse_xdf(path: Path, hints: Hints) -> Parsed:
    pyxdf = import_extra("pyxdf", "formats", f"Reading {path.name}")
    with _complaints() as complaints, path.open("rb") as file:
        streams = pyxdf.load_xdf(file if file.peek(4).startswith(b"XDF:") else path, dejitter_timestamps=False)[0]
    eeg, reason = _eeg_stream(path, streams, hints.stream)
    stamps, nominal = eeg["time_stamps"], _nominal_rate(eeg) or None
    require(typical_step(stamps) > 0, f"The timestamps of {path} do not advance. Record or export it again.")
    timed = Rate(path, nominal, hints).with_clock(stamps, "its clock")
    columns = [
        Column(
            _field(channel, "label"),
            values,
            unit if microvolts_per(unit := _field(channel, "unit")) else None,
            stated_role=_ROLES.get(_field(channel, "type").upper()),
        )
        for channel, values in zip(_channels(eeg), eeg["time_series"].T, strict=True)
    ]
    parts, marks = [Item("stream", _name(eeg), "signal", reason)], list[Annotation]()
    for stream in (stream for stream in streams if stream is not eeg):
        parts.append(item := _item(stream))
        marks += _markers(stream, timed.timing.locate(stamps, stream["time_stamps"])) if item.role else []
    unread = [item.name for item in parts if item.reason == _OTHER_SIGNAL]
    notes = [f"Only the stream {_name(eeg)} is read, and not: {listing(unread)}."] if unread else []
    if complaints or not all("footer" in stream for stream in streams):
        notes.append("The file is damaged or was not closed, as in a cut-off copy. What could be read is used.")
    parts += [setting("axes", False, "an XDF file states its axes")] if hints.axes else []
    return from_columns(path, columns, Stated(), hints, timed).adding(notes, parts, marks)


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


def _nominal_rate(stream: Any) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _is_sampled(stream: Any) -> bool:
    """Tell whether a stream's samples follow each other at a rate. Its timestamps decide, whatever it declares."""
    if _field(stream["info"], "channel_format") == "string" or len(stamps := stream["time_stamps"]) < 3:
        return False
    stride = max(min(len(stamps) // 8, 64), 1)  # samples may arrive in packets
    rate, nominal = stride / max(float(np.median(np.diff(stamps[::stride]))), 1e-9), _nominal_rate(stream)
    if (stream["time_series"] == 0).mean() > 0.5:  # a trigger line at rest
        return rate >= _SLOWEST_LINE_HZ or rate > nominal / 2 > 0
    return rate >= _SLOWEST_LINE_HZ and rate > nominal / 2 > 0


def _eeg_stream(path: Path, streams: list[Any], wanted: str | None) -> tuple[Any, str]:
    """Return the stream of EEG, and the reason."""
    numeric = [s for s in streams if _field(s["info"], "channel_format") != "string" and len(s["time_stamps"]) > 1]
    typed = [s for s in numeric if _field(s["info"], "type").upper() in ("EEG", "EXG")]
    sampled = list(filter(_is_sampled, numeric))
    chosen = typed or [s for s in sampled if not _holds_markers(s)] or sampled
    reason = "its type" if typed else "it is the only signal"
    require(chosen, f"{path} holds no stream of signal. Its streams are: {listing(map(_name, streams)) or 'none'}.")
    names = [
        _name(s) + (f"#{n}" if list(map(_name, numeric)).count(_name(s)) > 1 else "") for n, s in enumerate(numeric, 1)
    ]
    if wanted and len(numeric) > 1:
        if wanted not in names:
            raise unknown(f"stream of {path} in corpus.stream:", wanted, names)
        chosen, reason = [numeric[names.index(wanted)]], "corpus.stream names it"
    require(len(chosen) == 1, f"{path} holds several streams: {listing(names)}. Name the EEG with corpus.stream=NAME.")
    return chosen[0], reason


def _holds_markers(stream: Any) -> bool:
    kind = _field(stream["info"], "type")
    return _field(stream["info"], "channel_format") == "string" or is_trigger(f"{kind} {_name(stream)}")


def _item(stream: Any) -> Item:
    """Account for a stream other than the EEG."""
    name, count = _name(stream), len(stream["time_stamps"])
    if not count:
        return Item("stream", name, None, "it is empty")
    if _holds_markers(stream):
        return Item("stream", name, "events", "its type", count)
    values = stream["time_series"]
    if not _is_sampled(stream) and values.shape[1] == 1 and (values == values.round()).all():
        return Item("stream", name, "events", "it holds whole numbers, now and then", count)
    return Item("stream", name, None, _OTHER_SIGNAL, count)


def _markers(stream: Any, times: np.ndarray) -> list[Annotation]:
    """Read the markers of a stream. A marker `go` of the stream `Task` also matches `Task:go`.

    If only its content shows that a stream holds markers, they go by that longer name alone.
    """
    name, onsets = _name(stream), times.round(6).tolist()
    if _is_sampled(stream):
        rate, lines = _nominal_rate(stream) or 1 / np.diff(times).mean(), stream["time_series"].T.astype(float)
        steps = {f"{name}#{n}" if n > 1 else name: Steps.of([(0, line)], rate) for n, line in enumerate(lines, 1)}
        events = trigger_events({key: line for key, line in steps.items() if key == name or line.is_steady()})
        return [event._replace(onset_s=onsets[round(event.onset_s * rate)]) for event in events]
    marks = []
    for onset, sample in zip(onsets, stream["time_series"], strict=True):
        parts = [
            part if isinstance(part, str) else np.format_float_positional(float(part), trim="-") for part in sample
        ]
        if text := "/".join(filter(None, parts)):
            tag = Tag(text, (f"{name}:{text}", *parts[:1])) if _holds_markers(stream) else Tag(f"{name}:{text}")
            marks.append(Annotation(onset, 0.0, tag))
    return marks
