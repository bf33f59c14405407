"""Events in a file beside the signal: EDF+, MNE's files, NSRR and Profusion XML, a table, or a stage on each line."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from eeglight.core.errors import InputError, listing, require
from eeglight.io.account import Item
from eeglight.io.events.tables import Listed, read_event_table
from eeglight.io.mne_raw import alarms_in, reading
from eeglight.io.opening import open_source
from eeglight.io.source import Annotation, Source, Tag
from eeglight.io.tables.cells import SUFFIXES

_DAY_S = 86_400
_STAGE_S = 30.0
_UNKNOWN_STARTS = (datetime(1985, 1, 1), datetime(1970, 1, 1))
_MNE_EVENTS = re.compile(r"[-_.]eve\.(fif(\.gz)?|txt|lst)$|\.eve$", re.IGNORECASE)
_MNE_ANNOTATIONS = re.compile(r"[-_.]annot\.fif(\.gz)?$", re.IGNORECASE)


def is_event_file(path: Path) -> bool:
    """Tell whether a file's name alone says that it holds events."""
    return bool(_MNE_EVENTS.search(path.name) or _MNE_ANNOTATIONS.search(path.name) or path.suffix.lower() == ".xml")


class EventFile(NamedTuple):
    """Events in seconds from the first sample of their signal, notes on what was assumed, and the file's account."""

    marks: list[Annotation]
    notes: list[str]
    parts: Sequence[Item] = ()


def read_events(
    path: Path, signal: Source | None, stage_seconds: float | None = None, columns: Mapping[str, str] | None = None
) -> EventFile:
    """Read the events of `signal` from another file. `columns` gives the headings that the user names."""
    require(path.is_file(), f"{path} does not exist.")
    listed = _listed(path, signal, columns or {})
    marks, notes = listed.marks, list(listed.notes)
    if columns and not listed.parts:
        notes.append("Its file of events is not a table, so corpus.event_columns is not used.")
    if stage_seconds and stage_seconds != (listed.stage_s or stage_seconds):
        notes.append(
            f"Its file gives each stage {listed.stage_s:g} s, but corpus.stage_seconds={stage_seconds:g} is used."
        )
    if listed.stages:
        marks = [*marks, *_bouts(path, listed, signal, stage_seconds, notes)]
    if signal and listed.start:
        shift_s = _shift(listed.start, marks, signal, notes)
        marks = [mark._replace(onset_s=mark.onset_s + shift_s) for mark in marks]
    return EventFile(sorted(marks, key=lambda mark: mark.onset_s), notes, listed.parts)


def _listed(path: Path, signal: Source | None, columns: Mapping[str, str]) -> Listed:
    if _MNE_EVENTS.search(path.name):
        return _mne_events(path, signal)
    if _MNE_ANNOTATIONS.search(path.name):
        return _mne_annotations(path, signal)
    if path.suffix.lower() == ".xml":
        return _xml(path)
    if path.suffix.lower() in (*SUFFIXES, ".hyp", ".eannot", ".annot", ".csv_bi"):
        with suppress(InputError):
            if path.suffix.lower() == ".hyp":  # EDF in some corpora, and text in others
                return _of_recording(path)
        return read_event_table(path, signal, columns)
    return _of_recording(path)


def _of_recording(path: Path) -> Listed:
    source = open_source(path)
    damage = [warning for warning in source.header().warnings if re.search(r"cut-off|bytes", warning)]
    return Listed(source.annotations(), source.origin().time, [f"In its file of annotations: {w}" for w in damage])


def _mne_events(path: Path, signal: Source | None) -> Listed:
    """Read MNE's events. They count samples from the start of acquisition, which may be before the file starts."""
    import mne

    with reading(path) as caught:
        events = mne.read_events(path)
    sfreq, first = (max(c.sfreq for c in signal.header().channels), signal.origin().sample) if signal else (1, 0)
    marks = [Annotation((sample - first) / sfreq, 0.0, str(code)) for sample, _, code in events.tolist() if code]
    return Listed(marks, notes=alarms_in(caught))


def _mne_annotations(path: Path, signal: Source | None) -> Listed:
    import mne

    with reading(path) as caught:
        found = mne.read_annotations(path)
    marks = list(map(Annotation, found.onset.tolist(), found.duration.tolist(), map(str, found.description)))
    return Listed(marks, found.orig_time and found.orig_time.replace(tzinfo=None), alarms_in(caught))


def _xml(path: Path) -> Listed:
    """Read an XML file of events. NSRR's `Stage 2 sleep|2` also matches each of its two parts."""
    try:
        root = ElementTree.parse(path).getroot()
        marks = []
        for event in root.iterfind(".//{*}ScoredEvent"):
            text = (event.findtext("{*}EventConcept") or event.findtext("{*}Name") or "").strip()
            onset, duration = float(event.findtext("{*}Start", "")), float(event.findtext("{*}Duration") or 0)
            marks.append(Annotation(onset, duration, Tag(text, text.split("|"))))
        stages = [(stage.text or "").strip() for stage in root.iterfind(".//{*}SleepStages/{*}SleepStage")]
        stage_s = float(root.findtext(".//{*}EpochLength") or 0)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path} cannot be read as XML of scored events: {error}. Copy or export it again.") from None
    require(marks or stages, f"{path} holds no ScoredEvent and no SleepStage, as NSRR's and Profusion's XML does.")
    return Listed(marks, stages=stages, stage_s=stage_s or None)


def _bouts(
    path: Path, listed: Listed, signal: Source | None, stage_seconds: float | None, notes: list[str]
) -> list[Annotation]:
    count, step = len(listed.stages), stage_seconds or listed.stage_s or _STAGE_S
    if not (listed.stage_s or stage_seconds):
        duration_s = signal.header().duration_s if signal else count * step
        advice = f"Set corpus.stage_seconds if a line is not {step:g} s: {duration_s / count:.3g} s would fit."
        lengths = f"{count} stages, or {count * step:g} s, and its recording lasts {duration_s:g} s"
        require(count * step <= 1.1 * duration_s + step, f"{path} has {lengths}. {advice}")
        notes.append(f"Its file of stages gives no times, so each line is taken as {step:g} s from the first sample.")
        if count * step < 0.9 * duration_s - step:
            notes.append(f"{path.name} has only {lengths}. {advice}")
    bouts, done = [], 0
    for stage, run in groupby(listed.stages):
        length = len(list(run))
        bouts += [Annotation(done * step, length * step, stage)] if stage else []
        done += length
    return bouts


def _shift(start: datetime, marks: Sequence[Annotation], signal: Source, notes: list[str]) -> float:
    """Return how many seconds after the signal the events' clock starts.

    Dates are often changed to protect patients.
    """
    own = signal.origin().time
    if own == start or not marks:
        return 0.0
    if own and not (own in _UNKNOWN_STARTS and start.date() != own.date()) and start not in _UNKNOWN_STARTS:
        whole = (start - own).total_seconds()
        first, last = min(m.onset_s for m in marks), max(m.onset_s + m.duration_s for m in marks)
        for shift_s in (whole, math.remainder(whole, _DAY_S)):
            if first + shift_s < signal.header().duration_s and last + shift_s >= 0:
                side = "after" if shift_s > 0 else "before"
                shifted = f"starts {abs(shift_s):g} s {side} the signal, so the labels are shifted by {shift_s:g} s."
                notes += [f"Its file of annotations {shifted}"] if shift_s else []
                return shift_s
    if own or start not in _UNKNOWN_STARTS:
        times = listing(f"{time:%H:%M:%S}" if time else "unknown" for time in (own, start))
        notes.append(f"Its start time and that of its annotations cannot be matched ({times}), so both are taken as 0.")
    return 0.0
